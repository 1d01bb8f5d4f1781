"""The pilot: fit a proxy on widened scenarios, fit it again on its tail, and measure how far it is
trusted."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.estimators.auto.outer import RankedScenarios, aimed, random_start, rank, subsample, widened
from nestedscr.estimators.auto.proxy import LossProxy, choose_inputs, fit_loss_proxy, has_many_drivers
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.model import Description
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan

_MOST_SCENARIOS = 8192
"""In either fit. More would cost time in the regression, and add little to more paths in each."""
_WIDE_SHARE, _WIDE_SHARE_OF_MANY, _TAIL_SHARE = 0.082, 0.2, 0.11
"""Of the budget, for each fit. The indices of many drivers have hundreds of weights to learn."""
_RANKED_SCENARIOS = 2**14
"""Enough to put about 100 in the tail, from which its direction is found."""
_LEAST_SOBOL_PATHS = 8
"""On fewer paths a scenario, Sobol' points gain nothing and cost more than pseudo-random ones."""
_LEAST_TAIL_PATHS = 16
_LEAST_TAIL_SCENARIOS = 256
_DISTANT_MISFIT = 0.05
"""In the second fit, a scenario may be missed by this share of its distance from the quantile."""
_SUSPECTS_SHARE = 0.04
_SUSPECTS = 16
"""Scenarios that look like tail losses unknown to the proxy are valued again, on that share of the paths."""


def power_of_two(number: float, least: int = 1, most: int = 2**40) -> int:
    """The largest that does not exceed `number`, within bounds."""
    return min(max(1 << (max(int(number), 1).bit_length() - 1), least), most)


@dataclass(frozen=True)
class InnerValues:
    """Scenarios, each valued on the same number of inner paths."""

    scenarios: Scenarios
    description: Description
    paths: int
    rest: Array
    """The part of own funds that needs inner paths."""
    losses: Array
    variances: Array
    """Of the losses, from inner noise."""


def value(simulation: Simulation, scenarios: Scenarios, paths: int, plan: Plan, stream: str) -> InnerValues:
    if paths < _LEAST_SOBOL_PATHS * plan.pair:
        plan = replace(plan, directions=None)
    description, rest = simulation.describe(scenarios), simulation.value(scenarios, paths, stream, plan)
    discount = simulation.model.discount
    losses = one_year_loss(0, discount, description.known + rest.mean)
    return InnerValues(scenarios, description, paths, rest.mean, losses, discount**2 * rest.variance)


@dataclass(frozen=True)
class InnerNoise:
    """How the standard error of a loss near the quantile falls with its inner paths."""

    variance: float
    paths: int
    decay: float
    """The power of the paths with which the variance falls: 1, or more with Sobol' points."""

    def on(self, paths: float) -> float:
        """Past the paths that were seen, only half of the Sobol' points' gain is counted on."""
        decay = self.decay if paths < self.paths else (1 + self.decay) / 2
        return math.sqrt(self.variance * (self.paths / paths) ** decay)


@dataclass(frozen=True)
class TrainedProxy:
    """A proxy, and what the pilot says of its errors."""

    proxy: LossProxy
    ranked_scenarios: RankedScenarios
    misfit: float
    """The standard deviation of the proxy's error near the quantile."""
    noise: InnerNoise
    missed_tail_losses: bool
    """Whether scenarios turned out in the tail although the proxy puts them far from it."""
    balance_sheet: float
    """Its size, beside which an amount may be rounding error."""
    least_loss: float
    """Among the widened scenarios."""

    @property
    def is_poor(self) -> bool:
        """An error of half the tail's scale changes a scenario's odds of lying in the tail by two thirds."""
        least = max(self.noise.on(self.noise.paths), ROUNDING * self.balance_sheet)
        return self.missed_tail_losses or self.misfit > max(0.5 * self.ranked_scenarios.tail_scale(), least)

    @property
    def has_many_drivers(self) -> bool:
        return self.proxy.inputs.indices is not None


