"""The workflow's side of relia: what the Snakefile calls, and the program that its jobs run."""
