"""What to tell the person whose config was refused: the place, the key and what would be accepted."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from nestedscr.config.faults import UNKNOWN_KEY, Fault
from nestedscr.config.tree import Key, Node, dotted, suggestion
from nestedscr.parameters import key_descriptions

MAX_SHOWN = 10

_FLAGS = ("workers", "cluster", "out")
"""They say where a command runs and change no result, so a config does not hold them."""
_SECTION = "a section of keys and values"
_EXPECTED = {
    "bool": "true or false",
    "date": "a date such as 2025-12-31",
    "dict": _SECTION,
    "float": "a number",
    "int": "a whole number",
    "list": "a list",
    "model": _SECTION,
    "path": "a file's name",
    "string": "text",
    "tuple": "a list",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def explain(faults: list[Fault], root: Node, model: type[BaseModel]) -> str:
    ordered = sorted(faults, key=lambda fault: fault.kind not in UNKNOWN_KEY)
    lines = [
        located(root, fault.full_key, _message(fault, faults, root, model)) for fault in ordered[:MAX_SHOWN]
    ]
    more = [f"and {len(faults) - MAX_SHOWN:,} more"] if len(faults) > MAX_SHOWN else []
    return "\n".join([*dict.fromkeys(lines), *more])


def located(root: Node, key: Key, message: str) -> str:
    return ": ".join(filter(None, (root.at(key).place, dotted(key)[:200], message)))


def _message(fault: Fault, faults: list[Fault], root: Node, model: type[BaseModel]) -> str:
    error, context = fault.error, fault.error.get("ctx", {})
    if fault.kind in UNKNOWN_KEY:
        return _unknown_key(fault, faults, root, model)
    if fault.kind == "missing":
        texts = (
            key_descriptions(each).get(str(error["loc"][-1])) for each in _models(model, error["loc"][:-1])
        )
        return "missing" + next((f"; it is required. {text}" for text in texts if text), "")
    if fault.kind == "union_tag_invalid":
        tag, tags = context["tag"], _words(context["expected_tags"])
        if root.at(fault.full_key).value is None:
            return f"has no value; expected one of: {', '.join(tags)}"
        return f"unknown: {tag[:60]!r}; {suggestion(tag, tags)}"
    if fault.kind == "union_tag_not_found" and fault.discriminator:
        tags = [tag for member in _models(model, error["loc"]) for tag in _tags(member, fault.discriminator)]
        return f"missing; expected one of: {', '.join(tags)}" if tags else "missing"
    if fault.kind in ("value_error", "assertion_error"):
        return str(context["error"])
    typed = _shown(error["input"], None if fault.is_about_key else root.at(fault.key).text)
    if fault.kind == "literal_error" and not fault.alternatives:
        return f"unknown: {typed}; {suggestion(error['input'], _words(context['expected']))}"
    expected = dict.fromkeys(_expected(each) for each in (error, *fault.alternatives))
    if fault.kind in ("too_short", "too_long"):
        typed = str(context["actual_length"] or "none")
    return f"expected {', or '.join(expected)}, not {typed}{_advice(fault, model)}"


def _advice(fault: Fault, model: type[BaseModel]) -> str:
    """How to write a section, or a list of sections, where something else stands."""
    names = list(_fields(model, fault.error["loc"]))
    if fault.alternatives or not names:
        return ""
    if fault.kind in ("list_type", "tuple_type") and isinstance(fault.error["input"], dict):
        return "; start each item with `- `"
    if fault.kind != "model_type":
        return ""
    if "file" in names and isinstance(fault.error["input"], str):
        return "; name a file as {file: ...}"
    return f"; its keys are: {', '.join(names)}"


def _expected(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "literal_error":
        return f"one of: {', '.join(_words(context['expected']))}"
    if kind == "finite_number":
        return "a finite number"
    if kind in ("too_short", "too_long", "string_too_short", "string_too_long"):
        bound = (
            f"at least {context['min_length']}"
            if "min_length" in context
            else f"at most {context['max_length']}"
        )
        noun = "character" if kind.startswith("string") else "item"
        return f"{bound} {noun}{'' if bound.endswith(' 1') else 's'}"
    for name, words in _BOUNDS.items():
        if name in context:
            return f"a value {words} {_number(context[name])}"
    general = re.sub(r"^\w+ should (be )?", "", error["msg"])
    return general if kind == "string_pattern_mismatch" else _EXPECTED.get(kind.split("_")[0], general)


def _number(value: Any) -> str:
    return (
        f"{value:_}" if isinstance(value, int) else f"{value:g}" if isinstance(value, float) else str(value)
    )


def _words(quoted: str) -> list[str]:
    return [word.strip("'") for word in re.split(r", | or ", quoted)]


def _shown(value: Any, text: str | None) -> str:
    if value is None:
        return "an empty value"
    if isinstance(value, dict | list):
        return "a section" if isinstance(value, dict) else "a list"
    return (text or repr(value))[:60]


def _unknown_key(fault: Fault, faults: list[Fault], root: Node, model: type[BaseModel]) -> str:
    node, location = root.at(fault.key), fault.error["loc"]
    if node.value is None and str(location[-1])[:1].isdigit():
        return "unknown key; inside { } a comma ends a value, so write numbers as 0.035 and 100_000"
    if node.value is None and ":" in str(location[-1]):
        return "unknown key; put a space after the colon"
    if len(location) == 1 and location[0] in _FLAGS:
        return f"unknown key; give it on the command line, as --{location[0]}"
    # The fields of a class that is chosen during validation are known only by their absence.
    absent = [f.error["loc"] for f in faults if f.kind == "missing" and f.error["loc"][:-1] == location[:-1]]
    names = list(_fields(model, location[:-1])) or [str(missing[-1]) for missing in absent]
    return f"unknown key; {suggestion(location[-1], names)}" if names else "unknown key"


def _fields(model: type[BaseModel], location: Key) -> dict[str, FieldInfo]:
    return {name: field for found in _models(model, location) for name, field in _own_fields(found).items()}


def _own_fields(model: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _models(model: type[BaseModel], location: Key) -> list[type[BaseModel]]:
    """The classes that can stand at an error's location."""
    models = [model]
    for part in location:
        named = [each for each in models if part in _labels(each)]
        fields = [_own_fields(each)[part] for each in models if part in _own_fields(each)]
        if named and (len(models) > 1 or not fields):
            models = named
        elif fields:
            models = list(dict.fromkeys(found for field in fields for found in models_in(field.annotation)))
    return models


def _labels(model: type[BaseModel]) -> set[str]:
    """What pydantic may call this class as a member of a union."""
    tags = (_tags(model, name) for name in model.model_fields)
    return {model.__name__, *(choices[0] for choices in tags if len(choices) == 1)}


def _tags(model: type[BaseModel], name: str) -> list[str]:
    annotation = model.model_fields[name].annotation if name in model.model_fields else None
    return [str(tag) for tag in get_args(annotation)] if get_origin(annotation) is Literal else []


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The classes inside a type, through unions, lists and mappings."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    elif origin is not Literal:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from models_in(argument)
