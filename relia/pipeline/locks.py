"""Keeping two runs apart. The operating system releases these locks however their process ends."""

import errno
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from relia.core.terminal import say

_REMINDER_SECONDS = 60
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


def take_lock(path: Path, guarded: Path) -> BaseFileLock:
    """Wait for the lock, and say so. It is held until it is released or the process ends."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # A marker file in place of a real lock would outlive a killed run, and be waited on for ever.
    lock, patience = FileLock(path, thread_local=False, fallback_to_soft=False), 0
    while True:
        try:
            lock.acquire(timeout=patience)
            return lock
        except Timeout:
            say(f"another run is using {guarded}; waiting for it to finish")
            patience = _REMINDER_SECONDS
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            say(f"warning: the file system of {guarded} has no locks. Do not start two runs there at once.")
            return lock
