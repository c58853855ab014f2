# yaml-language-server: $schema=../schemas/study.json
kind: time_reserve
title: How likely is a link to last 100 h on its outage budget?
description: The repair times of the failures come from a log that is made up for this example.
parameters:
  td: {value: 6 h, label: Reserve for each repair}
  tp: {value: 12 h, label: Total reserve}
reserve: {per_repair: td, total: tp}
faults:
  failure: {rate: 0.01 /h, repair: {observed: ../tables/repair-times.csv}}
  glitch: {rate: 0.5 /h, repair: {distribution: exponential, mean: 30 s}}
times: {to: 1200 h, points: 61}
measures: [reliability(100 h), mttf, absorbed]
