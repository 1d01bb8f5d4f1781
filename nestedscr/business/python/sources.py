"""A user's Python file and the files beside it that it imports, run as modules that nothing else can see."""

import ast
import atexit
import builtins
import hashlib
import importlib.util
import json
import linecache
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba

from nestedscr.errors import InputError
from nestedscr.inputs.text import read_text
from nestedscr.numerics.kernel_cache import forgive_damage
from nestedscr.numerics.kernels import cache_folder

_LOCK = threading.RLock()
_LOADED: dict[tuple[str, Path], "Sources"] = {}


class Sources:
    """`texts` holds each file's code by the file's name, and first that of the class's own file."""

    def __init__(self, texts: Mapping[str, str], folder: Path) -> None:
        self.texts, self.folder = dict(texts), folder
        self.digest = _digest(texts)
        self.main, *self.others = self.texts
        self._modules: dict[str, ModuleType] = {}
        self._running: set[str] = set()

    @classmethod
    def read(cls, path: Path) -> "Sources":
        """The same object for as long as the files stay the same, so that their code runs once."""
        texts: dict[str, str] = {}
        waiting = [path]
        while waiting:
            file = waiting.pop(0)
            if file.name not in texts:
                texts[file.name] = _read(file)
                beside = (file.with_name(f"{name}.py") for name in _imported(texts[file.name], file))
                waiting += [other for other in beside if other.is_file()]
        with _LOCK:
            return _LOADED.setdefault((_digest(texts), path.parent), cls(texts, path.parent))

    @classmethod
    def received(cls, texts: Mapping[str, str]) -> "Sources":
        """From a pickle. The code is written to disk again, where Numba's cache needs to find it."""
        digest = _digest(texts)
        with _LOCK:
            for sources in _LOADED.values():
                if sources.digest == digest:
                    return sources
            folder = _scratch(digest)
            for name, text in texts.items():
                if not (folder / name).is_file():
                    draft = folder / f"{name}.{os.getpid()}"
                    draft.write_text(text, encoding="utf-8")
                    draft.replace(folder / name)
            return _LOADED.setdefault((digest, folder), cls(texts, folder))

    def module_name(self, file: str) -> str:
        """Named by content, so that two files of one name never stand in for each other."""
        return f"nestedscr.own_{self.digest[:16]}_{list(self.texts).index(file)}"

    def main_module(self) -> ModuleType:
        with _LOCK:
            if self.main in self._running:
                raise InputError(
                    f"{self.folder / self.main} starts a run of its own class as it loads; "
                    'put that under `if __name__ == "__main__":`'
                )
            return self.module(self.main)

    def module(self, file: str) -> ModuleType:
        with _LOCK:
            if file not in self._modules:
                self._run(file)
            return self._modules[file]

    def _run(self, file: str) -> None:
        path, text = str(self.folder / file), self.texts[file]
        module = ModuleType(self.module_name(file))
        vars(module).update(__file__=path, __builtins__=vars(builtins) | {"__import__": self._import})
        # Dataclasses, pydantic and Numba all look a module up by its name.
        self._modules[file] = sys.modules[module.__name__] = module
        linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
        # Numba's cache records the module's name, so it cannot be shared with a plain import of the file.
        users_cache, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_scratch(self.digest, make=False))
        self._running.add(file)
        try:
            exec(compile(text, path, "exec", dont_inherit=True), vars(module))
            for value in vars(module).values():
                forgive_damage(value)
        except BaseException:
            del self._modules[file], sys.modules[module.__name__]
            raise
        finally:
            numba.config.CACHE_DIR = users_cache
            self._running.discard(file)

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> ModuleType:
        if level == 0 and f"{name}.py" in self.texts and not _is_reserved(name):
            return self.module(f"{name}.py")
        return builtins.__import__(name, globals, locals, fromlist, level)


def _digest(texts: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(list(texts.items())).encode()).hexdigest()


def _read(file: Path) -> str:
    """By Python's rule for encodings, or failing that as any other text that a user has saved."""
    text = read_text(file)
    try:
        return text if "\0" in (own := importlib.util.decode_source(file.read_bytes())) else own
    except (SyntaxError, UnicodeError):
        return text.replace("\r\n", "\n")


def _is_reserved(name: str) -> bool:
    return name in sys.stdlib_module_names or name == "nestedscr"


def _imported(text: str, file: Path) -> list[str]:
    names = []
    for node in ast.walk(compile(text, file, "exec", ast.PyCF_ONLY_AST, dont_inherit=True)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and node.level == 0:
            names.append(node.module)
    return [name for name in names if "." not in name and not _is_reserved(name)]


def _scratch(digest: str, make: bool = True) -> Path:
    folder = (cache_folder() or _temporary_folder()) / "own" / digest[:32]
    if make:
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="nestedscr-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
