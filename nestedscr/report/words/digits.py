"""Figures without the digits that their error makes meaningless."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from nestedscr.numerics.ratios import ROUNDING, solvency_ratio
from nestedscr.report.words.text import MISSING, figure, fixed, interval_text, magnitude, percent
from nestedscr.store.repeats import Group
from nestedscr.store.stored import Row

Shown = tuple[str, str]
"""A figure and its standard error, which is empty where there is none or it rounds to 0."""


@dataclass(frozen=True)
class Digits:
    places: int
    """After the point; -3 rounds to thousands."""

    @classmethod
    def of(cls, error: float | None, *values: float | None) -> "Digits":
        """Two digits of the error. An exact figure gets at least six, and one of unknown error four."""
        scale = max((abs(value) for value in values if value), default=0.0)
        if error is None:
            return cls(
                min(3 - magnitude(next((v for v in values if v and abs(v) > ROUNDING * scale), 0)), 12)
            )
        return cls(
            min(1 - magnitude(error) if error > ROUNDING * scale else max(5 - magnitude(scale), 0), 12)
        )

    @classmethod
    def of_row(cls, row: Row) -> "Digits":
        return cls.of(row["standard_error"], row["scr"], row["own_funds"])

    def for_shortfall(self, details: Mapping[str, Any]) -> "Digits":
        """No more than the expected shortfall's own error allows, where the estimator states one."""
        error = details.get("expected_shortfall_error")
        return Digits(min(self.places, Digits.of(error).places)) if error else self

    def __call__(self, value: float | None, *, signed: bool = False) -> str:
        return fixed(value, self.places, signed=signed and bool(round(value or 0, self.places)))

    def with_error(self, value: float | None, error: float | None, *, signed: bool = False) -> Shown:
        return self(value, signed=signed), self(error) if error and round(error, self.places) else ""

    def named(
        self, figures: Mapping[str, Any], name: str, sign: float = 1.0, *, signed: bool = False
    ) -> Shown:
        """From a stored record, in which a figure's error has its name and `_standard_error`."""
        value = figures[name]
        return self.with_error(value and sign * value, figures.get(f"{name}_standard_error"), signed=signed)

    def interval(self, row: Row) -> str:
        return interval_text(row["ci_low"], row["ci_high"], self.places)

    def shortfall_interval(self, row: Row) -> str:
        """Runs of the first release have none."""
        low, high = row.get("expected_shortfall_low"), row.get("expected_shortfall_high")
        return interval_text(low, high, self.places)


def exceedance_table(rows: Iterable[Row], interval: str) -> tuple[list[str], list[list[str]]]:
    """The headings, and a line for each estimator and each of the config's `thresholds`."""
    lines = [[row["name"], *_exceedance_cells(one)] for row in rows for one in row.get("exceedance") or ()]
    return ["Estimator", "Loss of at least", "Probability", interval], lines


def _exceedance_cells(entry: Row) -> list[str]:
    """A threshold as it was typed, its probability and the interval, to two digits of half its width."""
    low, high = entry["ci_low"], entry["ci_high"]
    has_interval = low is not None and high is not None
    size = (high - low) / 2 if has_interval else entry["probability"] / 10
    places = max(1 - magnitude(100 * size), 0) if size > ROUNDING else 2
    interval = f"{percent(low, places)} to {percent(high, places)}" if has_interval else MISSING
    return [f"{entry['threshold']:z,.15g}", percent(entry["probability"], places), interval]


def amount(value: float, error: float | None) -> Shown:
    """A figure of a solvency position. An exact 3 stays 3."""
    digits = Digits(min(Digits.of(error, value).places, Digits.of(0, value).places) if value else 0)
    digits = Digits(0) if not error and value == round(value) else digits
    return digits.with_error(value, error)


def ratio(value: float | None, error: float | None) -> str:
    return percent(value, 0 if error is not None and error >= 0.1 else 1)


def ratio_of(own_funds: float | None, scr: float | None, error: float | None) -> str:
    """`error` is the SCR's."""
    value = solvency_ratio(own_funds, scr)
    return ratio(value, abs(value * error / scr) if value and error and scr else None)


def group_ratio(group: Group) -> str:
    """The ratio of the means over repeats. That of a position is marked where it is incomplete."""
    mark = "" if group.rows[0].get("complete", True) else "* "
    return mark + ratio_of(group.mean("own_funds"), group.mean("scr"), group.standard_error)


def column(values: Iterable[object]) -> list[str]:
    """Of a table whose errors are unknown: four digits each."""
    return [
        f"{value:z,.4g}" if isinstance(value, float) and abs(value) < 9999 else figure(value)
        for value in values
    ]
