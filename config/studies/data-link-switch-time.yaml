# yaml-language-server: $schema=../schemas/study.json
title: Does the switching time matter?
description: Hardly, as long as the service can bear the gap. The study data-link-interruption drops that assumption.
model: ../models/data-link.yaml
sweep:
  Tk: {from: 10 s, to: 10 us, points: 7, scale: log}
baseline: {Lk: 0, Pk: 1, Tk: 0}
times: {to: 1500 h, points: 101}
measures: [mttf, reliability(500 h)]
