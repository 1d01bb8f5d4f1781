"""The resolved config: defaults written out, files named outright, and proved to read back the same."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from nestedscr.config.loading import Document, Loaded, validate, with_estimators
from nestedscr.config.tree import Key, Node, dotted, find_key
from nestedscr.config.yaml_text import dump_yaml, parse_yaml
from nestedscr.errors import InputError
from nestedscr.parameters import parse_number, sections

# These load every model and estimator, which a command that only reads stored figures is spared.
if TYPE_CHECKING:
    from nestedscr.business.python import PythonBusiness
    from nestedscr.config.plan import Point, RunPlan

Dump = Callable[[BaseModel], dict[str, Any]]
Trim = Callable[[Any, Node | None], Any]
"""Cuts a dumped value down, given what was typed there."""


@dataclass(frozen=True)
class Resolved:
    data: dict[str, Any]
    """Plain values, but for files, which are still `Path`s."""
    flaw: str | None = None
    """Why it will not read back as the same config, if so: a class defined in a notebook, for instance."""
    imports: dict[Path, str] = field(default_factory=dict)
    """Files that `data` need not name, by key: the market's own, and the modules that any class imports."""

    def files(self) -> dict[Path, str]:
        """Each file that the config names, with the first key that names it."""
        found: dict[Path, str] = {}
        _rename_files(self.data, lambda path, key: found.setdefault(path, dotted(key)))
        return found | {path: key for path, key in self.imports.items() if path not in found}

    def naming(self, names: Mapping[Path, str]) -> dict[str, Any]:
        """Plain values throughout, with files under their new names."""
        return dict(_rename_files(self.data, lambda path, _: names.get(path, str(path))))


def resolve(subject: Loaded[Any] | RunPlan) -> Resolved:
    """Defaults are left out where writing them would change the config, as for rival keys."""
    loaded, plan = (subject, None) if isinstance(subject, Loaded) else (subject.loaded, subject)
    imports = _imports(_configs(loaded, plan))
    if loaded.document.market_file is not None:
        imports[loaded.document.market_file] = "market.file"
    for data in _drafts(loaded, plan):
        flaw = "it reads back with other values"
        try:
            root = parse_yaml(dump_yaml(Resolved(data).naming({})), "config.yaml", numbered=False)
            again = validate(type(loaded.config), Document(root, loaded.document.folder))
            pairs = zip(_configs(loaded, plan), _configs(again, plan and _planned(again)), strict=True)
            if all(_contents(first) == _contents(second) for first, second in pairs):
                return Resolved(data, None, imports)
        except InputError as error:
            flaw = str(error)
    return Resolved(data, flaw, imports)


def _planned(loaded: Loaded[Any]) -> RunPlan:
    from nestedscr.config.plan import make_plan

    return make_plan(loaded)


def _drafts(loaded: Loaded[Any], plan: RunPlan | None) -> Iterator[dict[str, Any]]:
    """Ways to write the config, from the fullest to the closest to what was typed."""
    typed = with_estimators(loaded.document.root, "")
    trims: list[tuple[Dump, Trim]] = [
        (with_defaults, lambda value, _: value),
        (_as_given, lambda value, _: value),
        (_as_given, partial(_only_typed, keep_hash=True)),
        (_as_given, partial(_only_typed, keep_hash=False)),
    ]
    for dump, trim in trims:
        data = {key: trim(value, typed.child(key)) for key, value in dump(loaded.config).items()}
        if plan is not None and plan.config.sweep:
            data["sweep"] = {plan.config.sweep.form: _sweep_values(plan, dump, trim)}
        yield data


def with_defaults(config: BaseModel) -> dict[str, Any]:
    """Every key but those that are neither given nor have a default value."""
    return dict(_overlay(_dump(config, exclude_none=True), _dump(config, exclude_unset=True)))


def _as_given(config: BaseModel) -> dict[str, Any]:
    """Only the top level has its defaults written out."""
    return with_defaults(config) | _dump(config, exclude_unset=True)


def _only_typed(value: Any, node: Node | None, keep_hash: bool) -> Any:
    """Without the keys that validation filled in, which may not suit a model that a sweep puts there."""
    typed = node.value if node else None
    if isinstance(value, dict) and isinstance(typed, dict) and typed.keys() <= value.keys():
        kept = ("sha256",) if keep_hash and "class" in value else ()
        return {
            key: _only_typed(item, typed.get(key), keep_hash)
            for key, item in value.items()
            if key in typed or key in kept
        }
    if isinstance(value, list) and isinstance(typed, list) and len(value) == len(typed):
        return [_only_typed(item, child, keep_hash) for item, child in zip(value, typed, strict=True)]
    return value


