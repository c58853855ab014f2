format: 1
model: ../models/link.yaml
sweep: {Lk: [1.8e-3, 1.8e-5]}
baseline: {Lk: 0}
times: [100 h, 500 h]
measures: [mttf, reliability(500 h), cause_share]
requirements: {small loss: change(mttf) >= -5 %}
find: {weakest switch: {vary: Lk, between: [1e-8, 1e-1], require: small loss}}
cost: 3 * R
plots: [mttf]
