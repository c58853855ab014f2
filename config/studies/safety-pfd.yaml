# yaml-language-server: $schema=../schemas/study.json
title: Which SIL do 1oo2 and 2oo3 reach over ten years?
model: ../models/safety-function.yaml
scenarios:
  1oo2: {K: 1, N: 2}
  2oo3: {K: 2, N: 3}
sweep:
  PTC: [0.7, 0.9, 1]
measures: [pfd_avg(10 y), pfh(10 y)]
requirements:
  SIL 3: pfd_avg(10 y) < 1e-3
# Fine enough to show the repair that follows each test.
times: {to: 10 y, points: 601}
plots:
  - {measure: unavailability, x: time, title: PFD between proof tests}
  - {measure: pfd_avg(10 y), x: PTC}
  - {measure: pfh(10 y), x: PTC}
