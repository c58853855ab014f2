title: K out of N channels that each have one fault at a time
description: >-
  K out of N channels, as in IEC 61508-6. Assumptions: A share DC of dangerous failures is detected. The channel then
  counts as failed until it is repaired; the process is not tripped, so pfd_avg and pfh include that time. The other
  dangerous failures wait for a proof test, which is instant. A channel that it finds faulty stays failed until it is
  repaired, in a mean time of MRT. A share 1 - PTC can never be found. That is decided when the fault occurs, not at
  each test. A share of each kind of failure strikes all working channels at once: betaD of the detected dangerous
  ones, and beta of the undetected and the safe ones. One repair mends all channels with the same kind of fault. A
  safe failure makes its channel vote for a trip until it is repaired.
safety_function: true
parameters:
  N: {value: 2, label: Channels}
  K: {value: 1, label: Votes needed to trip}
  LD: {value: 2.5e-6 /h, label: Dangerous failure rate}
  LS: {value: 2.5e-6 /h, label: Safe failure rate}
  DC: {value: 90 %, label: Diagnostic coverage}
  beta: {value: 10 %, label: Common cause share of undetected and safe failures}
  betaD: {value: 5 %, label: Common cause share of detected failures}
  PTC: {value: 90 %, label: Proof test coverage}
  T1: {value: 1 y, label: Proof test interval}
  MTTR: {value: 8 h, label: Repair time}
  MRT: {value: MTTR, label: Repair time after a proof test}
state:
  ok: {initial: N, max: N}
  detected: 0
  hidden: 0
  found: 0
  never: 0
  tripped: 0
events:
  detected failure:
    when: ok > 0
    cases:
      - {rate: ok * (1 - betaD) * DC * LD, do: {ok: ok - 1, detected: detected + 1}}
      - {rate: betaD * DC * LD, do: {ok: 0, detected: detected + ok}}
  undetected failure:
    when: ok > 0
    cases:
      - rate: ok * (1 - beta) * (1 - DC) * LD
        outcomes:
          - {probability: PTC, do: {ok: ok - 1, hidden: hidden + 1}}
          - {probability: 1 - PTC, do: {ok: ok - 1, never: never + 1}}
      - rate: beta * (1 - DC) * LD
        outcomes:
          - {probability: PTC, do: {ok: 0, hidden: hidden + ok}}
          - {probability: 1 - PTC, do: {ok: 0, never: never + ok}}
  safe failure:
    when: ok > 0
    cases:
      - {rate: ok * (1 - beta) * LS, do: {ok: ok - 1, tripped: tripped + 1}}
      - {rate: beta * LS, do: {ok: 0, tripped: tripped + ok}}
  "{fault} channels are repaired":
    for: {fault: [detected, tripped]}
    when: "{fault} > 0"
    mean_time: MTTR
    do: {ok: "ok + {fault}", "{fault}": 0}
  found channels are repaired: {when: found > 0, mean_time: MRT, do: {ok: ok + found, found: 0}}
schedule:
  proof test: {every: T1, do: {found: found + hidden, hidden: 0}}
failure:
  cannot trip: ok + tripped < K
cut_set_over: [ok]
