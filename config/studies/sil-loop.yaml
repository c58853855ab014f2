# yaml-language-server: $schema=../schemas/study.json
kind: safety_function
title: Does the separator's trip reach SIL 2, and how seldom may its valves be tested in full?
description: A high-pressure trip, whose valves get a partial stroke every three months.
parameters:
  TV: {value: 1 y, label: Interval of the valves' full test}
mission: 20 y
target: SIL 2
devices:
  PT: {su: 84 FIT, dd: 258 FIT, du: 32 FIT, type: B, sc: 3, source: invented for this example}
  PLC: {sd: 1200 FIT, su: 10 FIT, dd: 900 FIT, du: 5 FIT, type: B, sc: 3, source: invented for this example}
  SOV: {su: 500 FIT, du: 190 FIT, type: A, sc: 3, source: invented for this example}
  XV: {du: 1100 FIT, type: A, sc: 3, source: invented for this example}
subsystems:
  sensors: {vote: 2oo3, leg: PT, beta: 5 %, beta_d: 2 %, mttr: 24 h, tests: {every: 2 y, coverage: 90 %}}
  logic: {vote: 1oo2, leg: PLC, beta: 2 %, mttr: 8 h, on_detected: trip, tests: {every: 5 y}}
  valves:
    vote: 1oo2
    leg: [SOV, XV]
    beta: 10 %
    mttr: 48 h
    tests: [{every: 3 month, coverage: 60 %}, {every: TV, coverage: 90 %}]
find:
  longest interval: {vary: TV, between: [3 month, 10 y], require: rrf >= 400}
