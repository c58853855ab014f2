"""Systems of blocks and rules. Study files call this kind `markov`."""
