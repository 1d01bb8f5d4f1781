"""Screening: thousands of scenarios of every kind get a few paths each, in case the proxy is wrong about
them.

Before its paths, a scenario's loss is taken to be the proxy's, give or take the proxy's error. With a small
chance it is an outlier, of which the proxy knows nothing. Its paths then update both by Bayes' rule.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nestedscr.estimators.auto.design import (
    MOST_VALUED,
    SPARE_SCENARIOS,
    Design,
    sampling_priorities,
)
from nestedscr.estimators.auto.inner import InnerValues, value_scenarios
from nestedscr.estimators.auto.misfit import chance_above
from nestedscr.estimators.auto.outer import RankedScenarios, random_start, subsample
from nestedscr.estimators.auto.training import TrainedProxy
from nestedscr.estimators.regression.partition import partition
from nestedscr.estimators.sizes import power_of_two
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan

_FIRST_ROUND_SHARE, _NOISY_FIRST_ROUND_SHARE = 0.8, 0.6
"""Of the paths. The later rounds get more where they must find the tail, and two paths hardly show it."""
_LATER_ROUNDS, _GROWTH = 2, 4
"""Each later round values the most doubtful scenarios afresh, on so many times the paths of the last."""
_OUTLIER_MARGIN = 2.5
"""In standard errors: about the most by which noise lifts the 99.5% quantile of a crowd of outliers."""
_GUARDED_SHARE, _LEAST_GUARDED = 1 / 32, 2**14
"""A good proxy is guarded by up to this share of the outer set, or so many scenarios. Paths that are left
over go to more in each, which shows an outlier more clearly."""


@dataclass(frozen=True)
class LossBeliefs:
    """What is known of each screened scenario's loss."""

    prior_losses: Array
    prior_variances: Array
    valued_losses: Array
    """From the scenario's latest round."""
    noise_variances: Array
    outlier_range: float
    """An outlier's loss may lie anywhere in a range of this width."""
    outlier_share: float = 0.01

    @cached_property
    def credibilities(self) -> Array:
        """The weight of an ordinary scenario's paths against the proxy."""
        return self.prior_variances / (self.prior_variances + self.noise_variances)

    @cached_property
    def ordinary_losses(self) -> Array:
        return self.prior_losses + self.credibilities * (self.valued_losses - self.prior_losses)

    @cached_property
    def outlier_chances(self) -> Array:
        """Ordinary errors follow Student's t with 4 degrees of freedom, as a few paths' noise is not
        normal."""
        variances = self.prior_variances + self.noise_variances
        squares = (self.valued_losses - self.prior_losses) ** 2 / variances
        ordinary = (1 - self.outlier_share) * 0.375 / (np.sqrt(variances) * (1 + squares / 4) ** 2.5)
        outlier = self.outlier_share / self.outlier_range
        return np.asarray(outlier / (outlier + ordinary))

    def with_fitted_share(self) -> "LossBeliefs":
        """Of outliers, by expectation and maximisation, counting one more than is seen."""
        beliefs = self
        for _ in range(5):
            share = (beliefs.outlier_chances.sum() + 1) / (self.prior_losses.size + 2)
            beliefs = replace(beliefs, outlier_share=share)
        return beliefs

    def updated(self, places: Indices, later: InnerValues) -> "LossBeliefs":
        """The paths that singled these scenarios out are forgotten, as they were picked for being extreme."""
        losses, variances = self.valued_losses.copy(), self.noise_variances.copy()
        losses[places], variances[places] = later.losses, np.maximum(later.variances, later.variances.mean())
        return replace(self, valued_losses=losses, noise_variances=variances)

    def best_losses(self, margin: float = 0.0) -> Array:
        """Under the likelier of the two accounts. An outlier's is lowered by `margin` standard errors."""
        outliers = self.valued_losses - margin * np.sqrt(self.noise_variances)
        return np.where(self.outlier_chances > 0.5, outliers, self.ordinary_losses)

    def deviation_near(self, amount: float) -> float:
        """How uncertain the losses are that lie nearest to `amount`."""
        nearest = np.argsort(np.abs(self.ordinary_losses - amount))[:32]
        return math.sqrt(np.median((self.credibilities * self.noise_variances)[nearest]))

    def chances_across(self, low: float, high: float, blur: float) -> Array:
        """That a loss, blurred, lies across an amount from where it is believed. The amount is in that
        range."""
        above = below = np.zeros(self.prior_losses.size)
        outliers = self.outlier_chances
        for chances, losses, variances in (
            (1 - outliers, self.ordinary_losses, self.credibilities * self.noise_variances),
            (outliers, self.valued_losses, self.noise_variances),
        ):
            deviations = np.sqrt(variances + blur**2) + 1e-300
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
    beliefs: LossBeliefs
    finds_the_tail: bool
    """Whether the screening stands in for a poor proxy, and does not merely guard a good one."""
    tail_probability: float
    """The weight of those in the proxy's tail, which is 1 - level but for the error of this sample."""
    first_paths: int
    """For each scenario, in the first round."""
    later_rounds: tuple[Indices, ...] = ()
    """Which of these scenarios each later round valued again."""

    def quantile(self, margin: float = 0.0) -> float:
        """Of the best losses."""
        losses = self.beliefs.best_losses(margin)
        order = np.argsort(-losses)
        place = np.cumsum(self.weights[order]).searchsorted(self.tail_probability * (1 - 1e-9))
        return float(losses[order[min(int(place), order.size - 1)]])

    def chances_across_quantile(self, blur: float) -> Array:
        """Outliers' noise lifts the quantile of the best losses, so the true one may lie well below it."""
        return self.beliefs.chances_across(self.quantile(margin=_OUTLIER_MARGIN), self.quantile(), blur)

    def doubt(self, wrong: Array, sampled: Array) -> float:
        """The error to expect in a probability, given each scenario's chance of lying on the `wrong` side of
        its amount, and its chance of being `sampled` to find out."""
        is_open = sampled > 0
        variance = (self.weights**2 * wrong * (1 - sampled))[is_open] @ (1 / sampled[is_open])
        return math.hypot(math.sqrt(variance), self.weights[~is_open] @ wrong[~is_open])


