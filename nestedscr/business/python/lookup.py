"""Finds the class that a config names, and names the class of an instance that was passed in."""

import hashlib
import importlib
import inspect
import re
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ValidationInfo

from nestedscr.business.base import Business
from nestedscr.business.python.errors import users_traceback
from nestedscr.business.python.sources import Sources
from nestedscr.errors import InputError
from nestedscr.inputs.files import locate

_FORMS = 'a file and a class, such as "my_model.py:Account", or a module and a class, "my.models:Account"'
_MAIN_GUARD = re.compile(rb"""^if\s+__name__\s*==\s*["']__main__["']""", re.MULTILINE)


@dataclass(frozen=True)
class OwnClass:
    found: type[Business]
    name: str
    """As a stored config gives it, with any file's absolute path."""
    sources: Sources | None = None
    """Where this package ran the class's file, and so must carry it to a cluster."""
    imports: tuple[Path, ...] = ()
    sha256: str | None = None
    """Of the source, for a class that has no file to be stored with the run."""


def find_class(given: Any, info: ValidationInfo) -> OwnClass:
    if isinstance(given, OwnClass):
        return given
    if isinstance(given, type):
        return _name(_checked(given))
    place, _, name = (part.strip() for part in str(given).rpartition(":"))
    if not (isinstance(given, str) and place and all(part.isidentifier() for part in name.split("."))):
        if isinstance(given, str) and "<locals>" in name:
            raise InputError(f"{name} is defined inside a function; move it to the top level of a file")
        raise InputError(f"expected {_FORMS}, not {str(given)[:200]!r}")
    if place == "__main__":
        raise InputError(f"{name} was defined in a script or a notebook; move it to a file of its own")
    is_module = all(part.isidentifier() for part in place.split(".")) and not place.lower().endswith(".py")
    if is_module and Path((info.context or {}).get("folder") or "", f"{place}.py").is_file():
        place, is_module = f"{place}.py", False
    path = None if is_module else locate(Path(place), info)
    sources, module = _load(place, path)
    found = _checked(_look_up(module, name, place))
    if sources is None:
        return OwnClass(found, f"{place}:{name}", sha256=_source_hash(found))
    imports = tuple(locate(sources.folder / file, info) for file in sources.others)
    return OwnClass(found, f"{path}:{name}", sources, imports)


def _load(place: str, path: Path | None) -> tuple[Sources | None, ModuleType]:
    try:
        with warnings.catch_warnings():
            # A field that hides one of our names is refused below, in plainer words.
            warnings.filterwarnings("ignore", "Field name .* shadows an attribute")
            if path is None:
                return None, importlib.import_module(place)
            sources = Sources.read(path)
            return sources, sources.main_module()
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        missing = error.name if isinstance(error, ModuleNotFoundError) else None
        if path is None and missing and f"{place}.".startswith(f"{missing}."):
            raise InputError(f"no module {missing} is installed; expected {_FORMS}") from None
        hint = ""
        if path and missing and (path.parent / missing).is_dir():
            hint = f"\nOnly single files can be imported from beside it; install {missing} as a package."
        raise InputError(f"cannot load {path or place}: {users_traceback(error)}{hint}") from None


def _look_up(module: ModuleType, name: str, place: str) -> Any:
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        others = [key for key, value in vars(module).items() if _is_business(value) and value is not Business]
        offer = f"it has {', '.join(others)}" if others else "it has no subclass of nestedscr.Business"
        raise InputError(f"{place} has no class {name}; {offer}") from None


def _is_business(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Business)


def _checked(found: Any) -> type[Business]:
    name = getattr(found, "__name__", f"this {type(found).__name__}")
    if not _is_business(found):
        raise InputError(f"{name} is not a subclass of nestedscr.Business; write `class Name(Business):`")
    for field in found.model_fields:
        if field in vars(Business) and not field.startswith("_"):
            kind = "property" if isinstance(vars(Business)[field], property) else "method"
            raise InputError(
                f"the field {field!r} of {name} would hide Business.{field}; "
                f"give it another name, or override {field} with a {kind}"
            )
    if found.__abstractmethods__:
        lacking = " and ".join(sorted(found.__abstractmethods__))
        raise InputError(f"{name} lacks {lacking}; a business has start(market) and step(state, market)")
    if "term" not in found.model_fields and not hasattr(found, "term"):
        raise InputError(f"{name} does not say how many years it runs; add the field `term: int`")
    return found  # type: ignore[no-any-return]


def _name(found: type[Business]) -> OwnClass:
    """By its file where that can safely run again on its own, and otherwise by its module."""
    module = sys.modules.get(found.__module__)
    path = Path(getattr(module, "__file__", None) or "")
    is_alone = not getattr(module, "__package__", None) and "." not in found.__module__
    if is_alone and path.suffix == ".py" and path.is_file() and "<locals>" not in found.__qualname__:
        with suppress(InputError, SyntaxError):
            if found.__module__ != "__main__" or _MAIN_GUARD.search(path.read_bytes()):
                sources = Sources.read(path.resolve())
                imports = tuple(sources.folder / file for file in sources.others)
                return OwnClass(found, f"{path.resolve()}:{found.__qualname__}", imports=imports)
    return OwnClass(found, f"{found.__module__}:{found.__qualname__}", sha256=_source_hash(found))


def _source_hash(found: type) -> str | None:
    """Of the file that defines the class. A notebook has none, so there it is of the methods' code."""
    with suppress(OSError, TypeError):
        return hashlib.sha256(Path(inspect.getfile(found)).read_bytes()).hexdigest()
    with suppress(OSError):
        code = "".join(inspect.getsource(each) for each in vars(found).values() if inspect.isfunction(each))
        return hashlib.sha256(code.encode()).hexdigest()
    return None
