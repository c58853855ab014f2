"""Rule models: rules → state space → chain → measures."""
