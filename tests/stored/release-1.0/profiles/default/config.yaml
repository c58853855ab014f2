cores: all
keep-going: true
rerun-incomplete: true
# Files are named by digests of their inputs, so no other trigger is needed.
rerun-triggers: [mtime]
# relia holds a lock of its own, which does not outlive a killed run.
nolock: true
scheduler: greedy
# A progress bar in place of Snakemake's own talk, which goes to .snakemake/log, or shows with --verbose.
logger: [relia]
