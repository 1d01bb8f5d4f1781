"""The resolved config: defaults written out, files named outright, and proved to read back the same."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from nestedscr.config.loading import Document, Loaded, validate, with_estimators
from nestedscr.config.plan import Plan, Point, make_plan
from nestedscr.config.tree import Key, Node, dotted, find_key
from nestedscr.config.yaml_text import dump_yaml, parse_yaml
from nestedscr.errors import InputError

Dump = Callable[[BaseModel], dict[str, Any]]


@dataclass(frozen=True)
class Resolved:
    data: dict[str, Any]
    """Plain values, but for files, which are still `Path`s."""
    flaw: str | None = None
    """Why it will not read back as the same config, if so: a class defined in a notebook, for instance."""

    def files(self) -> dict[Path, str]:
        """Each file that the config names, with the first key that names it."""
        found: dict[Path, str] = {}
        _rename_files(self.data, lambda path, key: found.setdefault(path, dotted(key)))
        return found

    def naming(self, names: Mapping[Path, str]) -> dict[str, Any]:
        """Plain values throughout, with files under their new names."""
        return dict(_rename_files(self.data, lambda path, _: names.get(path, str(path))))


def resolve(subject: Loaded[Any] | Plan) -> Resolved:
    """Defaults are left out where writing them would change the config, as for rival keys."""
    loaded = subject.loaded if isinstance(subject, Plan) else subject
    flaw = "it reads back with other values"
    for dump, only_typed in ((with_defaults, False), (_as_given, False), (_as_given, True)):
        data = dump(loaded.config)
        if only_typed:
            typed = with_estimators(loaded.document.root, "")
            data = {key: _only_typed(value, typed.child(key)) for key, value in data.items()}
        if isinstance(subject, Plan) and subject.config.sweep:
            data["sweep"] = {subject.config.sweep.form: _sweep_values(subject, dump)}
        try:
            root = parse_yaml(dump_yaml(Resolved(data).naming({})), "config.yaml", numbered=False)
            again = validate(type(loaded.config), Document(root, loaded.document.folder))
            if _contents(make_plan(again) if isinstance(subject, Plan) else again) == _contents(subject):
                return Resolved(data)
        except InputError as error:
            flaw = str(error)
    return Resolved(data, flaw)


def with_defaults(config: BaseModel) -> dict[str, Any]:
    """Every key but those that are neither given nor have a default value."""
    return dict(_overlay(_dump(config, exclude_none=True), _dump(config, exclude_unset=True)))


def _as_given(config: BaseModel) -> dict[str, Any]:
    """Only the top level has its defaults written out."""
    return with_defaults(config) | _dump(config, exclude_unset=True)


def _only_typed(value: Any, node: Node | None) -> Any:
    """Without the keys that validation filled in, which may not suit a model that a sweep puts there."""
    typed = node.value if node else None
    if isinstance(value, dict) and isinstance(typed, dict) and typed.keys() <= value.keys():
        return {key: _only_typed(item, typed[key]) for key, item in value.items() if key in typed}
    if isinstance(value, list) and isinstance(typed, list) and len(value) == len(typed):
        return list(map(_only_typed, value, typed))
    return value


def swept_value(point: Point, path: str, dump: Dump = with_defaults) -> Any:
    """What a swept key holds at this point, after validation."""
    root = point.loaded.document.root
    try:
        key = find_key(root, path)
    except InputError:
        return None
    value: Any = dump(point.config)
    try:
        for part in key:
            value = value[part]
    except (LookupError, TypeError):
        return root.at(key).plain() if root.at(key) is not root.at(key[:-1]) else None
    return value


def _sweep_values(plan: Plan, dump: Dump) -> dict[str, list[Any]]:
    values: dict[str, dict[int, Any]] = {}
    for point in plan.points:
        for path, index in point.choice.items():
            if index not in values.setdefault(path, {}):
                values[path][index] = swept_value(point, path, dump)
    return {path: list(by_index.values()) for path, by_index in values.items()}


def _contents(subject: Loaded[Any] | Plan) -> list[dict[str, Any]]:
    configs = [point.config for point in subject.points] if isinstance(subject, Plan) else [subject.config]
    return [_dump(config) for config in configs]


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
