"""Finished work, kept so that resuming is just running again.

Each file ends with the hash of its content. One that fails that check is ignored, and its work redone.
"""

import dataclasses
import hashlib
import io
import json
import math
import shutil
import threading
import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.execution.executor import Executor, Result, Task
from nestedscr.execution.lanes import current_lane
from nestedscr.store.files import atomic, json_text

SECONDS_BETWEEN_WRITES = 2.0

_HASH_BYTES = 32
_CAUTION = "__caution__"


def seal(path: Path, run_folder: Path | None, *parts: bytes) -> None:
    digest = hashlib.sha256()
    with atomic(path, run_folder) as file:
        for part in parts:
            digest.update(part)
            file.write(part)
        file.write(digest.digest())


def unseal(path: Path) -> bytes | None:
    try:
        sealed = path.read_bytes()
    except OSError:
        return None
    content = sealed[:-_HASH_BYTES]
    return content if hashlib.sha256(content).digest() == sealed[-_HASH_BYTES:] else None


def save_record(path: Path, record: Any, run_folder: Path) -> None:
    seal(path, run_folder, json_text(_with_codes(record)).encode())


def load_record(path: Path) -> Any:
    content = unseal(path)
    return None if content is None else json.loads(content, object_hook=_restore_caution)


def _with_codes(value: Any) -> Any:
    """JSON would keep only a warning's sentence."""
    if isinstance(value, Caution):
        return {_CAUTION: [value.code, str(value)]}
    if isinstance(value, dict):
        return {key: _with_codes(item) for key, item in value.items()}
    return [_with_codes(item) for item in value] if isinstance(value, list) else value


def _restore_caution(section: dict[str, Any]) -> Any:
    return Caution.stored(*section[_CAUTION]) if _CAUTION in section else section


class Checkpointed:
    """An executor that answers from `folder` the tasks that an earlier attempt finished.

    A task is known by its content and by its lane's call of `map`, since calls may differ in model.
    """

    def __init__(self, executor: Executor, folder: Path, run_folder: Path | None = None) -> None:
        self.executor, self.folder, self.run_folder = executor, folder, run_folder
        self.earlier_seconds = 0.0
        """How long the earlier attempts worked on what they left here."""
        self._calls: Counter[tuple[int, ...]] = Counter()
        self._lock = threading.RLock()
        self._files: dict[str, Path] = {}
        self._loaded: dict[str, bytes] = {}
        self._unsaved: dict[str, bytes] = {}
        self._saved_at = time.monotonic()
        for path in sorted(folder.glob("*.tasks")):
            seconds, results = _read(path)
            self.earlier_seconds += seconds
            self._files |= dict.fromkeys(results, path)

    def map(self, model: Any, tasks: Iterable[Task[Result]]) -> Iterator[Result]:
        lane = current_lane().place
        self._calls[lane] += 1
        return self._map(model, tasks, (*lane, self._calls[lane]))

    def _map(self, model: Any, tasks: Iterable[Task[Result]], call: tuple[int, ...]) -> Iterator[Result]:
        keys: deque[str] = deque()

        def unfinished() -> Iterator[Task[Result]]:
            for task in tasks:
                keys.append(key := _key(call, task))
                if key not in self._files:
                    yield task

        for result in self.executor.map(model, unfinished()):
            recalled = []
            while keys[0] in self._files:
                recalled.append(keys.popleft())
            # Kept first, since an interruption may come while the earlier results are being taken.
            self._keep(keys.popleft(), result)
            yield from map(self._recall, recalled)
            yield result
        yield from (self._recall(key) for key in keys)

    def _recall(self, key: str) -> Any:
        with self._lock:
            if key not in self._loaded:
                self._loaded = _read(self._files[key])[1]
            return _decode(io.BytesIO(self._loaded[key]))

    def _keep(self, key: str, result: Any) -> None:
        with self._lock:
            self._unsaved[key] = _encode(result)
            if time.monotonic() - self._saved_at >= SECONDS_BETWEEN_WRITES:
                self.save()

    def save(self) -> None:
        with self._lock:
            if self._unsaved:
                sizes = {key: len(result) for key, result in self._unsaved.items()}
                header = json.dumps([time.monotonic() - self._saved_at, sizes]).encode()
                path = self.folder / f"{next(iter(sizes))}.tasks"
                seal(path, self.run_folder, header, b"\n", *self._unsaved.values())
                self._unsaved, self._saved_at = {}, time.monotonic()

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _read(path: Path) -> tuple[float, dict[str, bytes]]:
    content = unseal(path)
    if content is None:
        return 0.0, {}
    file = io.BytesIO(content)
    seconds, sizes = json.loads(file.readline())
    return seconds, {key: file.read(size) for key, size in sizes.items()}


def _encode(result: Any) -> bytes:
    """An array in the executors' standard layout, or a tuple of them, in a form that cannot hold code."""
    if isinstance(result, tuple):
        return b"".join([b"%d\n" % len(result), *map(_encode, result)])
    return b"".join([json.dumps([result.dtype.str, result.shape]).encode(), b"\n", result.tobytes()])


def _decode(file: io.BytesIO) -> Any:
    header = json.loads(file.readline())
    if isinstance(header, int):
        return tuple(_decode(file) for _ in range(header))
    dtype, shape = header
    content = bytearray(file.read(math.prod(shape) * np.dtype(dtype).itemsize))
    return np.frombuffer(content, dtype).reshape(shape)


def _key(call: tuple[int, ...], task: Task[Any]) -> str:
    digest = hashlib.sha256(repr(call).encode())
    for part in _content(task):
        digest.update(part)
    return digest.hexdigest()[:32]


def _content(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype.str}{value.shape}".encode()
        yield value.tobytes()
    elif dataclasses.is_dataclass(value):
        yield type(value).__name__.encode()
        yield from _content([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _content(item)
    else:
        yield f"{value!r},".encode()
