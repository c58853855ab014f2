# yaml-language-server: $schema=../schemas/study.json
title: Which vote is less likely to trip without need?
description: The functions are those of safety-pfd. Here a failure is a spurious trip, so unreliability is the chance of one.
model: ../models/safety-function.yaml
failure:
  spurious trip: tripped >= K
scenarios:
  1oo2: {K: 1, N: 2}
  2oo3: {K: 2, N: 3}
measures: [unreliability(10 y), failure_density(1 y)]
plots: [unreliability(10 y), failure_density(1 y)]
