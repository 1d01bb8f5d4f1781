"""Traces pydantic's errors back to the values that were typed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from nestedscr.config.tree import Key, Node
from nestedscr.errors import InputError

UNKNOWN_KEY = ("extra_forbidden", "invalid_key")
_MAX_TRACED = 2000


@dataclass(frozen=True)
class Fault:
    error: ErrorDetails
    key: Key
    """Where the value is in the config. For a missing key, the section that lacks it."""
    labels: tuple[int, ...]
    """The positions in the error's location that name a member of a union, and no key."""
    alternatives: tuple[ErrorDetails, ...] = ()
    """What the other members of a union expected, when the value fits none."""

    @property
    def kind(self) -> str:
        return self.error["type"]

    @property
    def is_about_key(self) -> bool:
        return self.error["loc"][-1:] == ("[key]",)

    @property
    def is_wrong_type(self) -> bool:
        return self.kind.endswith(("_type", "_parsing")) or self.kind in ("literal_error", "is_instance_of")

    @property
    def full_key(self) -> Key:
        cause = self.error.get("ctx", {}).get("error")
        if self.kind == "missing":
            return (*self.key, self.error["loc"][-1])
        if self.kind.startswith("union_tag") and self.discriminator:
            return (*self.key, self.discriminator)
        return (*self.key, *cause.key) if isinstance(cause, InputError) else self.key

    @property
    def discriminator(self) -> str | None:
        name = str(self.error.get("ctx", {}).get("discriminator", ""))
        return name.strip("'") if name.startswith("'") else None


def trace(failure: ValidationError, root: Node) -> list[Fault]:
    faults = _choose_members([_place(error, root) for error in failure.errors()[:_MAX_TRACED]], 0)
    parents = {fault.key[:length] for fault in faults for length in range(len(fault.key))}
    # A list is also reported as too short when its items were refused.
    return [fault for fault in faults if not (fault.kind == "too_short" and fault.key in parents)]


def _place(error: ErrorDetails, root: Node) -> Fault:
    """Of the ways to read the location as keys and labels, take one that ends at the refused value."""
    location = error["loc"][:-1] if error["type"] == "missing" else error["loc"]

    def fit(reading: tuple[Key, tuple[int, ...]]) -> tuple[bool, int]:
        return _is_same(root.at(reading[0]), error["input"]), len(reading[0])

    return Fault(error, *max(_readings(root, location, 0), key=fit))


def _is_same(node: Node, value: Any) -> bool:
    if isinstance(node.value, dict):
        return isinstance(value, dict) and value.keys() == node.value.keys()
    return isinstance(value, list) if isinstance(node.value, list) else node.value is value


def _readings(node: Node, location: Key, position: int) -> Iterator[tuple[Key, tuple[int, ...]]]:
    if position == len(location):
        yield (), ()
        return
    part = location[position]
    if isinstance(node.value, dict) and part not in node.value:
        part = next((name for name in node.value if str(name) == part), part)
    if (child := node.child(part)) is not None:
        yield from (((part, *key), labels) for key, labels in _readings(child, location, position + 1))
    yield from ((key, (position, *labels)) for key, labels in _readings(node, location, position + 1))


def _choose_members(faults: list[Fault], position: int) -> list[Fault]:
    """A union reports the errors of all its members: keep those of the member that was meant."""
    kept: list[Fault] = []
    keys: dict[Any, list[Fault]] = defaultdict(list)
    members: dict[Any, list[Fault]] = defaultdict(list)
    for fault in faults:
        if position >= len(fault.error["loc"]) or fault.error["loc"][position] == "[key]":
            kept.append(fault)
        else:
            (members if position in fault.labels else keys)[fault.error["loc"][position]].append(fault)
    for group in keys.values():
        kept += _choose_members(group, position + 1)
    if members:
        kept += _best([_choose_members(group, position + 1) for group in members.values()], position)
    return kept


def _best(members: list[list[Fault]], position: int) -> list[Fault]:
    def rejects_outright(member: list[Fault]) -> bool:
        first = member[0]
        return first.is_wrong_type and set(range(position, len(first.error["loc"]))) <= set(first.labels)

    plausible = [member for member in members if not rejects_outright(member)]
    if plausible:
        return min(plausible, key=lambda member: sum(f.kind in ("missing", *UNKNOWN_KEY) for f in member))
    errors = [error for member in members for error in (member[0].error, *member[0].alternatives)]
    return [replace(members[0][0], alternatives=tuple(errors[1:]))]
