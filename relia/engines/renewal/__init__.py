"""Renewal theory: units that are as new after each repair or replacement."""
