"""Design questions, written once over every kind of study."""
