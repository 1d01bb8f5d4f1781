"""The conservative interval of Bauer, Reuss and Singer (2012).

It holds the true SCR if the true losses' order statistics bracket it, and every scenario's own interval
holds at once. It needs no estimate of the density or the bias, and pays for that in length.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, stdtrit

from nestedscr.estimators.base import Target
from nestedscr.estimators.intervals import Error
from nestedscr.estimators.losses import Losses
from nestedscr.estimators.quantiles import quantile_rank
from nestedscr.numerics.arrays import Array

SCRAMBLINGS = 16
"""Of a scenario's Sobol' points, where a far quantile of Student's t needs the degrees of freedom."""
_TELLING_FREEDOM = 7
"""With fewer degrees of freedom, the bounds are too wide to be worth showing."""


@dataclass(frozen=True)
class MissChances:
    """The chance of missing the true SCR, split among its causes in the paper's shares."""

    outer: float
    time_zero: float
    screening: float
    inner: float

    @classmethod
    def split(cls, confidence: float, screened: bool = False) -> "MissChances":
        whole = 1 - confidence
        time_zero, screening = 0.01 * whole, 0.4 * whole * screened
        inner = 1 - (1 - 0.8 * whole) / ((1 - time_zero) * (1 - screening))
        return cls(0.2 * whole, time_zero, screening, inner)

    def inner_width(self, freedom: Array, scenarios: Array | float) -> Array:
        """Standard errors on each side of a loss, such that all the scenarios' intervals hold together."""
        return np.asarray(-stdtrit(freedom, -np.expm1(math.log1p(-self.inner) / scenarios) / 2))

    def time_zero_width(self, freedom: Array | float) -> Array:
        return np.asarray(-stdtrit(freedom, self.time_zero / 2))


def bracketing_ranks(level: float, count: int, risk: float) -> tuple[int, int]:
    """The closest ranks around the quantile's whose losses hold the true quantile, except with this risk.

    A rank outside 1 to `count` means that the sample is too small to bound that side.
    """
    middle = quantile_rank(level, count)

    def below(rank: int) -> float:
        return float(bdtr(min(rank - 1, count), count, level)) if rank > 0 else 0.0

    def holds(reach: int) -> bool:
        return below(middle + reach) - below(middle - reach) >= 1 - risk

    reach = bisect_left(range(count + 1), True, key=holds)
    return middle - reach, middle + reach


@dataclass(frozen=True)
class ConservativeBounds:
    """A side that the run is too small to bound is None."""

    low: float | None = None
    high: float | None = None
    is_telling: bool = False
    """With only a few paths or scramblings in a scenario, Student's t makes the bounds absurdly wide."""

    def details(self) -> dict[str, float | None]:
        return {"conservative_low": self.low, "conservative_high": self.high}

    def notes(self) -> dict[str, dict[str, float | int | str]]:
        if self.low is None or self.high is None or not self.is_telling:
            return {}
        return {"Conservative interval": {"From": self.low, "To": self.high}}


def conservative_interval(
    losses: Losses, today: Error, target: Target, screened_from: int = 0
) -> ConservativeBounds:
    """After screening, `losses` are those of the survivors among `screened_from` scenarios."""
    size = losses.values.size
    count = screened_from or size
    risks = MissChances.split(target.confidence, screened_from > 0)
    distinct = np.unique(losses.freedom)
    widths = risks.inner_width(distinct, size)[distinct.searchsorted(losses.freedom)]
    half = widths * np.sqrt(losses.variances) + risks.time_zero_width(today.freedom) * today.size

    def bound(rank: int, side: int) -> float | None:
        index = rank - (count - size) - 1
        return float(np.partition(losses.values + side * half, index)[index]) if 0 <= index < size else None

    low, high = bracketing_ranks(target.level, count, risks.outer)
    return ConservativeBounds(bound(low, -1), bound(high, +1), bool(distinct[0] >= _TELLING_FREEDOM))
