"""Standard output and error that may be closed at any time, as by `| head`, at no cost to the result."""

import errno
import io
import os
import sys
from collections.abc import Callable
from typing import Any, TextIO

_NOBODY_READS = (errno.EPIPE, errno.EBADF, errno.EIO, errno.ECONNRESET, errno.EINVAL)
"""A closed pipe, file, terminal or socket. Windows gives the last for a closed pipe."""


def protect_streams() -> None:
    """From now on, what nobody reads is dropped.

    Any other failure of standard output, such as a full disk, is still an error, since somebody expects
    those results. Standard error has nowhere to report its own failures.
    """
    sys.stdout = _protected(sys.stdout, 1, lambda error: error.errno in _NOBODY_READS)
    sys.stderr = _protected(sys.stderr, 2, lambda _: True)


def _protected(stream: TextIO | None, descriptor: int, is_harmless: Callable[[OSError], bool]) -> Any:
    if stream is None:
        # It was closed from the start. Left free, its descriptor would go to the next file that is opened.
        _discard(descriptor)
        stream = os.fdopen(descriptor, "w", encoding="utf-8", closefd=False)
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return _ProtectedStream(stream, is_harmless)


def _discard(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_WRONLY)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)


class _ProtectedStream:
    def __init__(self, stream: TextIO, is_harmless: Callable[[OSError], bool]) -> None:
        self._stream, self._is_harmless = stream, is_harmless

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        """Each write is flushed, so that a failure shows while the command can still report it."""
        if text == "":
            return 0  # Click writes nothing to probe a stream, and would swallow the error.
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            _discard(self._stream.fileno())
            if not self._is_harmless(error):
                error.filename = "standard output"
                raise
        return len(text)
