"""Rules solved exactly: state space → Markov chain → measures."""
