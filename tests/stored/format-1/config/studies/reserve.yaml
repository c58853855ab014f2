kind: time_reserve
reserve: {per_repair: 6 h}
faults: {failure: {rate: 0.01 /h, repair: {observed: ../tables/repair-times.csv}}}
times: [100 h]
plots: []
