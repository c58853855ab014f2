# yaml-language-server: $schema=../schemas/model.json
title: Safety function with diagnostics and proof tests
description: >-
  K out of N channels, as in IEC 61508-6, with the meaning of 'kind: safety_function'. Assumptions: Each way of failing
  is an independent event, and a channel cannot act while any dangerous fault holds. A share DC of dangerous failures is
  detected. The channel then counts as failed until it is repaired; the process is not tripped, so pfd_avg and pfh
  include that time. The other dangerous failures wait for a proof test, which is instant. A channel that it finds
  faulty stays failed until it is repaired, in a mean time of MRT. A share 1 - PTC can never be found. That is decided
  when the fault occurs, not at each test. A share of each kind of failure strikes all channels at once: betaD of the
  detected dangerous ones, and beta of the undetected and the safe ones. Those faults are listed as channel 0. Where
  one channel's fault is enough, a common cause gets no credit. A safe failure makes its channel vote for a trip until
  it is repaired.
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
  detected{c}: {for: {c: {from: 0, to: N}}, initial: 0, max: 1}
  undetected{c}: {for: {c: {from: 0, to: N}}, values: [none, hidden, found, never]}
  safe{c}: {for: {c: {from: 0, to: N}}, initial: 0, max: 1}
formulas:
  common: beta if K < N else 0
  commonD: betaD if K < N else 0
  commonS: beta if K > 1 else 0
  able{c}: {for: {c: {from: 0, to: N}}, value: "not detected{c} and undetected{c} == none"}
  able_up_to0: 0
  able_up_to{c}: {for: {c: {from: 1, to: N}}, value: "able_up_to{c - 1} + able{c}"}
  safe_up_to0: 0
  safe_up_to{c}: {for: {c: {from: 1, to: N}}, value: "safe_up_to{c - 1} + safe{c}"}
  ok: "able_up_to{N} if able0 else 0"
  tripped: "N if safe0 else safe_up_to{N}"
events:
  detected failure {c}:
    for: &dangerous {c: {from: 0 if K < N else 1, to: N}}
    rate: "(1 - commonD if {c} else commonD) * DC * LD"
    do: {"detected{c}": 1}
  detected fault {c} is repaired: {for: *dangerous, when: "detected{c}", mean_time: MTTR, do: {"detected{c}": 0}}
  undetected failure {c}:
    for: *dangerous
    rate: "(1 - common if {c} else common) * (1 - DC) * LD"
    outcomes:
      - {probability: PTC, do: {"undetected{c}": "hidden if undetected{c} == none else undetected{c}"}}
      - {probability: 1 - PTC, do: {"undetected{c}": never}}
  found fault {c} is repaired:
    {for: *dangerous, when: "undetected{c} == found", mean_time: MRT, do: {"undetected{c}": none}}
  safe failure {c}:
    for: &safe {c: {from: 0 if K > 1 else 1, to: N}}
    rate: "(1 - commonS if {c} else commonS) * LS"
    do: {"safe{c}": 1}
  safe fault {c} is repaired: {for: *safe, when: "safe{c}", mean_time: MTTR, do: {"safe{c}": 0}}
schedule:
  proof test {c}:
    for: *dangerous
    every: T1
    do: {"undetected{c}": "found if undetected{c} == hidden else undetected{c}"}
failure:
  cannot trip: ok < K
