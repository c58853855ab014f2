# yaml-language-server: $schema=../schemas/study.json
title: How reliable must the switch be?
model: ../models/data-link.yaml
set: {Pk: 1, Tk: 0}
sweep:
  Lk: {from: 1.8e-2, to: 1.8e-8, points: 7, scale: log}
baseline: {Lk: 0}
times: {to: 1500 h, points: 101}
measures: [mttf, life(0.9), reliability(500 h), states]
requirements:
  small loss: change(mttf) >= -5 %
find:
  weakest switch: {vary: Lk, between: [1e-8, 1e-1], require: small loss}
