title: Data link with a switched reserve
parameters:
  N: {value: 5, label: Main channels}
  R: {value: 3, label: Spare channels}
  K: {value: 3, label: Channels needed, source: the published state graph}
  L0: {value: 2.4158e-3 /h, label: Main channel failure rate, source: fitted to the ideal-switch MTTF}
  Lr: {value: 1.8e-4 /h, label: Spare failure rate, source: assumed}
  Lk: {value: 1.8e-5 /h, label: Switch failure rate}
  Pk: {value: 0.99, label: Chance that a switch-in works}
  Tk: {value: 1 ms, label: Switching time}
state:
  main: {initial: N, min: 0, max: N}
  spare: R
  switch: 1
events:
  main channel fails:
    when: main > 0
    rate: main * L0
    do: {main: main - 1}
  spare fails:
    when: spare > 0
    rate: spare * Lr
    do: {spare: spare - 1}
  spare is switched in:
    when: main < N and spare > 0
    mean_time: Tk
    outcomes:
      - {probability: Pk, do: {main: main + 1, spare: spare - 1}}
      - {probability: 1 - Pk, do: {spare: spare - 1}}
  switch fails:
    when: switch == 1
    rate: Lk
    do: {switch: 0}
failure:
  too few channels: main < K
  switch lost: switch == 0
