"""Holds a sweep's validated configs out of memory, since each has its own copy of any book of policies."""

import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from nestedscr.business.python import PythonBusiness

Value = TypeVar("Value")

_BYTES_IN_MEMORY = 4_000_000
"""A small sweep never touches the disk."""


class Shelf:
    """Values in a temporary file that has no name. Only the one that was fetched last stays in memory.

    Validating a point again would need no file, but its input files may have changed by then.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._last: tuple[int, Any] | None = None

    def put(self, value: Value) -> Callable[[], Value]:
        """A function that fetches the value."""
        kept: list[PythonBusiness] = []

        class Pickler(pickle.Pickler):
            def persistent_id(self, part: Any) -> int | None:
                # A user's class stays in memory, as it may hold what no pickle can.
                if type(part) is not PythonBusiness:
                    return None
                kept.append(part)
                return len(kept) - 1

        try:
            with self._lock:
                start = self._file.seek(0, os.SEEK_END)
                Pickler(self._file, pickle.HIGHEST_PROTOCOL).dump(value)
                self._file.flush()
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            return lambda: value  # Memory must do where the disk is full, or a model cannot be pickled.
        return partial(self._fetch, start, kept)

    def _fetch(self, start: int, kept: list[PythonBusiness]) -> Any:
        class Unpickler(pickle.Unpickler):
            def persistent_load(self, number: int) -> PythonBusiness:
                return kept[number]

        with self._lock:
            if self._last is None or self._last[0] != start:
                self._file.seek(start)
                self._last = start, Unpickler(self._file).load()
            return self._last[1]
