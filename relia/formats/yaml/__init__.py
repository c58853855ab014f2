"""relia's own model files."""
