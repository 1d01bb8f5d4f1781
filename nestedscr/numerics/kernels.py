"""How kernels are compiled, and where they are cached. A kernel takes only arrays and numbers."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import compiler, event

from nestedscr.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fast-math is no faster here, and would hide NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
# Nothing calls a kernel from C, and the wrapper for that takes time to compile.
_OPTIONS |= {"no_cfunc_wrapper": True}


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels go, or None when there is no such place: each process then compiles its own."""
    try:
        root = os.environ.get("NESTEDSCR_CACHE") or Path(
            os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "nestedscr"
        )
        folder = Path(root, f"numba-{numba.__version__}")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code on disk."""
    return _cached(function, _OPTIONS)


def interleaved_kernel(function: Function) -> Function:
    """A kernel whose loops work on four vectors at once, which changes no value.

    In a polynomial, or a generator's rounds, each operation waits for the last, and LLVM fills those waits
    only in short loops. Loops over a few elements lose by it, and all take longer to compile.
    """
    return _cached(function, _OPTIONS | {"pipeline_class": _Interleaving})


class _Interleaving(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, func: Any) -> Any:
        # The option is the whole process's, but Numba compiles under a lock, so it reaches no user's code.
        binding.set_option("nestedscr", "-force-vector-interleave=4")
        try:
            return super().compile_extra(func)
        finally:
            binding.set_option("nestedscr", "-force-vector-interleave=0")


def _cached(function: Function, options: Mapping[str, object]) -> Function:
    compiled = numba.njit(**options)(function)
    if folder := cache_folder():
        compiled._cache = KernelCache(function, options, folder)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A scalar function for use inside kernels, where a call would stop the loop from vectorising."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back once, when the first kernel that is not in the cache starts to compile."""
    waiting = [callback]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            while waiting:
                waiting.pop()()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
