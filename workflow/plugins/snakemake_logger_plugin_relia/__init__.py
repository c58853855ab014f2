"""Snakemake finds a logger plugin only by the name of a package like this one."""

from relia.runs.logger import LogHandler

__all__ = ["LogHandler"]
