"""Fresh paths on a weighted sample of the outer set: many near the quantile, and a guard far below."""

import math
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.auto.learning import LEAST_INNER, Learnt, power_of_two, uniform, value
from nestedscr.estimators.auto.outer import Ranked, pick
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan

_LEAST_SCENARIOS = 192
_MOST_SCENARIOS = 2**18
_SHORTFALL_SHARE = 0.2
_GUARD_SHARE = 0.1
_WARY_GUARD_SHARE = 0.5
_PROMOTION_SHARE = 0.25


@dataclass(frozen=True)
class Design:
    inner: int
    """Paths for each scenario near the quantile."""
    blur: float
    """The standard deviation of a fresh loss around the proxy's."""
    bandwidth: float
    error: float
    """The predicted standard error of the correction."""


@dataclass(frozen=True)
class FreshSample:
    """Scenarios by their place in the outer set. Their weights stand for all of it."""

    places: Indices
    weights: Array
    losses: Array
    variances: Array
    paths: Indices


def design(learnt: Learnt, paths: int) -> Design:
    """Balance the proxy's error, which needs scenarios, against inner noise, which needs paths."""

    def with_inner(inner: int) -> Design:
        noise = learnt.noise(inner)
        blur, count = math.hypot(learnt.misfit, noise), paths / inner
        # The last term keeps the bandwidth above rounding error where there is no risk at all.
        scale = max(learnt.scouts.tail_scale(blur), 1e-12 * learnt.size, 1e-100)
        bandwidth = min(max(3 * blur, 0.02 * scale), 0.6 * scale * count**-0.25)
        # A loss that the proxy cannot follow may jump, and then bias grows as the noise, not its square.
        bias = noise**2 / (2 * scale) + 0.5 * noise * min(2 * learnt.misfit / scale, 1) ** 2
        return Design(inner, blur, bandwidth, math.hypot(blur * math.sqrt(2 / count), bias))

    least = power_of_two(2 * paths / _MOST_SCENARIOS, 2 * LEAST_INNER)
    most = power_of_two(paths / _LEAST_SCENARIOS, least)
    choices = (with_inner(2**power) for power in range(least.bit_length() - 1, most.bit_length()))
    return min(choices, key=lambda choice: choice.error)


def validate(
    simulation: Simulation, outer: Ranked, learnt: Learnt, chosen: Design, plan: Plan, paths: int, stream: str
) -> FreshSample:
    """Spend at most `paths`. Every scenario has a chance, so a wrong proxy costs precision and not truth."""
    limit = simulation.paths + paths
    quantile = outer.at_score()
    gaps = outer.losses - quantile
    width = math.hypot(chosen.bandwidth, chosen.blur)
    few = power_of_two(chosen.inner / 16, LEAST_INNER)
    margin = 4 * learnt.noise(few) + 3 * chosen.bandwidth
    is_far = gaps < -(margin + 3 * width)

    guard_paths = paths * (_WARY_GUARD_SHARE if learnt.is_wary else _GUARD_SHARE)
    appeal = is_far / (1 + np.abs(gaps) / (margin + 3 * width)) ** (1 if learnt.is_wary else 2)
    count = min(int(guard_paths * (1 - _PROMOTION_SHARE)) // few, _MOST_SCENARIOS)
    far, far_weights = pick(outer, appeal, count, uniform(simulation, f"{stream}/far"))
    far_losses, far_variances, far_paths = np.empty(0), np.empty(0), np.full(far.size, few)
    if far.size:
        first = value(simulation, outer.scenarios[far], few, plan, f"{stream}/guard")
        far_losses, far_variances = first.losses, first.variances
        # Those that may be in the tail after all start again: their first paths were picked as high.
        again = np.flatnonzero(far_losses > quantile - margin)
        inner = power_of_two(guard_paths * _PROMOTION_SHARE / max(again.size, 1), most=chosen.inner)
        if again.size and inner > few:
            second = value(simulation, outer.scenarios[far[again]], inner, plan, f"{stream}/again")
            far_losses[again], far_variances[again], far_paths[again] = second.losses, second.variances, inner

    # A bell with heavy flanks finds the SCR; a floor on the whole tail serves the expected shortfall.
    bell, is_beyond = ~is_far / (1 + (gaps / width) ** 2), gaps >= 0
    appeal = (1 - _SHORTFALL_SHARE) * bell / (outer.weights @ bell)
    appeal += _SHORTFALL_SHARE * is_beyond / outer.weights[is_beyond].sum()
    count = (limit - simulation.paths) // chosen.inner
    near, near_weights = pick(outer, appeal, count, uniform(simulation, f"{stream}/near"))
    inner = power_of_two((limit - simulation.paths) / near.size)
    fresh = value(simulation, outer.scenarios[near], inner, plan, f"{stream}/fresh")
    return FreshSample(
        np.concatenate([near, far]),
        np.concatenate([near_weights, far_weights]),
        np.concatenate([fresh.losses, far_losses]),
        np.concatenate([fresh.variances, far_variances]),
        np.concatenate([np.full(near.size, inner), far_paths]),
    )
