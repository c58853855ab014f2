# yaml-language-server: $schema=../schemas/model.json
# One side of a data hall's supply. The numbers in the table are made up, of a usual size.
title: One side of a power supply
parameters:
  MTTR: {value: 8 h, label: Repair time of the switchgear}
  modules: {value: 3, label: UPS modules; two carry the load}
components: ../tables/power-side.csv
works: (mains or generator) and distribution
