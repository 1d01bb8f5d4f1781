"""Weighted Sobol' sets of outer scenarios, ranked by a proxy and thickest where its tail is."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.estimators.auto.proxy import LossProxy
from nestedscr.estimators.quantiles import normal_density
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.sobol import MAX_POINTS
from nestedscr.simulation.simulation import Scenarios, Simulation

_SCRAMBLINGS = 16
"""Their spread gives the outer error 15 degrees of freedom, which widens an interval by under a tenth."""
_BIN_EDGES = np.concatenate([[-np.inf], np.linspace(-5.5, 5.5, 45), [np.inf]])
"""In normal scores along the direction of the tail. Each bin gets its own share of the points."""
_SLOPE_STEP = 0.3
"""In normal scores. At 99.5% the slope is taken between the 98.9% and the 99.8% quantile."""
_DESCRIBED_CELLS = 2**22
"""Draws of the scenarios that are described at once, which bounds the memory with hundreds of risks."""
_REAL_SHARE, _DOUBTED_REAL_SHARE = 0.15, 0.5
"""Of an aimed set, the points that follow the real world, in case the proxy is wrong about the tail."""
_WIDE_SHARE, _WIDE_SPREAD = 0.1, 1.8
"""Likewise those that are spread so many times wider, to reach the far ends of both tails."""


@dataclass(frozen=True)
class RankedScenarios:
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
    def cumulative_weights(self) -> Array:
        """The probability of the first so many scenarios in that order, starting with none."""
        return np.append(0.0, np.cumsum(self.weights[self.order]))

    def quantile(self, shift: float = 0.0) -> float:
        """The proxy's quantile at the level's normal score plus `shift`."""
        place = self.cumulative_weights[1:].searchsorted(ndtr(-ndtri(self.level) - shift))
        return float(self.losses[self.order[min(place, self.order.size - 1)]])

    @property
    def slope(self) -> float:
        """Of the quantile against its normal score: a normal loss's standard deviation."""
        return (self.quantile(_SLOPE_STEP) - self.quantile(-_SLOPE_STEP)) / (2 * _SLOPE_STEP)

    @property
    def quantile_error(self) -> float:
        """From the spread of the scramblings' tail probabilities."""
        tails = (self.weights * (self.losses > self.quantile())).reshape(self.scramblings, -1).sum(axis=1)
        return float(tails.std(ddof=1)) * math.sqrt(self.scramblings) / (1 - self.level) * self.tail_scale()

    def tail_scale(self, scatter: float = 0.0) -> float:
        """The distance over which the tail's probability falls by e, under errors of deviation `scatter`."""
        return math.hypot(self.slope, scatter) * (1 - self.level) / normal_density(ndtri(self.level))


