"""How the paths that follow the training are shared out: between stages, and between scenarios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.auto.training import TrainedProxy
from nestedscr.estimators.sizes import power_of_two
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING

MOST_VALUED = 2**18
"""Scenarios that are valued in one stage, which bounds the memory."""
_LEAST_INNER = 16
_LEAST_SCENARIOS = 160
"""In the final sample. Fewer would leave its error too few degrees of freedom."""
_UNCANCELLED = 0.4
"""The share of the noise's bias that the design guards against, though on a smooth loss all of it cancels."""
SPARE_SCENARIOS = 1.25
"""Near the SCR, so many times as many are screened as the final sample takes."""
_GUARDING_SHARE, _FINDING_SHARE = 0.18, 0.5
"""Of the paths, for screening. It only guards a good proxy, but under a poor one it is what finds the
tail."""
_AMPLE_GUARDING_PATHS, _AMPLE_GUARDING_SHARE = 50_000, 0.03
"""Past so many paths, a guard gets only this share of the budget."""
_SHORTFALL_SHARE, _THRESHOLDS_SHARE = 0.2, 0.2
"""Of a sample. The rest serves the SCR."""
_SETTLED = 1e-3
"""A scenario with less than this chance of lying across an amount is not sampled for that amount."""


@dataclass(frozen=True)
class Design:
    screening_paths: int
    screening_finds_the_tail: bool
    inner: int
    """Paths for each scenario of the final sample."""
    scenarios: int
    """In the final sample."""
    noise: float
    """The standard error of a loss on `inner` paths."""
    bandwidth: float
    """Over which the step at the SCR is smoothed: see `distribution.py`."""
    error: float
    """The standard error that the final sample is expected to leave in the SCR."""

    @property
    def blur(self) -> float:
        """The standard deviation of the smoothing and the inner noise together."""
        return math.hypot(self.bandwidth, self.noise)


def design(trained: TrainedProxy, paths: int) -> Design:
    """Balance the proxy's error, which needs many scenarios, against inner noise, which needs many paths."""
    # Among a few drivers, a poor proxy has met a jump or a kink. Among many, its error is only scatter, and
    # screening pays only if two paths tell more of a loss than the proxy does.
    may_jump = trained.missed_tail_losses if trained.has_many_drivers else trained.is_poor
    finds_the_tail = (
        may_jump or trained.misfit.near_quantile > trained.noise.on(2) + ROUNDING * trained.balance_sheet
    )
    guarding = min(_GUARDING_SHARE * paths, _AMPLE_GUARDING_PATHS + _AMPLE_GUARDING_SHARE * paths)
    screening_paths = int(_FINDING_SHARE * paths if finds_the_tail else guarding)
    paths -= screening_paths
    # The final sample has to pass through the screening too, on two paths a scenario.
    passing = 0 if finds_the_tail else 2 * SPARE_SCENARIOS

    def with_inner(inner: int) -> Design:
        noise, count = trained.noise.on(inner), int(paths / (inner + passing))
        # How far a scenario's valued loss may lie from the proxy's.
        scatter = math.hypot(trained.misfit.near_quantile, noise)
        # The last terms keep the bandwidth above rounding error where there is no risk at all.
        scale = max(trained.ranked_scenarios.tail_scale(scatter), 1e-12 * trained.balance_sheet, 1e-100)
        # At three times the scatter, the kernel is nearly linear over a scenario's error and wastes nothing.
        # The cap keeps its bias, which grows as its square, in step with the sampling error.
        bandwidth = max(min(max(3 * scatter, 0.02 * scale), 0.6 * scale * count**-0.25), noise / 2)
        # A loss that the proxy cannot follow may jump, and then bias grows as the noise, not its square.
        roughness = 0.0 if trained.has_many_drivers else min(2 * trained.misfit.near_quantile / scale, 1) ** 2
        bias = _UNCANCELLED * noise**2 / (2 * scale) + 0.5 * noise * (1.0 if may_jump else roughness)
        error = math.hypot(scatter * math.sqrt(2 / count), bias)
        return Design(
            screening_paths + int(passing * count), finds_the_tail, inner, count, noise, bandwidth, error
        )

    least = power_of_two(2 * paths / MOST_VALUED, _LEAST_INNER)
    most = power_of_two(paths / _LEAST_SCENARIOS, least)
    choices = (with_inner(2**power) for power in range(least.bit_length() - 1, most.bit_length()))
    return min(choices, key=lambda choice: choice.error)


def sampling_priorities(
    weights: Array, losses: Array, quantile: float, across_quantile: Array, across_thresholds: Sequence[Array]
) -> Array:
    """How densely to sample each scenario, for the SCR, the expected shortfall and the thresholds together.

    `across_...` are its chances of lying on the other side of each amount than `losses` has it. The variance
    of a probability is least when scenarios are sampled by the root of that chance (Neyman's allocation).
    """

    def scaled(priorities: Array) -> Array:
        return priorities / (weights @ priorities or 1.0)

    def by_chance(chances: Array) -> Array:
        return scaled(np.sqrt(chances) * (chances > _SETTLED))

    is_beyond = losses >= quantile
    excess = scaled(np.maximum(losses - quantile, 0))
    priorities = _SHORTFALL_SHARE * scaled(2 * scaled(is_beyond.astype(float)) + excess)
    for chances in across_thresholds:
        priorities += _THRESHOLDS_SHARE / len(across_thresholds) * by_chance(chances)
    rest = 1 - _SHORTFALL_SHARE - _THRESHOLDS_SHARE * bool(across_thresholds)
    return priorities + rest * by_chance(across_quantile)
