"""Scenarios as a proxy sees them: a key and the risk factors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from nestedscr.cautions import Caution
from nestedscr.inputs.tables.table import Table
from nestedscr.numerics.arrays import Array, Indices

KEY = "scenario"
SPOT_RATE = "spot_rate_"


@dataclass(frozen=True)
class Points:
    keys: NDArray[Any]
    factors: Mapping[str, Array]
    scrambling: int | None = None
    """The size of each scrambling, where they are Sobol' points."""

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, places: Indices) -> Self:
        factors = {name: values[places] for name, values in self.factors.items()}
        return replace(self, keys=self.keys[places], factors=factors, scrambling=None)

    def table(self, **columns: NDArray[Any]) -> dict[str, NDArray[Any]]:
        taken = {KEY, *columns}
        factors = {
            f"factor_{name}" if name in taken else name: values for name, values in self.factors.items()
        }
        return {KEY: self.keys, **factors, **columns}

    def outside(self, ranges: Mapping[str, tuple[float, float]]) -> dict[str, NDArray[np.bool_]]:
        """For each factor with a range, the scenarios beyond it."""
        return {
            name: (self.factors[name] < low) | (self.factors[name] > high)
            for name, (low, high) in ranges.items()
            if name in self.factors
        }


@dataclass(frozen=True)
class Reading:
    """What was understood of a file."""

    facts: Mapping[str, str]
    warnings: tuple[Caution, ...]

    @classmethod
    def of(cls, table: Table, facts: Mapping[str, str], *warnings: Caution) -> Self:
        if table.rows_below:
            sentence = f"{table.source}: left out {table.rows_below}, as a summary or a note."
            warnings += (Caution("summary_row", sentence),)
        return cls(table.summary() | dict(facts), (*warnings, *table.choices.warnings()))


@dataclass(frozen=True)
class Valued:
    """Scenarios with the other system's results."""

    points: Points
    own_funds: Array
    standard_errors: Array | None
    source: str
    """Which columns were read, in words."""
    readings: Mapping[str, Reading]
    """By each file's key in the config."""
    unused: str = ""
    """The columns of fitting scenarios that were not taken as factors, unless the config chose those."""


def listed(keys: Iterable[object], most: int = 10) -> str:
    texts = [str(key)[:40] or "(empty)" for key in keys]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
