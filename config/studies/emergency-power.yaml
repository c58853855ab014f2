# yaml-language-server: $schema=../schemas/study.json
# The numbers are made up, of a usual size.
title: What takes the emergency bus down?
model:
  parameters:
    beta: {value: 5 %, label: Share of diesel faults that strike both}
    interval: {value: 1 month, label: Time between diesel tests}
  components:
    grid: {rate: 2 /y, repair: 2 h, label: Off-site supply}
    DG-A: &diesel {rate: 4e-5 /h, repair: 24 h, hidden: {test_interval: interval}}
    DG-B: *diesel
    fuel: {rate: 2e-6 /h, repair: 12 h, label: Common day tank}
    starter: {probability: 2e-3, label: Automatic start}
    operator: {probability: 0.1, label: Start by hand}
    busbar: {rate: 2e-8 /h, repair: 8 h}
  common_cause_groups:
    diesels: {members: [DG-A, DG-B], beta: beta}
  fault_tree:
    blackout: {when: busbar or no_supply, label: Emergency bus dead}
    no_supply: {when: grid and no_backup, label: No supply}
    no_backup: {when: (DG-A and DG-B) or fuel or no_start, label: No emergency power}
    no_start: {when: starter and operator, label: Not started}
measures: [unavailability, cut_set_count, cut_set_probability, fussell_vesely]
times: [1 y]
plots: [cut_set_probability, fussell_vesely]