def train_proxy(simulation: Simulation, plan: Plan, level: float, budget: int, stream: str) -> TrainedProxy:
    """Spend a part of an estimate's `budget`: first on scenarios of every kind, then on the tail."""
    many_drivers = has_many_drivers(simulation.describe(simulation.scenarios(1, stream)))
    wide_paths = int((_WIDE_SHARE_OF_MANY if many_drivers else _WIDE_SHARE) * budget)
    paths = wide_paths + int(_TAIL_SHARE * budget)
    discount, limit = simulation.model.discount, simulation.paths + paths
    wide, wide_weights = _value_widely(simulation, plan, level, wide_paths, f"{stream}/wide")
    inputs = choose_inputs(wide.description, wide.rest)
    first = fit_loss_proxy(inputs, [wide.description], wide.rest, 1.0, discount)
    ranked = rank(
        simulation, first, *widened(simulation, _RANKED_SCENARIOS, level, f"{stream}/ranked"), level
    )
    ranked = aimed(simulation, ranked, first, _RANKED_SCENARIOS // 2, f"{stream}/aimed")

    wide_gaps = np.abs(first.losses(wide.description) - ranked.quantile())
    nearest = np.argsort(wide_gaps)[: max(wide_gaps.size // 8, 32)]
    wide_variance = float(wide.variances[nearest].mean())
    misfit = _misfit(discount * first.fit.residuals[nearest], wide_variance)
    width = max(0.5 * ranked.tail_scale(), misfit) or 1.0
    left = limit - simulation.paths - int(_SUSPECTS_SHARE * paths)
    tail = _value_tail(simulation, plan, ranked, width, left, wide.paths, f"{stream}/tail")

    # Each scenario counts by the inverse of the variance that it may be missed by. A scenario that is valued
    # near the quantile counts fully wherever the first fit put it.
    tail_gaps = np.abs(first.losses(tail.description) - ranked.quantile())
    gaps = np.concatenate([np.minimum(wide_gaps, np.abs(wide.losses - ranked.quantile())), tail_gaps])
    variances = np.repeat([wide_variance, tail.variances.mean()], [wide_gaps.size, tail_gaps.size])
    variances += (misfit / 2) ** 2 + (_DISTANT_MISFIT * gaps) ** 2 + (1e-3 * width) ** 2
    rest = np.concatenate([wide.rest, tail.rest])
    proxy = fit_loss_proxy(inputs, [wide.description, tail.description], rest, 1 / variances, discount)
    ranked = rank(simulation, proxy, ranked.scenarios, ranked.weights, level, ranked.scramblings)

    misfit, noise = _errors_in_tail(proxy, wide.paths, wide_variance, tail, tail_gaps)
    suspects = _suspects(wide, proxy, ranked, misfit)
    missed = _are_tail_losses(
        simulation, plan, wide, suspects, ranked, limit - simulation.paths, f"{stream}/suspects"
    )
    if missed:
        # The true tail lies elsewhere than the proxy's, and may be as noisy as any scenario.
        noise = replace(noise, variance=max(noise.variance, wide.variances.mean() * wide.paths / tail.paths))
    balance_sheet = float(np.average(np.abs(wide.description.known), weights=wide_weights))
    return TrainedProxy(proxy, ranked, misfit, noise, missed, balance_sheet, float(wide.losses.min()))


def _value_widely(
    simulation: Simulation, plan: Plan, level: float, paths: int, stream: str
) -> tuple[InnerValues, Array]:
    count = min(paths // _LEAST_SOBOL_PATHS, _MOST_SCENARIOS)
    scenarios, weights = widened(simulation, count, level, stream)
    return value(
        simulation, scenarios, power_of_two(paths / count, most=256), plan, f"{stream}/inner"
    ), weights


def _value_tail(
    simulation: Simulation,
    plan: Plan,
    ranked: RankedScenarios,
    width: float,
    paths: int,
    wide_inner: int,
    stream: str,
) -> InnerValues:
    """Scenarios from the proxy's tail, and fewer and fewer from up to a few times `width` below it."""
    inner = power_of_two(paths / _LEAST_TAIL_SCENARIOS, _LEAST_TAIL_PATHS, max(8 * wide_inner, 32))
    priorities = (1 + (np.minimum(ranked.losses - ranked.quantile(), 0) / width) ** 2) ** -3.0
    count, start = min(paths // inner, _MOST_SCENARIOS // 2), random_start(simulation, f"{stream}/start")
    chosen, _ = subsample(ranked.weights, priorities, ranked.order, count, start)
    return value(simulation, ranked.scenarios[chosen], inner, plan, stream)


def _misfit(residuals: Array, variance: float) -> float:
    """The deviation of residuals beyond their noise. Below a seventh of the noise it cannot be measured."""
    return math.sqrt(max(float(np.mean(residuals**2)) - variance, variance / 50))


def _errors_in_tail(
    proxy: LossProxy, wide_inner: int, wide_variance: float, tail: InnerValues, gaps: Array
) -> tuple[float, InnerNoise]:
    """The proxy's misfit and the inner noise, on the half of the tail's scenarios nearest the quantile."""
    nearest = np.argsort(gaps)[: max(gaps.size // 2, 32)]
    # Each residual as it would be had its scenario been left out of the fit.
    residuals = (proxy.fit.residuals / np.maximum(1 - proxy.fit.leverages, 0.05))[-gaps.size :]
    variance, decay = float(tail.variances[nearest].mean()), 1.0
    if tail.paths > wide_inner and min(wide_variance, variance) > 0:
        decay = min(max(math.log(wide_variance / variance) / math.log(tail.paths / wide_inner), 1.0), 2.5)
    return _misfit(proxy.discount * residuals[nearest], variance), InnerNoise(variance, tail.paths, decay)


def _suspects(wide: InnerValues, proxy: LossProxy, ranked: RankedScenarios, misfit: float) -> Indices:
    """The widened scenarios whose loss came out in the tail, by the most beyond a proxy loss well below
    it."""
    by_proxy, quantile = proxy.losses(wide.description), ranked.quantile()
    is_well_below = by_proxy < quantile - 4 * misfit - ranked.tail_scale() - 1e-9 * abs(quantile)
    places = np.flatnonzero(is_well_below & (wide.losses > quantile - ranked.tail_scale()))
    noise = np.sqrt(np.maximum(wide.variances[places], wide.variances.mean())) + (misfit or 1.0)
    return places[np.argsort((by_proxy - wide.losses)[places] / noise, kind="stable")[:_SUSPECTS]]


def _are_tail_losses(
    simulation: Simulation,
    plan: Plan,
    wide: InnerValues,
    suspects: Indices,
    ranked: RankedScenarios,
    paths: int,
    stream: str,
) -> bool:
    """Whether fresh paths put a suspect in or near the tail again, beyond the doubt of their own noise."""
    if suspects.size == 0:
        return False
    inner = power_of_two(paths / _SUSPECTS, most=1024)
    again = value(simulation, wide.scenarios[suspects], inner, plan, stream)
    noise = np.sqrt(np.maximum(again.variances, again.variances.mean()))
    return bool(np.any(again.losses - 2 * noise > ranked.quantile() - 0.5 * ranked.tail_scale()))
