# yaml-language-server: $schema=../schemas/study.json
title: Is a second side worth more than a spare UPS module?
model:
  parameters: {sides: 1, modules: 3}
  components:
    grid: {rate: 2 /y, mttr: 2 h}
    side: {model: ../models/power-side.yaml, count: sides, needed: 1, set: {modules: modules}, share: {mains: grid}}
  works: side
scenarios:
  N+1: {sides: 1, modules: 3}
  2N: {sides: 2, modules: 2}
measures: [downtime_per_year, outage_frequency, downtime_share]
times: [1 y]
plots: [downtime_per_year, outage_frequency, downtime_share]
