"""Keeps the kernels' machine code on disk, in place of Numba's own cache.

Numba's cache misses a change in a function or constant that a kernel takes from another file, raises an error
on a damaged file, and loads its whole compiler before it reads anything. Here a file is named by a hash of
all that its code depends on, and ends with a hash of its content. One that is missing or damaged is compiled
again. This leans on Numba's private interfaces, which is why pyproject.toml bounds Numba's version.
"""

import hashlib
import pickle
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import llvmlite
import numpy as np
from numba.core import serialize
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

_HASH_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one kernel, with a file for each signature and kind of CPU."""

    def __init__(self, function: Callable[..., Any], options: object, folder: Path) -> None:
        self.function, self.options, self.folder = function, options, folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            sealed = self._path(signature, context).read_bytes()
        except OSError:
            return None
        content = sealed[:-_HASH_BYTES]
        if hashlib.sha256(content).digest() != sealed[-_HASH_BYTES:]:
            return None
        # Compiled code needs only Numba's runtime, which loads in a fraction of the compiler's time.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """A cache that cannot be written, as on a full disk, costs the next run time and nothing else."""
        if compiled.library.has_dynamic_globals:
            return  # The code holds addresses that are valid in this process alone.
        content = serialize.dumps(compiled._reduce())
        with suppress(OSError):
            path = self._path(signature, compiled.target_context)
            partial = path.with_suffix(f".{secrets.token_hex(8)}.partial")
            try:
                partial.write_bytes(content + hashlib.sha256(content).digest())
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, signature: Any, context: Any) -> Path:
        setting = sys.version, llvmlite.__version__, np.__version__, context.codegen().magic_tuple()
        parts = [*setting, self.options, signature, *_definition(self.function, set())]
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
        return self.folder / f"{self.function.__name__.strip('<_>')}-{digest}.kernel"


def forgive_damage(value: object) -> None:
    """Have a user's function with Numba's own cache compile again where a file is unreadable."""
    if not isinstance(value, Dispatcher):
        return
    cache = cast(Any, value)._cache
    load = cache.load_overload

    def load_or_forget(signature: Any, context: Any) -> Any:
        try:
            return load(signature, context)
        except Exception:
            cache.flush()
            return None

    if isinstance(cache, FunctionCache):
        cache.load_overload = load_or_forget


def _definition(value: Any, seen: set[int]) -> Iterator[object]:
    """All that decides what `value` compiles to: its code, and the functions and constants that this names.

    Comments, line numbers and the place of the installation are no part of it.
    """
    # Numba wraps a compiled function in a dispatcher, and a hand-written one in an intrinsic.
    if type(value).__module__.startswith("numba."):
        yield getattr(value, "targetoptions", None)
        value = getattr(value, "py_func", None) or getattr(value, "_defn", value)
    if isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if id(value) not in seen and not _is_library(value.__module__):
            seen.add(id(value))
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            named = _named(value.__globals__, _names(value.__code__))
            yield from _definition((value.__code__, value.__defaults__, *cells, *named), seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_argcount
        yield from _definition(value.co_consts, seen)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _definition(item, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, ModuleType | type):
        yield value.__name__, getattr(value, "_fields", None)
    else:
        yield sorted(map(repr, value)) if isinstance(value, frozenset) else value


def _names(code: CodeType) -> list[str]:
    """The globals and attributes that the code reads, with those of the functions inside it."""
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))
    return list(dict.fromkeys([*code.co_names, *inner]))


def _named(namespace: dict[str, Any], names: list[str]) -> Iterator[Any]:
    """The values of those names, also where they are reached through a module, as in `vector_maths.exp`."""
    for value in (namespace[name] for name in names if name in namespace):
        yield value
        if isinstance(value, ModuleType) and not _is_library(value.__name__):
            yield from _named(vars(value), [name for name in names if vars(value).get(name) is not value])


def _is_library(module: str) -> bool:
    """Whether its version stands for its code."""
    package = module.partition(".")[0]
    return package in ("numba", "llvmlite", "numpy") or package in sys.stdlib_module_names
