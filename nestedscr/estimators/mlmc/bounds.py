"""Bounds on the true losses and their expected shortfall, from the levels' sum and how it converges."""

import math

import numpy as np

from nestedscr.estimators.band import LossBand, bias_multiples, probability_grid
from nestedscr.estimators.intervals import margin, normal_margin, skewed_score
from nestedscr.estimators.mlmc.rounds import MultilevelRun
from nestedscr.estimators.mlmc.tally import Tally
from nestedscr.numerics.arrays import Array

_LEVELS_BACK = 2
"""Convergence is measured over the last two levels, since one alone is mostly sampling error."""
_EXPONENTIAL_SKEW = 3 / math.sqrt(2)
"""The skewness of a mean excess, times the root of the scenarios in it, where the tail is exponential."""


def _curves(run: MultilevelRun) -> tuple[Array, Array, float]:
    """P(loss > x) from all levels and without the last two, and the growth of noise variance between them."""
    means = [tally.curve() for tally in run.tallies]
    return np.sum(means, axis=0), np.sum(means[:-_LEVELS_BACK], axis=0), run.ladder.growth**_LEVELS_BACK


def _error(tallies: list[Tally], cut: float) -> float:
    """Of these levels' sum for the mean excess over the cut."""
    return math.sqrt(sum(tally.excess_variance(cut) / tally.scenarios for tally in tallies))


def loss_band(run: MultilevelRun, confidence: float) -> LossBand:
    """The levels count without any weights, whose cancelling of the bias assumes a smooth loss."""
    grid, (fine, coarse, growth) = run.pilot.grid, _curves(run)
    probabilities = probability_grid(run.tallies[0].scenarios)
    quantiles = grid.quantiles(fine, probabilities)
    moves = grid.quantiles(coarse, probabilities) - quantiles
    variances = [(tally.curve(2) - tally.curve() ** 2) / tally.scenarios for tally in run.tallies]
    # A fine level has few terms that are not 0 at any one loss. Nearby losses lend it theirs.
    corrections = np.interp(quantiles - grid.centre, grid.offsets, np.sum(variances[1:], axis=0))
    binomial = probabilities * (1 - probabilities)
    width = min(math.isqrt(probabilities.size) * 2 + 1, probabilities.size)
    sums = (np.convolve(values, np.ones(width), "same") for values in (corrections, binomial))
    errors = np.sqrt(binomial * (1 / run.tallies[0].scenarios + np.maximum(np.divide(*sums), 0)))
    least, most = bias_multiples(growth)
    return LossBand.extrapolated(
        probabilities,
        run.today.own_funds + quantiles,
        errors,
        biases=(moves / (growth - 1), least * moves, most * moves),
        shift_margin=margin(run.today.error, confidence) + grid.width(run.reading.quantile),
        confidence=confidence,
        noise_at=lambda _: run.finest_noise,
    )


def shortfall_bounds(run: MultilevelRun, confidence: float) -> tuple[float, float, float, float]:
    """The lower and upper bound, the standard error and the bias of the levels' expected shortfall."""
    grid, tail, (fine, coarse, growth) = run.pilot.grid, 1 - run.level, _curves(run)

    def shortfall(curve: Array, cut: float) -> float:
        return run.today.own_funds + cut + grid.area_beyond(curve, cut) / tail

    def error(cut: float) -> float:
        return math.hypot(_error(run.tallies, cut) / tail, run.today.error.size)

    score, scenarios = normal_margin(confidence), run.reading.equivalent_scenarios
    # Where the losses have a gap, the true quantile may lie well below that of the levels.
    cut, lowest_cut = (grid.invert(fine, tail + steps * math.sqrt(tail / scenarios)) for steps in (0, score))
    move = max(shortfall(coarse, grid.invert(coarse, tail)) - shortfall(fine, cut), 0.0)
    least, most = bias_multiples(growth)
    # The move is read from the last levels, whose errors the extrapolation magnifies.
    last_levels = run.tallies[-_LEVELS_BACK:]
    low = min(
        shortfall(fine, one) - score * math.hypot(error(one), most * _error(last_levels, one) / tail)
        for one in (cut, lowest_cut)
    )
    high = shortfall(fine, cut) + skewed_score(
        score, _EXPONENTIAL_SKEW / math.sqrt(tail * scenarios)
    ) * error(cut)
    bias = 0.0 if run.ladder.weighted else move / (growth - 1)
    return float(low - most * move), float(high - least * move), error(cut), bias
