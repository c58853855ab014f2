# yaml-language-server: $schema=../schemas/study.json
title: How often must a switch-in work?
model: ../models/data-link.yaml
sweep:
  Pk: [0.5, 0.7, 0.9, 0.99, 0.999]
baseline: {Lk: 0, Pk: 1, Tk: 0}
times: {to: 1500 h, points: 101}
measures: [mttf, reliability(500 h), states, transitions]
requirements:
  small loss: change(mttf) >= -5 %
find:
  least success: {vary: Pk, between: [0.5, 1], require: small loss}
sensitivity: [mttf]
