"""Starts Snakemake for `relia run`, which holds signals back until here, and tells the user itself when it stops."""

import logging
import runpy
import signal

# Python's own handler would raise inside some import, with a traceback. `Run` puts it back once jobs may start.
signal.signal(signal.SIGINT, signal.SIG_DFL)
signal.pthread_sigmask(signal.SIG_SETMASK, ())
# A log that cannot be written is no news beside results that cannot.
logging.raiseExceptions = False
runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
