"""Writes config-reference.md from the config classes: `python docs/config_reference.py`."""

import importlib
import inspect
import json
import pkgutil
import re
from datetime import date
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import AfterValidator, BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

import nestedscr
from nestedscr.config.messages import models_in
from nestedscr.config.run_config import RunConfig
from nestedscr.parameters import Parameters, key_descriptions

PAGE = Path(__file__).with_name("config-reference.md")

_OPENING = """# Config reference

Every key of every config. [config.md](config.md) has the rules that hold for all of them. This page is
generated from the config classes by `python docs/config_reference.py`.
"""
_WORDS = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    Path: "file",
    date: "date",
}
_BOUNDS = {"gt": "above", "ge": "from", "lt": "below", "le": "up to"}
_TAGS = ("model", "method", "rule")


def roots():
    """The config of each command: the classes called ...Config."""
    found = {RunConfig: None}
    for entry in pkgutil.walk_packages(nestedscr.__path__, "nestedscr."):
        for name, value in vars(importlib.import_module(entry.name)).items():
            if name.endswith("Config") and isinstance(value, type) and issubclass(value, Parameters):
                found[value] = None
    return list(found)


def _collect(model, found):
    if model not in found:
        found.append(model)
        for field in model.model_fields.values():
            for inner in models_in(field.annotation):
                _collect(inner, found)


def _title(model):
    for tag in _TAGS:
        field = model.model_fields.get(tag)
        if field and get_origin(field.annotation) is Literal and len(get_args(field.annotation)) == 1:
            return f"{tag}: {get_args(field.annotation)[0]}"
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", model.__name__).capitalize()


def _links(models):
    """Headings that repeat get a number in their anchor, as on GitHub."""
    anchors, links = [], {}
    for model in models:
        anchor = re.sub(r"[^\w -]", "", _title(model).lower()).replace(" ", "-")
        suffix = f"-{anchors.count(anchor)}" if anchor in anchors else ""
        anchors.append(anchor)
        links[model] = f"[{_title(model).rpartition(': ')[2].lower()}](#{anchor}{suffix})"
    return links


def _bounds(metadata):
    for item in metadata:
        if isinstance(item, FieldInfo):
            yield from _bounds(item.metadata)
        elif isinstance(item, AfterValidator) and "percent_range" in item.func.__qualname__:
            limits = inspect.getclosurevars(item.func).nonlocals
            yield f"from {100 * limits['low']:g}% up to {100 * limits['high']:g}%"
        else:
            for name, word in _BOUNDS.items():
                if (bound := getattr(item, name, None)) is not None:
                    yield f"{word} {bound:,}" if isinstance(bound, int) else f"{word} {bound:g}"


def _takes(annotation, links, metadata=()):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _takes(arguments[0], links, (*arguments[1:], *metadata))
    if origin in (Union, UnionType):
        members = (_takes(member, links, metadata) for member in arguments if member is not NoneType)
        return " or ".join(dict.fromkeys(members))
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in arguments)
    if origin is tuple and arguments[-1] is not ...:
        return f"list of {len(arguments)}: {_takes(arguments[0], links)}"
    if len(arguments) == 2 and origin is not tuple:
        return f"mapping of {_takes(arguments[0], links)} to {_takes(arguments[1], links)}"
    if arguments:
        return f"list of {_takes(arguments[0], links)}"
    bounds = " ".join(_bounds(metadata))
    return links.get(annotation) or f"{_WORDS.get(annotation, 'any value')} {bounds}".strip()


def _default(field):
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, "") or isinstance(field.default, BaseModel):
        return ""
    return "`" + json.dumps(to_jsonable_python(field.default)).replace('"', "") + "`"


def _section(model, links):
    lines = [f"## {_title(model)}", "", " ".join((inspect.getdoc(model) or "").split("\n\n")[0].split()), ""]
    lines += ["| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
    for name, field in model.model_fields.items():
        if not _title(model).startswith(f"{name}: "):
            takes = _takes(field.annotation, links, field.metadata)
            meaning = " ".join(key_descriptions(model).get(field.alias or name, "").split()).replace(
                "|", r"\|"
            )
            lines.append(f"| `{field.alias or name}` | {takes} | {_default(field)} | {meaning} |")
    return "\n".join(lines) + "\n"


def reference():
    models = []
    for root in roots():
        _collect(root, models)
    links = _links(models)
    contents = "Start at the config of a command: " + ", ".join(links[root] for root in roots()) + ".\n"
    return "\n".join([_OPENING, contents, *(_section(model, links) for model in models)])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