def rank(
    simulation: Simulation,
    proxy: LossProxy,
    scenarios: Scenarios,
    weights: Array,
    level: float,
    scramblings: int = 1,
) -> RankedScenarios:
    size = max(_DESCRIBED_CELLS // simulation.model.outer_draws, 1)
    parts = (scenarios[start : start + size] for start in range(0, len(scenarios), size))
    losses = np.concatenate([proxy.losses(simulation.describe(part)) for part in parts])
    return RankedScenarios(scenarios, weights, losses, level, scramblings)


def widened(simulation: Simulation, count: int, level: float, stream: str) -> tuple[Scenarios, Array]:
    """Scenarios spread wider than the real world's, so that every tail holds some, and their weights."""
    draws = simulation.model.outer_draws
    # At 99.5% this is 1.5 for a few draws. It falls as they grow, so that the weights stay about as even.
    spread = 1 + max(ndtri(level), 2.0) / 2.5 / math.sqrt(max(draws, 4))
    shocks = simulation.sobol_scenarios(count, stream).shocks
    squares = np.einsum("ij,ij->j", shocks, shocks, dtype=np.float64)
    weights = np.exp(draws * math.log(spread) + (1 - spread**2) * squares / 2) / count
    return Scenarios.from_shocks(shocks * np.float32(spread)), weights


def aimed(
    simulation: Simulation,
    earlier: RankedScenarios,
    proxy: LossProxy,
    count: int,
    stream: str,
    scatter: float = 0.0,
    is_doubted: bool = False,
) -> RankedScenarios:
    """Turn the first Sobol' dimension toward the tail of an earlier set, and crowd its points there.

    `scatter` is how far a scenario's valued loss may lie from the proxy's. `count` is a power of 2.
    `is_doubted` says that the proxy is known to miss a part of the tail.
    """
    in_tail = earlier.losses >= earlier.quantile() - 0.3 * earlier.tail_scale() - 2 * scatter
    shocks, weights = earlier.scenarios.shocks[:, in_tail].astype(np.float64), earlier.weights[in_tail]
    # Second moments, not the mean, so that a loss in both tails of one driver is found too.
    sizes, axes = np.linalg.eigh((shocks * weights) @ shocks.T / weights.sum())
    axes = axes[:, np.argsort(-np.abs(sizes - 1), kind="stable")].astype(np.float32)
    shares = _bin_shares(
        axes[:, 0] @ earlier.scenarios.shocks,
        earlier.weights,
        _nearness(earlier, float(weights.sum())),
        _DOUBTED_REAL_SHARE if is_doubted else _REAL_SHARE,
    )

    scramblings = max(_SCRAMBLINGS, count // MAX_POINTS)
    points = simulation.sobol_scenarios(count // scramblings, stream, scramblings).shocks
    uniform, steps = ndtr(points[0].astype(np.float64)), np.append(0, np.cumsum(shares))
    points[0] = ndtri(np.interp(uniform, steps, ndtr(_BIN_EDGES)).clip(1e-12, 1 - 1e-12))
    weights = (np.diff(ndtr(_BIN_EDGES)) / shares)[steps[1:-1].searchsorted(uniform)] / count
    return rank(simulation, proxy, Scenarios.from_shocks(axes @ points), weights, earlier.level, scramblings)


def _nearness(ranked: RankedScenarios, tail: float) -> Array:
    """1 in a tail of this probability, and falling as the cube of a scenario's rank below it.

    Near misses hint at a branch of the tail that the set is too small to hit.
    """
    nearness = np.empty(ranked.losses.size)
    nearness[ranked.order] = (tail / np.maximum(ranked.cumulative_weights[1:], tail)) ** 3
    return nearness


def _bin_shares(scores: Array, weights: Array, in_tail: Array, real_share: float) -> Array:
    """The variance of a tail's probability is least if a bin gets its probability x sqrt(its share in the
    tail)."""
    real, wide = np.diff(ndtr(_BIN_EDGES)), np.diff(ndtr(_BIN_EDGES / _WIDE_SPREAD))
    hit, seen = (
        np.convolve(np.histogram(scores, _BIN_EDGES, weights=part)[0], [0.2, 1, 0.2], "same")
        for part in (weights * in_tail, weights)
    )
    useful = real * np.sqrt(np.divide(hit, seen, out=np.ones_like(hit), where=seen > 0))
    aimed_share = 1 - real_share - _WIDE_SHARE
    return np.asarray(aimed_share * useful / useful.sum() + real_share * real + _WIDE_SHARE * wide)


def sampling_chances(sizes: Array, count: int) -> Array:
    """In proportion to `sizes` but at most 1, and adding up to `count` if there are enough."""
    chances = (sizes > 0).astype(np.float64)
    if count < chances.sum():
        is_certain, certain = np.zeros(sizes.size, bool), -1
        while certain < (certain := int(np.count_nonzero(is_certain))) < count:
            chances = sizes * ((count - certain) / sizes.sum(where=~is_certain))
            is_certain |= chances >= 1
        chances[is_certain] = 1
    return chances


def subsample(
    weights: Array, priorities: Array, order: Indices, count: int, start: float
) -> tuple[Indices, Array]:
    """At most `count` places, with chances in proportion to weight x priority, and weights that undo them.

    They are evenly spaced in `order`, from a `start` that is uniform between 0 and 1.
    """
    chances = sampling_chances((weights * priorities)[order], count)
    places = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + start), prepend=0))[:count]
    return order[places], weights[order[places]] / chances[places]


def random_start(simulation: Simulation, stream: str) -> float:
    return float(ndtr(float(simulation.scenarios(1, stream).shocks[0, 0])))
