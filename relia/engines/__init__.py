"""A model and scenarios in, measures out."""
