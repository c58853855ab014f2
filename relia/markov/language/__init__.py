"""The ways to write a model (rules, templates, components, PRISM), each read into one `Model`."""
