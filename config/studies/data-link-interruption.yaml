# yaml-language-server: $schema=../schemas/study.json
title: How fast must the switch be, if a gap over 50 ms is a failure?
model: ../models/data-link-interruption.yaml
sweep:
  Tk: [10 s, 1 s, 100 ms, 30 ms, 10 ms, 1 ms, 100 us, 10 us]
baseline: {Lk: 0, Pk: 1, Tk: 0}
times: {to: 1500 h, points: 101}
measures: [mttf, cause_share]
requirements:
  small loss: change(mttf) >= -5 %
find:
  slowest switch: {vary: Tk, between: [10 us, 10 s], require: small loss}
