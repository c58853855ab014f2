"""Versions of the package and of its file formats."""

__version__ = "2.0.0"

FORMAT_VERSION = 1
