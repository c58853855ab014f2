kind: life_data
data: ../tables/pump-lives.csv
distributions: [weibull]
measures: [parameters, life(0.9)]
times: [1000, 2000]
plots: []
