"""Training the proxy: fit it on scenarios of every kind, fit it again on its tail, and assess it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.estimators.auto.inner import (
    LEAST_SOBOL_PATHS,
    InnerNoise,
    InnerValues,
    value_scenarios,
)
from nestedscr.estimators.auto.misfit import Misfit, chance_above, deviation_beyond_noise, measure_misfit
from nestedscr.estimators.auto.outer import RankedScenarios, aimed, random_start, rank, subsample, widened
from nestedscr.estimators.auto.proxy import LossProxy, choose_inputs, fit_loss_proxy, has_many_drivers
from nestedscr.estimators.sizes import power_of_two
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan

_MOST_SCENARIOS = 8192
"""In either fit. More would cost time in the regression, and add little to more paths in each."""
_WIDE_SHARE, _WIDE_SHARE_OF_MANY, _TAIL_SHARE = 0.082, 0.2, 0.11
"""Of the budget, for each fit. The indices of many drivers have hundreds of weights to learn."""
_RANKED_SCENARIOS = 2**14
"""Enough to put about 100 in the tail, from which its direction is found."""
_LEAST_TAIL_PATHS, _LEAST_TAIL_SCENARIOS = 16, 256
"""For the second fit: more paths than in the first, to see how noise falls, and six scenarios for each
term."""
_LEAST_JUDGED = 32
"""Scenarios on which an error is measured, to about an eighth."""
_FASTEST_DECAY = 2.5
"""Scrambled Sobol' points reach 3 only on the smoothest payoffs, so a steeper fall is taken to be chance."""
_TOLERATED_MISFIT = 0.05
"""In the second fit, a scenario may be missed by this share of its distance from the quantile."""
_HIDDEN_SHARE = 0.02
"""Of the tail. Missing that much would move a typical SCR by the default tolerance."""
_SUSPECTS_SHARE = 0.04
_SUSPECTS = 16
"""Scenarios that look like tail losses unknown to the proxy are valued again, on that share of the paths."""


@dataclass(frozen=True)
class TrainedProxy:
    """A proxy, and what its training showed of its errors."""

    proxy: LossProxy
    ranked_scenarios: RankedScenarios
    misfit: Misfit
    noise: InnerNoise
    missed_tail_losses: bool
    """Whether scenarios turned out in the tail, or well might, although the proxy puts them far from it."""
    balance_sheet: float
    """Its size, beside which an amount may be rounding error."""
    wide: InnerValues
    tail: InnerValues
    """The scenarios of every kind, and those of the tail, that the proxy was fitted on."""

    @property
    def is_poor(self) -> bool:
        """An error of half the tail's scale changes a scenario's odds of lying in the tail by two thirds."""
        least = max(self.noise.on(self.noise.paths), ROUNDING * self.balance_sheet)
        most = max(0.5 * self.ranked_scenarios.tail_scale(), least)
        return self.missed_tail_losses or self.misfit.near_quantile > most

    @property
    def has_many_drivers(self) -> bool:
        return self.proxy.inputs.indices is not None


@dataclass(frozen=True)
class _FirstFit:
    """The proxy of the widened scenarios alone, and its errors near its quantile."""

    wide: InnerValues
    wide_weights: Array
    proxy: LossProxy
    ranked: RankedScenarios
    noise_variance: float
    misfit: float

    @property
    def width(self) -> float:
        """How far below this proxy's quantile the true tail may well reach."""
        return max(0.5 * self.ranked.tail_scale(), self.misfit) or 1.0

    def gaps(self, values: InnerValues) -> Array:
        return np.abs(self.proxy.losses(values.description) - self.ranked.quantile())


def train_proxy(simulation: Simulation, plan: Plan, level: float, budget: int, stream: str) -> TrainedProxy:
    """Spend a part of an estimate's `budget` on the three steps."""
    many_drivers = has_many_drivers(simulation.describe(simulation.scenarios(1, stream)))
    wide_paths = int((_WIDE_SHARE_OF_MANY if many_drivers else _WIDE_SHARE) * budget)
    paths = wide_paths + int(_TAIL_SHARE * budget)
    limit = simulation.paths + paths

    first = _fit_on_all_kinds(simulation, plan, level, wide_paths, stream)
    left = limit - simulation.paths - int(_SUSPECTS_SHARE * paths)
    tail = _value_tail(simulation, plan, first, left, f"{stream}/tail")
    proxy = _fit_on_tail(first, tail)
    return _assess(simulation, plan, first, tail, proxy, limit - simulation.paths, f"{stream}/suspects")


