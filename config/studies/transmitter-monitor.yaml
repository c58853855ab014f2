# yaml-language-server: $schema=../schemas/study.json
title: How reliable must the monitor be?
model: ../models/transmitter.yaml
sweep:
  Lz: [5.2e-5, 5.2e-6, 5.2e-7, 5.2e-8]
baseline: {Lz: 0}
times: {to: 15000 h, points: 101}
measures: [mttf, life(0.9), reliability(5000 h), unreliability(10 h), cut_set(5000 h), rpn(5000 h), states]
requirements:
  small loss: change(mttf) >= -5 %
find:
  weakest monitor: {vary: Lz, between: [1e-8, 1e-3], require: small loss}
