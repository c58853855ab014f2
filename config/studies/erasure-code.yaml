# yaml-language-server: $schema=../schemas/study.json
title: How many parity shards give eleven nines?
model: ../models/erasure-code.yaml
sweep:
  parity: {from: 1, to: 6}
times: {to: 10 y}
measures: [unreliability(1 y), mttf]
requirements:
  eleven nines: unreliability(1 y) <= 1e-11
find:
  parity needed: {vary: parity, between: [1, 10], require: eleven nines}
plots:
  - {measure: unreliability(1 y), x: parity}
  - {measure: mttf, x: parity}
  - {measure: unreliability, x: time}
