# yaml-language-server: $schema=../schemas/study.json
kind: test_plan
title: How many trials does a series system need, and at what true risk?
description: The valve needs no trial in the classical plan. That is where a shortfall can hide.
target: 0.99
confidence: 0.9
elements:
  controller: {}
  output level: {redundancy: 0.5}
  timing: {redundancy: 0.9}
  valve: {redundancy: 0.995}
