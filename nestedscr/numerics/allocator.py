"""Tells glibc what to do with freed memory. Under any other C library these do nothing."""

import ctypes
from contextlib import suppress
from functools import cache

_NOT_GLIBC = (AttributeError, OSError, TypeError)


@cache
def keep_freed_memory() -> None:
    """Have each block of paths reuse the last one's pages, since fresh pages can triple a block's time.

    Arrays of up to 32 MB, the most that glibc allows, then come from the heap, which keeps 64 MB spare.
    """
    trim_threshold, mmap_threshold = -1, -3
    with suppress(*_NOT_GLIBC):
        set_option = ctypes.CDLL(None).mallopt
        set_option(mmap_threshold, 2**25)
        set_option(trim_threshold, 2**26)


def return_freed_memory() -> None:
    """Once, so that what a finished stage freed does not count towards the next one's peak."""
    with suppress(*_NOT_GLIBC):
        ctypes.CDLL(None).malloc_trim(0)
