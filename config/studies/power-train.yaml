# yaml-language-server: $schema=../schemas/study.json
title: What does a generator that may not start cost?
description: The reward 'generator running' counts hours.
model: ../models/power-train.yaml
sweep:
  Ps: [0.9, 0.95, 0.98, 0.995]
times: {to: 1 y}
measures: [downtime_per_year, outage_frequency, mean_down_time, total_reward(1 y), cut_set(1 y)]
sensitivity: [downtime_per_year]
