model:
  parameters: {Q: 0.1}
  components: {operator: {probability: Q}, valve: {probability: 8e-3}}
  fault_tree: {overflow: operator and valve}
  event_trees: {fill: {frequency: 0.1 /y, sequences: {stopped: not overflow, release: overflow}}}
top: overflow
sweep: {Q: [0.1, 0.01]}
measures: [sequence, cut_set_probability]
times: [1]
plots: []
