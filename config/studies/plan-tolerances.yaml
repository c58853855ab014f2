# yaml-language-server: $schema=../schemas/study.json
kind: test_plan
title: How many trials does an amplifier need, given its tolerances?
description: The amplifier often works although one of its values is out of tolerance, so each needs fewer trials.
target: 0.99
confidence: 0.9
elements:
  gain: {distribution: normal, mean: 20, sd: 1, tolerance: [18, 22]}
  noise: {distribution: normal, mean: 5, sd: 1.5, tolerance: [null, 8]}
works: gain - noise > 11
simulation: {samples: 1e6, seed: 1}
