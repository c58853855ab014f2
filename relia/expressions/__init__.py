"""Expressions: their trees, their parser, units and dimensions."""
