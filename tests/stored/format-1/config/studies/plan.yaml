kind: test_plan
target: 0.99
confidence: 0.9
elements: {a: {trials: 40}, b: {redundancy: 0.5, trials: 40}}
plots: []
