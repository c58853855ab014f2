"""Discrete-event simulation of the same rules."""
