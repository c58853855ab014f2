# yaml-language-server: $schema=../schemas/study.json
kind: test_plan
title: What do the trials so far show?
description: The log is made up for this example.
target: 0.9
confidence: 0.9
producer: {reliability: 0.98, risk: 0.2}
elements:
  igniter: {}
  valve: {units: 2, needed: 1}
observed: ../tables/trial-log.csv