def swept_value(point: Point, path: str) -> Any:
    """What a swept key holds at this point, after validation. Files go by their names, wherever they are."""
    return _rename_files(_value_at(point, path, with_defaults), lambda file, _: file.name, (path,))


def _value_at(point: Point, path: str, dump: Dump) -> Any:
    """From the innermost section that has the key, since an outer one may leave out what it only repeats."""
    try:
        key = find_key(with_estimators(point.document.root, ""), path)
        holding = [(len(at), one) for at, one in sections(point.config) if at == key[:-1][: len(at)]]
        depth, section = holding[-1]
        value: Any = dump(section)
        for part in key[depth:]:
            value = _item(value, part)
    except (InputError, LookupError, TypeError):
        node = _typed_at(point, path)
        return node.plain() if node else None
    return value


def _item(value: Any, part: Any) -> Any:
    """Validation may have made a number of a key that was text, as for a maturity, or the reverse."""
    if isinstance(value, dict) and part not in value:
        return value[parse_number(part) if isinstance(part, str) else str(part)]
    if not isinstance(value, dict | list):
        raise LookupError(part)
    return value[part]


def _typed_at(point: Point, path: str) -> Node | None:
    root = point.document.root
    try:
        key = find_key(root, path)
    except InputError:
        return None
    return root.at(key) if root.at(key) is not root.at(key[:-1]) else None


def _sweep_values(plan: RunPlan, dump: Dump, trim: Trim) -> dict[str, list[Any]]:
    values: dict[str, dict[int, Any]] = {}
    for point in plan.points:
        for path, index in point.choice.items():
            if index not in values.setdefault(path, {}):
                values[path][index] = trim(_value_at(point, path, dump), _typed_at(point, path))
    return {path: list(by_index.values()) for path, by_index in values.items()}


def _configs(loaded: Loaded[Any], plan: RunPlan | None) -> Iterable[BaseModel]:
    return [loaded.config] if plan is None else (point.config for point in plan.points)


def _own_classes(config: BaseModel) -> dict[tuple[str, ...], PythonBusiness]:
    if (business := getattr(config, "business", None)) is None:
        return {}
    from nestedscr.business.python import own_classes

    return own_classes(business)


def _imports(configs: Iterable[BaseModel]) -> dict[Path, str]:
    sections: dict[Path, tuple[str, ...]] = {}
    for config in configs:
        for key, own in _own_classes(config).items():
            sections |= {path: key for path in own.imports or () if path not in sections}
    counters = {key: count() for key in sections.values()}
    return {
        path: dotted(("business", *key, "imports", next(counters[key]))) for path, key in sections.items()
    }


def _contents(config: BaseModel) -> object:
    return _dump(config), list(_undumped(_own_classes(config)))


def _undumped(value: Any) -> Iterator[tuple[str, Any]]:
    """The values given to fields that a user's class keeps out of its dump."""
    if isinstance(value, BaseModel):
        for name, info in type(value).model_fields.items():
            if info.exclude and name in value.model_fields_set:
                yield name, _plain(getattr(value, name))
            yield from _undumped(getattr(value, name))
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _undumped(item)


def _dump(config: BaseModel, **options: bool) -> dict[str, Any]:
    return dict(_plain(config.model_dump(by_alias=True, round_trip=True, warnings=False, **options)))  # type: ignore[arg-type]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        # A section's tag goes first, as people write it, and not after the keys that its class inherits.
        keys = sorted(value, key=lambda key: key not in ("model", "method"))
        return {_plain(key): _plain(value[key]) for key in keys}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or type(value) in (bool, int, float, str) or isinstance(value, Path):
        return value
    return to_jsonable_python(value, fallback=repr)


def _overlay(below: Any, above: Any) -> Any:
    if isinstance(below, dict) and isinstance(above, dict):
        return below | {key: _overlay(below.get(key), value) for key, value in above.items()}
    if isinstance(below, list) and isinstance(above, list) and len(below) == len(above):
        return list(map(_overlay, below, above))
    return above


def _rename_files(value: Any, rename: Callable[[Path, Key], str], key: Key = ()) -> Any:
    if isinstance(value, dict):
        return {name: _rename_files(item, rename, (*key, name)) for name, item in value.items()}
    if isinstance(value, list):
        return [_rename_files(item, rename, (*key, index)) for index, item in enumerate(value)]
    if isinstance(value, Path):
        return rename(value, key) if value.is_absolute() and value.is_file() else str(value)
    if isinstance(value, str) and any(str(part).rpartition(".")[2] == "class" for part in key[-2:]):
        file, _, name = value.rpartition(":")
        if Path(file).is_absolute() and Path(file).is_file():
            return f"{rename(Path(file), key)}:{name}"
    return value
