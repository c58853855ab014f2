# yaml-language-server: $schema=../schemas/study.json
title: The cheapest data link that is likely to last
description: A requirement is met only if the whole 90% interval meets it. Prices and field data are illustrative.
model: ../models/data-link.yaml
set: {Tk: 0}
sweep:
  R: {from: 1, to: 6}
  N: [4, 5, 6]
measures: [mttf]
uncertainty:
  samples: 1024
  parameters:
    L0: {distribution: lognormal, median: 2.4158e-3, error_factor: 1.5}
    Lr: {failures: 2, hours: 1.1e4}
    Pk: {failures: 1, trials: 120}
requirements:
  long life: mttf >= 450 h
cost: 3 * R + 10 * N