def _fit_on_all_kinds(simulation: Simulation, plan: Plan, level: float, paths: int, stream: str) -> _FirstFit:
    count = min(paths // LEAST_SOBOL_PATHS, _MOST_SCENARIOS)
    scenarios, weights = widened(simulation, count, level, f"{stream}/wide")
    inner = power_of_two(paths / count, most=256)
    wide = value_scenarios(simulation, scenarios, inner, plan, f"{stream}/wide/inner")
    inputs = choose_inputs(wide.description, wide.rest)
    proxy = fit_loss_proxy(inputs, [wide.description], wide.rest, 1.0, simulation.model.discount)

    # The first set finds the tail's direction roughly, and the second, aimed at it, finds it well.
    ranked = rank(
        simulation, proxy, *widened(simulation, _RANKED_SCENARIOS, level, f"{stream}/ranked"), level
    )
    ranked = aimed(simulation, ranked, proxy, _RANKED_SCENARIOS // 2, f"{stream}/aimed")
    nearest = _nearest(np.abs(proxy.losses(wide.description) - ranked.quantile()), share=1 / 8)
    variance = float(wide.variances[nearest].mean())
    misfit = deviation_beyond_noise(proxy.discount * proxy.fit.residuals[nearest], variance)
    return _FirstFit(wide, weights, proxy, ranked, variance, misfit)


def _nearest(gaps: Array, share: float) -> Indices:
    return np.argsort(gaps)[: max(int(share * gaps.size), _LEAST_JUDGED)]


def _value_tail(simulation: Simulation, plan: Plan, first: _FirstFit, paths: int, stream: str) -> InnerValues:
    """Scenarios from the first proxy's tail, and fewer and fewer from up to a few widths below it."""
    ranked = first.ranked
    inner = power_of_two(paths / _LEAST_TAIL_SCENARIOS, _LEAST_TAIL_PATHS, 8 * first.wide.paths)
    priorities = (1 + (np.minimum(ranked.losses - ranked.quantile(), 0) / first.width) ** 2) ** -3.0
    count, start = min(paths // inner, _MOST_SCENARIOS // 2), random_start(simulation, f"{stream}/start")
    chosen, _ = subsample(ranked.weights, priorities, ranked.order, count, start)
    return value_scenarios(simulation, ranked.scenarios[chosen], inner, plan, stream)


def _fit_on_tail(first: _FirstFit, tail: InnerValues) -> LossProxy:
    """On both sets of scenarios, each weighted by the inverse of the variance that it may be missed by."""
    wide = first.wide
    # A scenario that is valued near the quantile counts fully, wherever the first proxy put it.
    wide_gaps = np.minimum(first.gaps(wide), np.abs(wide.losses - first.ranked.quantile()))
    gaps = np.concatenate([wide_gaps, first.gaps(tail)])
    variances = np.repeat([first.noise_variance, tail.variances.mean()], [wide.rest.size, tail.rest.size])
    # The last term keeps the weights finite where there is neither noise nor misfit.
    variances += (first.misfit / 2) ** 2 + (_TOLERATED_MISFIT * gaps) ** 2 + (1e-3 * first.width) ** 2
    descriptions, rest = [wide.description, tail.description], np.concatenate([wide.rest, tail.rest])
    proxy = first.proxy
    return fit_loss_proxy(proxy.inputs, descriptions, rest, 1 / variances, proxy.discount, earlier=proxy)


def _assess(
    simulation: Simulation,
    plan: Plan,
    first: _FirstFit,
    tail: InnerValues,
    proxy: LossProxy,
    paths: int,
    stream: str,
) -> TrainedProxy:
    """Measure the proxy's errors in its tail and below it. `paths` may go to valuing suspects again."""
    wide, ranked = first.wide, first.ranked
    ranked = rank(simulation, proxy, ranked.scenarios, ranked.weights, ranked.level, ranked.scramblings)
    near_quantile, noise = _errors_in_tail(proxy, first, tail)
    misfit = measure_misfit(near_quantile, proxy.losses(wide.description), wide.losses, wide.variances)
    suspects = wide.scenarios[_suspects(wide, proxy, ranked, near_quantile)]
    missed = _are_tail_losses(simulation, plan, suspects, ranked, paths, stream) or _may_hide_tail_losses(
        ranked, misfit
    )
    if missed:
        # The true tail lies elsewhere than the proxy's, and may be as noisy as any scenario.
        noise = replace(noise, variance=max(noise.variance, wide.variances.mean() * wide.paths / tail.paths))
    balance_sheet = float(np.average(np.abs(wide.description.known), weights=first.wide_weights))
    return TrainedProxy(proxy, ranked, misfit, noise, missed, balance_sheet, wide, tail)


def _errors_in_tail(proxy: LossProxy, first: _FirstFit, tail: InnerValues) -> tuple[float, InnerNoise]:
    """The proxy's misfit and the inner noise, on the half of the tail's scenarios nearest the quantile."""
    nearest = _nearest(first.gaps(tail), share=1 / 2)
    # Each residual as it would be had its scenario been left out of the fit.
    residuals = (proxy.fit.residuals / np.maximum(1 - proxy.fit.leverages, 0.05))[-tail.rest.size :]
    variance, decay = float(tail.variances[nearest].mean()), 1.0
    if tail.paths > first.wide.paths and min(first.noise_variance, variance) > 0:
        decay = math.log(first.noise_variance / variance) / math.log(tail.paths / first.wide.paths)
    noise = InnerNoise(variance, tail.paths, min(max(decay, 1.0), _FASTEST_DECAY))
    return deviation_beyond_noise(proxy.discount * residuals[nearest], variance), noise


def _may_hide_tail_losses(ranked: RankedScenarios, misfit: Misfit) -> bool:
    """Whether the proxy errs so much far below its quantile that a part of the tail may lie there."""
    quantile = ranked.quantile()
    is_far = ranked.losses < _well_below(ranked, misfit.near_quantile)
    losses = ranked.losses[is_far]
    chances = chance_above(losses - quantile, np.sqrt(misfit.variances(losses, quantile)))
    return bool(ranked.weights[is_far] @ chances > _HIDDEN_SHARE * (1 - ranked.level))


def _well_below(ranked: RankedScenarios, misfit: float) -> float:
    """A proxy loss from which the error near the quantile cannot lift a scenario into the tail."""
    return ranked.quantile() - 4 * misfit - ranked.tail_scale() - ROUNDING * abs(ranked.quantile())


def _suspects(wide: InnerValues, proxy: LossProxy, ranked: RankedScenarios, misfit: float) -> Indices:
    """The widened scenarios whose loss came out in the tail, by the most beyond a proxy loss well below
    it."""
    by_proxy, quantile = proxy.losses(wide.description), ranked.quantile()
    is_well_below = by_proxy < _well_below(ranked, misfit)
    places = np.flatnonzero(is_well_below & (wide.losses > quantile - ranked.tail_scale()))
    noise = np.sqrt(np.maximum(wide.variances[places], wide.variances.mean())) + (misfit or 1.0)
    return places[np.argsort((by_proxy - wide.losses)[places] / noise, kind="stable")[:_SUSPECTS]]


def _are_tail_losses(
    simulation: Simulation, plan: Plan, suspects: Scenarios, ranked: RankedScenarios, paths: int, stream: str
) -> bool:
    """Whether fresh paths put a suspect in or near the tail again, beyond the doubt of their own noise."""
    if len(suspects) == 0:
        return False
    again = value_scenarios(simulation, suspects, power_of_two(paths / _SUSPECTS, most=1024), plan, stream)
    noise = np.sqrt(np.maximum(again.variances, again.variances.mean()))
    return bool(np.any(again.losses - 2 * noise > ranked.quantile() - 0.5 * ranked.tail_scale()))
