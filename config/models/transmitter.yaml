# yaml-language-server: $schema=../schemas/model.json
title: Transmitter with a monitor
parameters:
  N: {value: 7, label: Amplifiers}
  K: {value: 4, label: Amplifiers needed}
  R: {value: 3, label: Spare amplifiers}
  L: {value: 1.7e-4 /h, label: Amplifier failure rate, source: the published study}
  Lr: {value: 4.2e-5 /h, label: Spare failure rate, source: the published equations}
  Lz: {value: 5.2e-6 /h, label: Monitor failure rate}
  Pz: {value: 1, label: Chance of a correct diagnosis, source: published as 0.995 but not used there}
state:
  main: {initial: N, max: N}
  spare: R
  monitor: 1
events:
  amplifier fails:
    rate: main * L
    cases:
      # A failure that the monitor misses is never replaced.
      - when: main > 0 and spare > 0
        outcomes:
          - {probability: Pz, do: {spare: spare - 1}}
          - {probability: 1 - Pz, do: {main: main - 1}}
      - {when: main > 0 and spare == 0, do: {main: main - 1}}
  spare fails: {when: spare > 0, rate: spare * Lr, do: {spare: spare - 1}}
  monitor fails: {when: monitor == 1, rate: Lz, do: {monitor: 0}}
# The ranks of severity and detection are illustrative.
failure:
  too few amplifiers: {when: main < K, severity: 9, detection: 2}
  monitor lost: {when: monitor == 0, severity: 7, detection: 6}
