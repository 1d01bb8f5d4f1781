"""A config as it was typed: values that remember their place and their spelling."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from nestedscr.errors import InputError, did_you_mean

Key = tuple[Any, ...]
"""The mapping keys and list indices that lead to a value."""

MAX_DEPTH = 30


@dataclass(frozen=True, slots=True)
class Node:
    value: Any
    """A scalar, a list of nodes, or a dict of nodes."""
    place: str
    text: str | None = None
    """How a number or truth value was spelt, for a field that turns out to want text."""
    key_text: str | None = None
    """The same for the key that this node stands under."""

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: child.plain() for key, child in self.value.items()}
        if isinstance(self.value, list):
            return [child.plain() for child in self.value]
        return self.value

    def child(self, part: Any) -> "Node | None":
        if isinstance(self.value, dict):
            return self.value.get(part)
        if isinstance(self.value, list) and isinstance(part, int) and 0 <= part < len(self.value):
            return self.value[part]  # type: ignore[no-any-return]
        return None

    def at(self, key: Key) -> "Node":
        """The node at `key`, or the nearest one above it that exists."""
        child = self.child(key[0]) if key else None
        return self if child is None else child.at(key[1:])

    def put(self, key: Key, node: "Node") -> "Node":
        """A copy with `node` at `key`. Nodes never change, so an alias of the old value keeps it."""
        if not key:
            return replace(node, key_text=self.key_text)
        child = (self.child(key[0]) or Node(None, node.place)).put(key[1:], node)
        if isinstance(self.value, list):
            return replace(self, value=[*self.value[: key[0]], child, *self.value[key[0] + 1 :]])
        return replace(self, value={**(self.value or {}), key[0]: child})


def from_python(value: Any, place: str, depth: int = 0) -> Node:
    """The tree of a config that was given as dicts and lists. Other objects pass through as they are."""
    if depth > MAX_DEPTH:
        raise InputError(f"{place}: nested more than {MAX_DEPTH} deep")
    if isinstance(value, BaseModel):
        # Only a config that holds an instance pays for loading the businesses.
        from nestedscr.business.python import as_section

        value = as_section(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return Node({key: from_python(item, place, depth + 1) for key, item in value.items()}, place)
    if isinstance(value, list | tuple | range):
        return Node([from_python(item, place, depth + 1) for item in value], place)
    return Node(value, place, str(value) if isinstance(value, int | float) else None)


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def find_key(root: Node, path: str) -> Key:
    """The key that `a.b.0.c` means in this config. It may lead into sections that do not exist yet."""
    parts = [part.strip() for part in path.split(".")]
    if not all(parts) or len(parts) > MAX_DEPTH:
        raise InputError(f"expected a key such as business.term or estimators.0.outer, not {path[:80]!r}")
    if parts[0] == "sweep" and len(parts) > 3:
        parts = [*parts[:2], ".".join(parts[2:])]
    key: Key = ()
    node = root
    for part in parts:
        step = _step(node, part, key)
        key, node = (*key, step), node.child(step) or Node(None, root.place)
    return key


def _step(node: Node, part: str, key: Key) -> Any:
    is_index = part.isascii() and part.isdigit() and len(part) < 10
    if isinstance(node.value, list):
        if is_index and int(part) <= len(node.value):
            return int(part)
        count = len(node.value)
        raise InputError(
            f"{dotted(key)} is a list of {count}, counted from 0; expected an index below {count}, "
            f"or {count} to add an item, not {part!r}"
        )
    if isinstance(node.value, dict):
        spelt = {child.key_text or str(name): name for name, child in node.value.items()}
        return spelt.get(part, int(part) if is_index else part)
    if node.value is not None:
        raise InputError(f"{dotted(key)} is a single value and has no {part!r}; set {dotted(key)} as a whole")
    return int(part) if is_index else part


def put_at_path(root: Node, path: str, node: Node) -> Node:
    """Replace the value at a dotted path. A missing section is made: a list where its key is 0."""
    key = find_key(root, path)
    for length, part in enumerate(key):
        above = root.at(key[:length])
        is_missing = above.value is None or (length > 0 and above is root.at(key[: length - 1]))
        if part == 0 and is_missing:
            root = root.put(key[:length], Node([], node.place))
    return root.put(key, node)


def suggestion(word: Any, choices: list[str]) -> str:
    """The nearest of the choices, when one is near, and then all of them."""
    return f"{did_you_mean(word, choices)}expected one of: {', '.join(choices)}"
