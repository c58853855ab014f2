model:
  components: {pump: {count: 3, needed: 2, life: {distribution: weibull, shape: 2, scale: 1000}, repair: 20}}
  crews: 1
method: simulate
measures: [mean_unavailability(2000)]
requirements: {up: mean_unavailability(2000) < 0.01}
times: [1000]
plots: []
