"""Weighted Sobol' sets of outer scenarios, ranked by a proxy and thickest where its tail is.

Here and in the rest of `auto` a loss leaves out own funds today, a constant that is added at the end.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from nestedscr.estimators.auto.guide import Guide
from nestedscr.estimators.quantiles import normal_density
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.sobol import MAX_POINTS
from nestedscr.simulation.simulation import Scenarios, Simulation

_SCRAMBLINGS = 16
_EDGES = np.concatenate([[-np.inf], np.linspace(-5.5, 5.5, 45), [np.inf]])
_STEP = 0.3


@dataclass(frozen=True)
class Ranked:
    """Scenarios with their probabilities and proxy losses. Each scrambling is a run of equal length."""

    scenarios: Scenarios
    weights: Array
    losses: Array
    level: float
    scramblings: int

    @cached_property
    def order(self) -> Indices:
        """From the largest proxy loss down."""
        return np.argsort(-self.losses)

    @cached_property
    def _beyond(self) -> Array:
        return np.cumsum(self.weights[self.order])

    def at_score(self, shift: float = 0.0) -> float:
        """The proxy's quantile at the level's normal score plus `shift`."""
        place = self._beyond.searchsorted(ndtr(-ndtri(self.level) - shift))
        return float(self.losses[self.order[min(place, self.order.size - 1)]])

    @property
    def slope(self) -> float:
        """Of the quantile against its normal score: a normal loss's standard deviation."""
        return (self.at_score(_STEP) - self.at_score(-_STEP)) / (2 * _STEP)

    def tail_scale(self, blur: float = 0.0) -> float:
        """The distance over which the tail's probability falls by e, under errors of deviation `blur`."""
        return math.hypot(self.slope, blur) * (1 - self.level) / normal_density(ndtri(self.level))


def widened(simulation: Simulation, count: int, level: float, stream: str) -> tuple[Scenarios, Array]:
    """Scenarios spread wider than the real world's, so that every tail holds some, and their weights."""
    lead = simulation.model.shape(today=True).lead_draws
    spread = 1 + max(ndtri(level), 2.0) / 2.5 / math.sqrt(max(lead, 4))
    shocks = simulation.sobol_scenarios(count, stream).shocks
    squares = np.square(shocks[:lead], dtype=np.float64).sum(axis=0)
    shocks[:lead] *= np.float32(spread)
    return Scenarios.from_shocks(shocks), spread**lead * np.exp((1 - spread**2) * squares / 2) / count


def aimed(
    simulation: Simulation, scouts: Ranked, guide: Guide, count: int, blur: float, stream: str
) -> Ranked:
    """Turn the first Sobol' dimension toward the scouts' tail, and crowd its points where that tail lies."""
    lead = simulation.model.shape(today=True).lead_draws
    in_tail = scouts.losses >= scouts.at_score() - 0.3 * scouts.tail_scale() - 2 * blur
    shocks, weights = scouts.scenarios.shocks[:lead].astype(np.float64), scouts.weights
    # Second moments, not the mean, so that a loss in both tails of one driver is found too.
    moments = (shocks * (weights * in_tail)) @ shocks.T / weights[in_tail].sum()
    sizes, axes = np.linalg.eigh(moments)
    axes = axes[:, np.argsort(-np.abs(sizes - 1), kind="stable")]
    real, wanted = np.diff(ndtr(_EDGES)), _wanted_shares(axes[:, 0] @ shocks, weights, in_tail)

    scramblings = max(_SCRAMBLINGS, count // MAX_POINTS)
    points = simulation.sobol_scenarios(count // scramblings, stream, scramblings).shocks
    uniform, steps = ndtr(points[0].astype(np.float64)), np.append(0, np.cumsum(wanted))
    points[0] = ndtri(np.interp(uniform, steps, ndtr(_EDGES)).clip(1e-12, 1 - 1e-12))
    points[:lead] = axes.astype(np.float32) @ points[:lead]
    scenarios = Scenarios.from_shocks(points)
    ratios = (real / wanted)[steps[1:-1].searchsorted(uniform)]
    losses = guide.losses(simulation.describe(scenarios))
    return Ranked(scenarios, ratios / len(scenarios), losses, scouts.level, scramblings)


def _wanted_shares(places: Array, weights: Array, in_tail: NDArray[np.bool_]) -> Array:
    """Of the points, by bin along the first axis. A quarter ignore the proxy, in case it is wrong."""
    real = np.diff(ndtr(_EDGES))
    hit, seen = (
        np.convolve(np.histogram(places, _EDGES, weights=part)[0], [0.2, 1, 0.2], "same")
        for part in (weights * in_tail, weights)
    )
    useful = real * np.sqrt(np.divide(hit, seen, out=np.ones_like(hit), where=seen > 0))
    return np.asarray(0.75 * useful / useful.sum() + 0.15 * real + 0.1 * np.diff(ndtr(_EDGES / 1.8)))


def pick(ranked: Ranked, appeal: Array, count: int, start: float) -> tuple[Indices, Array]:
    """At most `count` scenarios, with chances in proportion to weight x appeal, and their new weights.

    They are evenly spaced in the proxy's order, from a uniform random `start`.
    """
    sizes = (ranked.weights * appeal)[ranked.order]
    chances = (sizes > 0).astype(np.float64)
    if count < chances.sum():
        is_certain = np.zeros(sizes.size, bool)
        for _ in range(4):
            chances = sizes * (max(count - is_certain.sum(), 0) / sizes[~is_certain].sum())
            is_certain |= chances >= 1
        chances[is_certain] = 1
    places = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + start), prepend=0))[:count]
    chosen = ranked.order[places]
    return chosen, ranked.weights[chosen] / chances[places]
