"""Screening: thousands of scenarios of every kind get a few paths each, in case the proxy is wrong about
them.

Before its paths, a scenario's loss is taken to be the proxy's, give or take the proxy's error. With a small
chance it is an outlier, of which the proxy knows nothing. Its paths then update both by Bayes' rule.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.auto.design import (
    MOST_VALUED,
    SPARE_SCENARIOS,
    Design,
    chance_above,
    sampling_priorities,
)
from nestedscr.estimators.auto.outer import RankedScenarios, random_start, subsample
from nestedscr.estimators.auto.pilot import InnerValues, TrainedProxy, power_of_two, value
from nestedscr.estimators.regression.partition import partition
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan

_FIRST_ROUND_SHARE = 0.82
_LATER_ROUNDS, _GROWTH = 2, 4
"""Each later round values the most doubtful scenarios afresh, on so many times the paths of the last."""
_GUARDED_SHARE, _LEAST_GUARDED = 1 / 32, 2**14
"""A good proxy is guarded by up to this share of the outer set, or so many scenarios. Paths that are left
over go to more in each, which shows an outlier more clearly."""
_DISTANT_MISFIT = 0.1
"""Away from the quantile, the proxy's error is taken to grow by this share of the distance."""


@dataclass
class Beliefs:
    """What is known of each screened scenario's loss."""

    prior_losses: Array
    prior_variances: Array
    valued_losses: Array
    """From the scenario's latest round."""
    noise_variances: Array
    outlier_range: float
    """An outlier's loss may lie anywhere in a range of this width."""
    outlier_share: float = 0.0

    @property
    def gains(self) -> Array:
        """The weight of an ordinary scenario's paths against the proxy."""
        return self.prior_variances / (self.prior_variances + self.noise_variances)

    @property
    def ordinary_losses(self) -> Array:
        return self.prior_losses + self.gains * (self.valued_losses - self.prior_losses)

    @property
    def outlier_chances(self) -> Array:
        """Ordinary errors follow Student's t with 4 degrees of freedom, as a few paths' noise is not
        normal."""
        variances = self.prior_variances + self.noise_variances
        squares = (self.valued_losses - self.prior_losses) ** 2 / variances
        ordinary = (1 - self.outlier_share) * 0.375 / (np.sqrt(variances) * (1 + squares / 4) ** 2.5)
        outlier = self.outlier_share / self.outlier_range
        return np.asarray(outlier / (outlier + ordinary))

    def fit_outlier_share(self) -> None:
        """By expectation and maximisation, counting one outlier more than is seen."""
        self.outlier_share = 0.01
        for _ in range(5):
            self.outlier_share = (self.outlier_chances.sum() + 1) / (self.prior_losses.size + 2)

    def best_losses(self, margin: float = 0.0) -> Array:
        """Under the likelier of the two accounts. An outlier's is lowered by `margin` standard errors."""
        outliers = self.valued_losses - margin * np.sqrt(self.noise_variances)
        return np.where(self.outlier_chances > 0.5, outliers, self.ordinary_losses)

    def chances_across(self, low: float, high: float, blur: float) -> Array:
        """That a loss, blurred, lies across an amount from where it is believed. The amount is in that
        range."""
        above = below = np.zeros(self.prior_losses.size)
        outliers = self.outlier_chances
        for chances, losses, variances in (
            (1 - outliers, self.ordinary_losses, self.gains * self.noise_variances),
            (outliers, self.valued_losses, self.noise_variances),
        ):
            deviations = np.sqrt(variances + blur**2)
            above = above + chances * chance_above(losses - low, deviations)
            below = below + chances * chance_above(high - losses, deviations)
        return np.minimum(np.minimum(above, below), 0.5)


@dataclass(frozen=True)
class ScreenedScenarios:
    """A weighted sample that stands for the whole outer set, in the order of the proxy's losses."""

    places: Indices
    """In the outer set."""
    weights: Array
    proxy_losses: Array
    beliefs: Beliefs
    tail_probability: float
    """The weight of those in the proxy's tail, which is 1 - level but for the error of this sample."""

    def quantile(self, margin: float = 0.0) -> float:
        """Of the best losses."""
        losses = self.beliefs.best_losses(margin)
        order = np.argsort(-losses)
        place = np.cumsum(self.weights[order]).searchsorted(self.tail_probability * (1 - 1e-9))
        return float(losses[order[min(place, order.size - 1)]])

    def chances_across_quantile(self, blur: float) -> Array:
        """Outliers' noise lifts the quantile of the best losses, so the true one may lie well below it."""
        return self.beliefs.chances_across(self.quantile(margin=2.5), self.quantile(), blur)


