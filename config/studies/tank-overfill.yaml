# yaml-language-server: $schema=../schemas/study.json
# Layers of protection. The alarm and the trip share a level transmitter, so their credits do not multiply.
# The numbers are made up, of a usual size.
title: How often does an overfill leave the bund?
model:
  time_unit: y
  components:
    transmitter: {probability: 5e-3}
    operator: {probability: 0.1}
    logic: {probability: 5e-4}
    valve: {probability: 8e-3}
    bund: {probability: 1e-2}
  fault_tree:
    overflow: {when: alarm and trip, label: Filling is not stopped}
    alarm: {when: transmitter or operator, label: No response to the alarm}
    trip: {when: transmitter or logic or valve, label: No trip}
  event_trees:
    level control fails:
      frequency: 0.1 /y
      sequences:
        stopped by the operator: not alarm
        stopped by the trip: alarm and not trip
        held in the bund: alarm and trip and not bund
        release: alarm and trip and bund
measures: [sequence]
requirements:
  tolerable: sequence[release] < 1e-5 /y
