"""The jackknife over sections of the inner paths, which cancels the bias that falls as 1 / inner."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.estimators.intervals import Error
from nestedscr.estimators.losses import Losses, value_scenarios
from nestedscr.estimators.quantiles import Tail, fit_tail, noise_bias, quantile_and_shortfall, shortfall_bias
from nestedscr.estimators.reading import Extrapolation, TailReading
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.moments import Moments
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan

MAX_SECTIONS = 100
MAX_SECTION_MEANS = 100_000_000
"""Outer scenarios times sections, which are all held in memory."""


def value_sections(
    simulation: Simulation, scenarios: Scenarios, paths: int, plan: Plan, sections: int
) -> tuple[Moments, Array]:
    """The moments of all the paths, and a row per section: how far leaving it out moves each mean."""
    # Sections are independent scramblings, so with Sobol' points too the bias falls as 1 / sections.
    plan = replace(plan, scramblings=-(-plan.scramblings // sections))
    size = paths // sections
    whole, shifts = Moments.empty(len(scenarios)), np.empty((sections, len(scenarios)))
    for section in range(sections):
        part = value_scenarios(simulation, scenarios, size, "inner", plan, section * size)
        whole.absorb(part)
        shifts[section] = part.mean
    shifts -= whole.mean
    shifts /= 1 - sections
    return whole, shifts


@dataclass(frozen=True)
class Jackknife:
    quantile: float
    error: Error
    """From outer scenarios and inner paths, with the extra noise of the correction."""
    shortfall: float
    shortfall_error: float
    bias_left: float
    """The share of the plain estimate's bias that remains: exact for normal loss and noise."""


def jackknife(tail: Tail, losses: Array, shifts: Array, variance: float) -> Jackknife:
    """I x the figure from all paths - (I - 1) x the mean figure from all sections but one.

    `shifts` has a row per section, in units of the loss; `variance` is that of a loss at the quantile. Each
    figure is to first order a mean over scenarios, of indicators or of excesses, which gives its error.
    """
    sections = len(shifts)
    weight = (sections - 1) / sections
    noise_share = min(variance / tail.slope**2, 1) if tail.slope > 0 else 0.0
    widening = math.sqrt(1 + noise_share / (sections - 1))
    quantile, shortfall = tail.quantile, tail.shortfall
    plain = losses > tail.quantile
    beyond, excess = sections * plain.astype(np.float64), sections * np.maximum(losses - tail.quantile, 0)
    for shift in shifts:
        fewer = losses + shift
        its_quantile, its_shortfall = quantile_and_shortfall(fewer, tail.level)
        quantile += weight * (tail.quantile - its_quantile)
        shortfall += weight * (tail.shortfall - its_shortfall)
        beyond -= weight * widening * (fewer > its_quantile)
        excess -= weight * np.maximum(fewer - its_quantile, 0)
    inflation = max(float(beyond.std() / plain.std()), 1) if plain.any() else 1.0
    return Jackknife(
        quantile,
        Error(inflation * tail.standard_error, tail.freedom),
        shortfall,
        float(excess.std()) / (math.sqrt(losses.size) * (1 - tail.level)),
        1 - (1 + math.sqrt(1 - noise_share)) / (1 + widening),
    )


def read_jackknifed(losses: Losses, shifts: Array, level: float) -> TailReading:
    tail = fit_tail(losses.values, level)
    noise = noise_bias(tail, losses.values, losses.variances)
    corrected = jackknife(tail, losses.values, shifts, noise.variance)
    bias = corrected.bias_left * noise.bias
    extrapolation = Extrapolation.of(tail, noise.bias, losses.values, losses)
    return TailReading(
        losses,
        scr=corrected.quantile,
        error=corrected.error,
        # In a thin tail the two corrections are noisy enough to cross.
        shortfall=max(corrected.shortfall, corrected.quantile),
        shortfall_error=corrected.shortfall_error,
        bias=bias,
        # What the jackknife leaves depends on the shape of the loss, which is only assumed to be normal.
        bias_error=math.hypot(bias / 2, extrapolation.error),
        shortfall_bias=corrected.bias_left * shortfall_bias(tail, noise.variance),
        extrapolation=extrapolation,
        details={"plain_scr": tail.quantile, "plain_expected_shortfall": tail.shortfall},
    )