def screen(
    simulation: Simulation,
    plan: Plan,
    outer: RankedScenarios,
    trained: TrainedProxy,
    chosen: Design,
    thresholds: Sequence[float],
    stream: str,
) -> ScreenedScenarios:
    """Spend at most the design's `screening_paths`."""
    limit, blur = simulation.paths + chosen.screening_paths, math.hypot(chosen.bandwidth, chosen.noise)
    paths = int(_FIRST_ROUND_SHARE * chosen.screening_paths)
    guarded = max(_GUARDED_SHARE * outer.losses.size, _LEAST_GUARDED) + 2 * chosen.scenarios
    most = MOST_VALUED if chosen.screening_finds_the_tail else guarded
    inner = power_of_two(2 * paths / min(most, outer.losses.size // 2), 2 * plan.pair)
    priorities = _first_priorities(outer, trained, chosen, thresholds, paths // inner)
    start = random_start(simulation, f"{stream}/start")
    places, weights = subsample(outer.weights, priorities, outer.order, paths // inner, start)
    first = value(simulation, outer.scenarios[places], inner, plan, f"{stream}/1")
    proxy_losses = outer.losses[places]
    beliefs = _first_beliefs(
        first, proxy_losses, outer, trained, chosen.screening_finds_the_tail, 1e-3 * blur
    )
    # Where the proxy has an atom at its quantile, only a part of the atom is in the tail.
    is_tied = np.abs(proxy_losses - outer.quantile()) < 1e-3 * blur
    in_tail = 1 - outer.level if is_tied.sum() > 2 else weights[proxy_losses >= outer.quantile()].sum()
    screened = ScreenedScenarios(places, weights, proxy_losses, beliefs, float(in_tail))

    for number in range(_LATER_ROUNDS):
        inner *= _GROWTH
        count = (limit - simulation.paths) // (_LATER_ROUNDS - number) // inner
        # More paths help where a scenario may be an outlier, or where its paths count against the proxy.
        doubts = weights * screened.chances_across_quantile(blur) * (beliefs.outlier_chances + beliefs.gains)
        again = np.argsort(-doubts, kind="stable")[:count]
        if again.size:
            later = value(simulation, first.scenarios[again], inner, plan, f"{stream}/{number + 2}")
            beliefs.valued_losses[again] = later.losses
            beliefs.noise_variances[again] = np.maximum(later.variances, later.variances.mean())
    return screened


def _proxy_variances(losses: Array, quantile: float, misfit: float) -> Array:
    return misfit**2 + (_DISTANT_MISFIT * (losses - quantile)) ** 2


def _first_priorities(
    outer: RankedScenarios, trained: TrainedProxy, chosen: Design, thresholds: Sequence[float], count: int
) -> Array:
    """A part of the sample lies where the proxy has the amounts that are wanted, and the rest anywhere."""
    quantile = outer.quantile()
    variances = _proxy_variances(outer.losses, quantile, trained.misfit)
    deviations = np.sqrt(variances + chosen.bandwidth**2 + chosen.noise**2)
    across = [chance_above(-np.abs(outer.losses - amount), deviations) for amount in (quantile, *thresholds)]
    aimed = sampling_priorities(outer.weights, outer.losses, quantile, across[0], across[1:])
    share = min(SPARE_SCENARIOS * chosen.scenarios / count, 0.6)
    if not trained.missed_tail_losses and chosen.screening_finds_the_tail:
        share = 0.6
    return share * aimed + (1 - share)


def _first_beliefs(
    first: InnerValues,
    proxy_losses: Array,
    outer: RankedScenarios,
    trained: TrainedProxy,
    in_groups: bool,
    least_error: float,
) -> Beliefs:
    residuals = first.losses - proxy_losses
    if in_groups:
        # Groups of similar scenarios share their proxy's error, its scatter and their noise.
        groups = partition({"proxy": proxy_losses} | trained.proxy.inputs(first.description), residuals)
        sizes = np.bincount(groups)[groups]
        shifts, squares, noise = (
            np.bincount(groups, each)[groups] / sizes for each in (residuals, residuals**2, first.variances)
        )
        # Noise hides a scatter up to the second term.
        variances = np.maximum(squares - shifts**2 - noise, 0) + noise / np.sqrt(sizes)
    else:
        shifts, noise = np.zeros(residuals.size), np.full(residuals.size, first.variances.mean())
        variances = _proxy_variances(proxy_losses, outer.quantile(), trained.misfit)
    outlier_range = 2 * float(np.ptp(np.quantile(first.losses, [0.01, 0.99]))) + least_error
    noise = np.maximum(first.variances, noise)
    beliefs = Beliefs(proxy_losses + shifts, variances + least_error**2, first.losses, noise, outlier_range)
    beliefs.fit_outlier_share()
    return beliefs
