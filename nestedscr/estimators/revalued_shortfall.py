"""What revalued scenarios in a proxy's tail say about the true expected shortfall.

No set of scenarios has a higher mean loss than the true tail, so the true mean over the proxy's tail is a
lower bound. And c + E[(loss - c)+] / (1 - level) is an upper bound for every c. The two meet where the proxy
ranks the scenarios rightly, and neither needs the proxy's error to be smooth.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from nestedscr.estimators.intervals import Error, combined, margin
from nestedscr.estimators.quantiles import Tail
from nestedscr.numerics.arrays import Array, Indices


def far_tail_places(losses: Array, level: float, count: int) -> Indices:
    """Where in `losses` scenarios throughout the tail are. They crowd at its end, where a proxy errs most."""
    size = max(round(losses.size * (1 - level)), 1)
    top = np.argpartition(losses, -size)[-size:]
    ranks = np.unique((size * np.linspace(0, 1, count, endpoint=False) ** 2).astype(np.intp))
    return np.asarray(top[np.lexsort((top, -losses[top]))][ranks])


def outer_error(losses: Array, tail: Tail, scrambling: int | None) -> Error:
    """Of the expected shortfall over outer scenarios: independent, or scramblings of so many points each."""
    size = scrambling or 1
    excess = np.maximum(losses[: losses.size // size * size] - tail.quantile, 0) / (1 - tail.level)
    means = excess.reshape(-1, size).mean(axis=1)
    return Error(float(means.std(ddof=1)) / math.sqrt(means.size), min(means.size - 1, tail.freedom))


@dataclass(frozen=True)
class RevaluedShortfall:
    """The two bounds as the revalued scenarios estimate them, with the errors of those estimates."""

    low: float
    high: float
    low_error: Error
    high_error: Error

    @classmethod
    def of(
        cls, losses: Array, level: float, scr: float, proxy: Array, revalued: Array, variances: Array | None
    ) -> Self:
        """`losses` are the proxy's in all outer scenarios, and `proxy` in those that were revalued.

        `variances` are those of the revalued losses, where they are known.
        """
        order = np.argsort(proxy, kind="stable")
        proxy, revalued = proxy[order], revalued[order]
        size = max(round(losses.size * (1 - level)), 1)
        worst = np.partition(losses, -size)[-size:]
        in_tail = _shares(proxy, worst) / size
        everywhere = _shares(proxy, losses[losses >= min(proxy[0], worst.min())]) / size
        # Past the last revalued scenario there is only the proxy's word, which may be wholly wrong.
        unseen = float(np.maximum(worst - proxy[-1], 0).mean())
        # A gap's distance from the mean of its two neighbours shows noise and scatter together.
        gaps = np.pad(revalued - proxy, 1, "reflect")
        squares = (gaps[1:-1] - (gaps[2:] + gaps[:-2]) / 2) ** 2 / 1.5
        variance = float(in_tail**2 @ squares)
        if variances is not None:
            variance = max(variance, float(in_tail**2 @ variances[order]))
        freedom = max(float(np.sum(in_tail**2) ** 2 / np.sum(in_tail**4)), 2.0)
        error = combined([Error(math.sqrt(variance), freedom), Error(unseen / 2)])
        excess = np.maximum(revalued - scr, 0)
        entering = Error(float(np.linalg.norm((everywhere - in_tail) * excess)))
        low, high = float(in_tail @ revalued), scr + float(everywhere @ excess)
        return cls(low + unseen, max(low, high) + unseen, error, combined([error, entering]))

    def bounds(self, shared: list[Error], confidence: float) -> tuple[float, float]:
        """`shared` are the errors that revaluing does not touch, such as that of own funds today."""
        below, above = (
            margin(combined([*shared, one]), confidence) for one in (self.low_error, self.high_error)
        )
        return self.low - below, self.high + above


def _shares(proxy: Array, losses: Array) -> Array:
    """How many of the `losses` each revalued scenario stands for, when interpolating between them."""
    distinct, owners, ties = np.unique(proxy, return_inverse=True, return_counts=True)
    places = np.interp(losses, distinct, np.arange(distinct.size))
    below, part = places.astype(np.intp), places % 1
    counts = np.bincount(below, 1 - part, distinct.size + 1) + np.bincount(below + 1, part, distinct.size + 1)
    return np.asarray(counts[owners] / ties[owners])
