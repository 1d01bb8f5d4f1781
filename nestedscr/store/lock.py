"""Tells whether a run is alive. The system frees the lock however its process ends."""

import errno
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from nestedscr.errors import InputError
from nestedscr.store.manifest import LOCK

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)
"""What a disk without locks answers, as some network and cluster file systems do."""


def acquire(folder: Path) -> BaseFileLock:
    """On a disk without locks the run goes on unguarded, which is better than no run."""
    lock = FileLock(folder / LOCK, thread_local=False)
    try:
        # `list` holds the lock for an instant when it looks.
        lock.acquire(timeout=0.5)
    except Timeout:
        raise InputError(f"the run in {folder} is still alive in another process; wait, or stop it") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        (folder / LOCK).touch()  # Without the file, `is_alive` would take the run for a dead one.
    return lock


def is_alive(folder: Path) -> bool:
    """A folder that cannot be probed, such as a read-only one, is taken at its manifest's word."""
    if not (folder / LOCK).exists():
        return False
    try:
        with FileLock(folder / LOCK, timeout=0):
            return False
    except (OSError, NotImplementedError):
        return True
