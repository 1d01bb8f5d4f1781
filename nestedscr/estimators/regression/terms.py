"""The terms of a proxy, and how a list of them is evaluated on many points."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.numerics.arrays import Array

Features = Mapping[str, Array]
"""Each name's values, one for each point."""

Node = float | str | tuple["Node", ...]
"""A number, a feature's name, or the name of an operation followed by its operands."""

PLAIN_NAME = re.compile(r"[^\W\d]\w*")
FUNCTIONS: dict[str, np.ufunc] = {
    "abs": np.absolute,
    "exp": np.exp,
    "log": np.log,
    "max": np.maximum,
    "min": np.minimum,
    "sqrt": np.sqrt,
}
_OPERATIONS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    **FUNCTIONS,
}
_MOST_MULTIPLIED = 16
"""Whole powers up to this are worked out by multiplying, which beats the general power until about here."""
BLOCK_CELLS = 2**17
"""Values of terms that are held at once: a megabyte, which stays in the processor's cache."""


@dataclass(frozen=True)
class Term:
    text: str
    """What `parse_term` reads back as this term."""
    tree: Node

    @property
    def names(self) -> tuple[str, ...]:
        """The features that it uses."""
        return tuple(dict.fromkeys(_names(self.tree)))


CONSTANT = Term("1", 1.0)


def _names(node: Node) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, tuple):
        for operand in node[1:]:
            yield from _names(operand)


def written_name(name: str) -> str:
    """A name as a term spells it: in square brackets unless it is a plain word."""
    return name if PLAIN_NAME.fullmatch(name) else "[" + name.replace("]", "]]") + "]"


def point_count(features: Features) -> int:
    return len(next(iter(features.values()), ()))


class Program:
    """Terms as a list of array operations, in which a part that several share is computed once."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._slots: dict[Node, int] = {}
        self._steps: list[float | str | tuple[Callable[..., Array], list[int]]] = []
        self._outputs = [self._slot(term.tree) for term in terms]

    def _slot(self, node: Node) -> int:
        if isinstance(node, tuple) and node[0] == "^" and node[2] in range(1, _MOST_MULTIPLIED + 1):
            # Multiplying is many times faster than a general power, and reuses the lower ones.
            base, power = node[1:]
            assert isinstance(power, float)
            return self._slot(base if power == 1 else ("*", ("^", base, power - 1), base))
        if node not in self._slots:
            if isinstance(node, tuple):
                self._steps.append((_OPERATIONS[str(node[0])], [self._slot(operand) for operand in node[1:]]))
            else:
                self._steps.append(node)
            self._slots[node] = len(self._steps) - 1
        return self._slots[node]

    def blocks(self, features: Features, count: int) -> Iterator[tuple[slice, Array]]:
        """Runs of points, each with its terms' values, a row per term. An undefined value is NaN."""
        size = max(BLOCK_CELLS // (len(self._steps) + 1), 4096)
        for start in range(0, count, size):
            part = slice(start, min(start + size, count))
            yield part, self._rows(features, part)

    def _rows(self, features: Features, part: slice) -> Array:
        slots: list[Array | float] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, tuple):
                    slots.append(step[0](*[slots[operand] for operand in step[1]]))
                else:
                    slots.append(np.asarray(features[step][part], float) if isinstance(step, str) else step)
        rows = np.empty((len(self._outputs), part.stop - part.start))
        for row, slot in zip(rows, self._outputs, strict=True):
            row[:] = slots[slot]
        return rows
