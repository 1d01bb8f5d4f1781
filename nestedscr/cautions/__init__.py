"""Warnings, each a sentence with a stable code by which a config or a script can act on it.

The class is called `Caution` because Python has a `Warning` of its own. Users read "warning" everywhere.
"""

from collections.abc import Callable, Iterable
from typing import Self

from nestedscr.cautions import business, capital, estimators, inputs, market, proxy, runs
from nestedscr.cautions.entry import CodeEntry

AREAS = {
    "Configs and files": inputs.CODES,
    "Markets and calibration": market.CODES,
    "Businesses": business.CODES,
    "Estimates": estimators.CODES,
    "Proxies of another system": proxy.CODES,
    "The solvency position": capital.CODES,
    "Runs": runs.CODES,
}
CODES: dict[str, CodeEntry] = {code: entry for area in AREAS.values() for code, entry in area.items()}
"""Every code. A released one keeps its name and its meaning, though its sentences may be reworded."""


class Caution(str):
    """A warning's sentence, which also knows its code. It is a `str`, as released warnings are."""

    code: str

    def __new__(cls, code: str, sentence: str) -> Self:
        if code not in CODES:
            raise ValueError(f"{code!r} is not among the warning codes")
        return cls.stored(code, sentence)

    @classmethod
    def stored(cls, code: str, sentence: str) -> Self:
        """From a record, whose code may be one that only a later release knows."""
        caution = str.__new__(cls, sentence)
        caution.code = code
        return caution

    def __reduce__(self) -> tuple[Callable[[str, str], Self], tuple[str, str]]:
        return self.stored, (self.code, str(self))

    @property
    def labelled(self) -> str:
        """The sentence with its code, as users see it."""
        return f"{self} [{self.code}]"

    def about(self, place: str) -> "Caution":
        """The same warning, led by the file, key or fund that it concerns."""
        return Caution.stored(self.code, f"{place}: {self}")

    def followed_by(self, words: str) -> "Caution":
        """The same warning with more words at its end. Adding text with `+` would lose the code."""
        return Caution.stored(self.code, f"{self} {words}")


def first_of_each_kind(found: Iterable[tuple[str, Caution]]) -> list[Caution]:
    """From warnings with their places. Those that differ only in their figures are told once, and counted."""
    kinds: dict[str, list[Caution]] = {}
    for place, warning in found:
        kinds.setdefault("".join(filter(str.isalpha, warning)), []).append(warning.about(place))
    return [
        first.followed_by(f"(and {len(rest)} more like it)") if rest else first
        for first, *rest in kinds.values()
    ]
