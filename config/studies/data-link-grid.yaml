# yaml-language-server: $schema=../schemas/study.json
title: How far do the switch's failure rate, success and time move the MTTF?
model: ../models/data-link.yaml
sweep:
  Lk: {from: 1.8e-2, to: 1.8e-8, points: 7, scale: log}
  Pk: [0.5, 0.7, 0.9, 0.99, 0.999]
  Tk: {from: 10 s, to: 10 us, points: 7, scale: log}
baseline: {Lk: 0, Pk: 1, Tk: 0}
times: {to: 1500 h, points: 101}
measures: [mttf, reliability(500 h)]
plots:
  - {measure: mttf, x: Lk, y: Pk}
  - {measure: mttf, x: Lk, group: Pk}
  - {measure: mttf, x: Tk, group: Pk}
  - {measure: reliability(500 h), x: Pk, group: Lk}
  - {measure: reliability, x: time, group: Lk}
