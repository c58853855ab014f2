kind: safety_function
mission: 10 y
target: SIL 2
devices: {PT: {du: 32 FIT, su: 84 FIT, type: B, sc: 3}}
subsystems: {sensors: {vote: 2oo3, leg: PT, beta: 5 %, mttr: 24 h, tests: {every: 2 y}}}
measures: [pfd_avg, sil]
times: [1 y]
plots: []
