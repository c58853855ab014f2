# yaml-language-server: $schema=../schemas/study.json
title: What do missed failures cost?
description: A missed failure leaves its spare in cold storage, so a few misses lengthen the mean life slightly.
model: ../models/transmitter.yaml
sweep:
  Pz: [0.5, 0.6, 0.7, 0.8, 0.9, 0.995]
baseline: {Pz: 1}
times: {to: 15000 h, points: 101}
measures: [mttf, reliability(5000 h)]
sensitivity: [mttf]
