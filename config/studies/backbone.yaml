# yaml-language-server: $schema=../schemas/study.json
# The towns and distances are made up.
title: Which new fibre link buys the most?
model:
  parameters:
    cuts: {value: 0.002 /y, label: Cuts for each km of fibre}
    new: {value: 0, label: The link that is added}
  network:
    links:
      - ../tables/backbone-links.csv
      - {from: Kelby, to: Eskdale, km: 270, present: new == 1}
      - {from: Highcross, to: Garrow, km: 280, present: new == 2}
      - {from: Jessop, to: Aldmouth, km: 300, present: new == 3}
    each_link: {rate: km * cuts, repair: 12 h}
    nodes: ../tables/backbone-sites.csv
  works: connected(all)
scenarios:
  Kelby–Eskdale: {new: 1}
  Highcross–Garrow: {new: 2}
  Jessop–Aldmouth: {new: 3}
baseline: {new: 0}
measures: [downtime_per_year, outage_frequency]
times: [1 y]
plots: [downtime_per_year]
