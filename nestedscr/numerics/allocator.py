"""Tells glibc what to do with freed memory. Under any other C library these do nothing."""

import ctypes
from contextlib import suppress

_NOT_GLIBC = (AttributeError, OSError, TypeError)


def keep_freed_memory() -> None:
    """So that each block of paths reuses the last one's pages."""
    trim_threshold, mmap_threshold = -1, -3
    with suppress(*_NOT_GLIBC):
        set_option = ctypes.CDLL(None).mallopt
        set_option(mmap_threshold, 2**25)
        set_option(trim_threshold, 2**27)


def return_freed_memory() -> None:
    """Once, so that what a finished stage freed does not count towards the next one's peak."""
    with suppress(*_NOT_GLIBC):
        ctypes.CDLL(None).malloc_trim(0)
