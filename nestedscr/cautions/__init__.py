"""Warnings, each a sentence with a stable code by which a config or a script can act on it.

The class is called `Caution` because Python has a `Warning` of its own. Users read "warning" everywhere.
"""

from typing import Self

from nestedscr.cautions import business, capital, estimators, inputs, market, runs
from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    code: entry
    for area in (inputs, market, business, estimators, capital, runs)
    for code, entry in area.CODES.items()
}
"""Every code. A released one keeps its name and its meaning, though its sentences may be reworded."""


class Caution(str):
    """A warning's sentence, which also knows its code. It is a `str`, as released warnings are."""

    code: str

    def __new__(cls, code: str, sentence: str) -> Self:
        if code not in CODES:
            raise ValueError(f"{code!r} is not among the warning codes")
        caution = super().__new__(cls, sentence)
        caution.code = code
        return caution

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))

    def about(self, place: str) -> "Caution":
        """The same warning, led by the file, key or fund that it concerns."""
        return Caution(self.code, f"{place}: {self}")

    def followed_by(self, words: str) -> "Caution":
        """The same warning with more words at its end. Adding text with `+` would lose the code."""
        return Caution(self.code, f"{self} {words}")
