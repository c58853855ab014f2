"""Choosing charts, and drawing them."""
