"""Two-sided bounds for equipment with a time reserve."""
