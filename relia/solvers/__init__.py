"""Numerical methods for Markov chains: arrays in, arrays and an error estimate out."""