def screen(
    simulation: Simulation,
    plan: Plan,
    outer: RankedScenarios,
    trained: TrainedProxy,
    design: Design,
    thresholds: Sequence[float],
    stream: str,
) -> ScreenedScenarios:
    """Spend at most the design's `screening_paths`."""
    limit = simulation.paths + design.screening_paths
    is_noisy = design.screening_finds_the_tail and trained.noise.on(2) > outer.tail_scale()
    paths = int((_NOISY_FIRST_ROUND_SHARE if is_noisy else _FIRST_ROUND_SHARE) * design.screening_paths)
    guarded = max(_GUARDED_SHARE * outer.losses.size, _LEAST_GUARDED) + 2 * design.scenarios
    most = MOST_VALUED if design.screening_finds_the_tail else guarded
    inner = power_of_two(2 * paths / min(most, outer.losses.size // 2), 2 * plan.pair)
    priorities = _first_priorities(outer, trained, design, thresholds, paths // inner)
    start = random_start(simulation, f"{stream}/start")
    places, weights = subsample(outer.weights, priorities, outer.order, paths // inner, start)
    screened = first_round(simulation, plan, outer, trained, design, (places, weights), inner, stream)
    for number in range(_LATER_ROUNDS):
        inner *= _GROWTH
        count = (limit - simulation.paths) // (_LATER_ROUNDS - number) // inner
        again = _most_doubtful(screened, design.blur, count)
        screened = later_round(simulation, plan, outer, screened, again, stream)
    return screened


def first_round(
    simulation: Simulation,
    plan: Plan,
    outer: RankedScenarios,
    trained: TrainedProxy,
    design: Design,
    sample: tuple[Indices, Array],
    paths: int,
    stream: str,
) -> ScreenedScenarios:
    """Give so many paths to each scenario of a sample, which is their places and their weights."""
    places, weights = sample
    first = value_scenarios(simulation, outer.scenarios[places], paths, plan, f"{stream}/1")
    proxy_losses, negligible = outer.losses[places], 1e-3 * design.blur
    beliefs = _first_beliefs(first, proxy_losses, outer, trained, design.screening_finds_the_tail, negligible)
    # Where the proxy has an atom at its quantile, only a part of the atom is in the tail.
    is_tied = np.abs(proxy_losses - outer.quantile()) < negligible
    in_tail = 1 - outer.level if is_tied.sum() > 2 else weights[proxy_losses >= outer.quantile()].sum()
    return ScreenedScenarios(
        places, weights, proxy_losses, beliefs, design.screening_finds_the_tail, float(in_tail), paths
    )


def later_round(
    simulation: Simulation,
    plan: Plan,
    outer: RankedScenarios,
    screened: ScreenedScenarios,
    again: Indices,
    stream: str,
) -> ScreenedScenarios:
    """Value some of the screened scenarios afresh, on more paths than in the round before."""
    rounds, beliefs = (*screened.later_rounds, again), screened.beliefs
    if again.size:
        scenarios, paths = (
            outer.scenarios[screened.places[again]],
            screened.first_paths * _GROWTH ** len(rounds),
        )
        later = value_scenarios(simulation, scenarios, paths, plan, f"{stream}/{len(rounds) + 1}")
        beliefs = beliefs.updated(again, later)
    return replace(screened, beliefs=beliefs, later_rounds=rounds)


def _most_doubtful(screened: ScreenedScenarios, blur: float, count: int) -> Indices:
    """Where more paths would help most: by turns a likely outlier, and a scenario that may cross the
    quantile.

    One ranking would not do. A true outlier's chance is small after two paths, and the others would crowd it
    out.
    """
    beliefs, quantile = screened.beliefs, screened.quantile(margin=_OUTLIER_MARGIN)
    in_tail = chance_above(beliefs.valued_losses - quantile, np.sqrt(beliefs.noise_variances + blur**2))
    doubts = (
        beliefs.outlier_chances * in_tail * (beliefs.prior_losses < quantile),
        (beliefs.outlier_chances + beliefs.credibilities) * screened.chances_across_quantile(blur),
    )
    by_turns = np.column_stack(
        [np.argsort(-screened.weights * each, kind="stable")[:count] for each in doubts]
    ).ravel()
    return by_turns[np.sort(np.unique(by_turns, return_index=True)[1])][:count]


def _first_priorities(
    outer: RankedScenarios, trained: TrainedProxy, design: Design, thresholds: Sequence[float], count: int
) -> Array:
    """A part of the sample lies where the proxy has the amounts that are wanted, and the rest anywhere."""
    quantile = outer.quantile()
    variances = trained.misfit.variances(outer.losses, quantile)
    deviations = np.sqrt(variances + design.bandwidth**2 + design.noise**2)
    across = [chance_above(-np.abs(outer.losses - amount), deviations) for amount in (quantile, *thresholds)]
    aimed = sampling_priorities(outer.weights, outer.losses, quantile, across[0], across[1:])
    share = min(SPARE_SCENARIOS * design.scenarios / count, 0.6)
    if design.screening_finds_the_tail:
        share = 0.35 if trained.missed_tail_losses else 0.6
    return share * aimed + (1 - share)


def _first_beliefs(
    first: InnerValues,
    proxy_losses: Array,
    outer: RankedScenarios,
    trained: TrainedProxy,
    in_groups: bool,
    least_error: float,
) -> LossBeliefs:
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
        variances = trained.misfit.variances(proxy_losses, outer.quantile())
    outlier_range = 2 * float(np.ptp(np.quantile(first.losses, [0.01, 0.99]))) + least_error
    noise = np.maximum(first.variances, noise)
    beliefs = LossBeliefs(
        proxy_losses + shifts, variances + least_error**2, first.losses, noise, outlier_range
    )
    return beliefs.with_fitted_share()
