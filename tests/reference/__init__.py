"""A second opinion on what a model means. It follows the manual, unit by unit, and imports nothing from relia."""
