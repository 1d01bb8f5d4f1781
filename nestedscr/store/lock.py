"""Tells whether a run is alive. The system frees the lock however its process ends."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from nestedscr.errors import InputError
from nestedscr.store.manifest import LOCK


def acquire(folder: Path) -> BaseFileLock:
    lock = FileLock(folder / LOCK, thread_local=False)
    try:
        # `list` holds the lock for an instant when it looks.
        lock.acquire(timeout=0.5)
    except Timeout:
        raise InputError(f"the run in {folder} is still alive in another process; wait, or stop it") from None
    return lock


def is_alive(folder: Path) -> bool:
    """A folder that cannot be probed, such as a read-only one, is taken at its manifest's word."""
    if not (folder / LOCK).exists():
        return False
    try:
        with FileLock(folder / LOCK, timeout=0):
            return False
    except OSError:
        return True
