"""PRISM's language for continuous-time Markov chains."""
