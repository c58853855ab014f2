"""The ways to write a model, to and from the values of `relia.model`."""
