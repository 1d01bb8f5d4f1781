"""Screening's test: which scenarios are so clearly beaten that they cannot be in the tail.

Scenario j beats i if loss(j) - loss(i) > t(df, 1 - p) sqrt(v(i) + v(j)), with v the variance of an estimated
loss and Welch's df. A scenario is dropped when at least as many beat it as the tail holds.

The loss that i needs to survive depends on i only through v(i). So the scenarios are sorted by variance and
halved again and again. Bounds that hold for a whole half decide most of its scenarios, and show most rivals
to beat either all of the rest or none. Few pairs are ever compared, yet the result is that of comparing all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from nestedscr.estimators.base import Target
from nestedscr.estimators.conservative import MissChances, bracketing_ranks
from nestedscr.estimators.losses import Losses
from nestedscr.numerics.arrays import Array, Indices

Mask = NDArray[np.bool_]

_TABLE_STEPS = 1024
"""Student's quantile is tabulated so finely that the table decides nearly every comparison."""
_FEW_PAIRS = 4096
"""Comparing so many pairs outright is quicker than halving again."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Screened:
    prescreened: int
    """How many the pre-screening alone dropped."""
    survived: Mask


def screen(losses: Losses, target: Target) -> Screened:
    """Keeps every scenario that may hold a rank from the conservative interval's lower one up."""
    count, risks = losses.values.size, MissChances.split(target.confidence, screened=True)
    low, _ = bracketing_ranks(target.level, count, risks.outer)
    if low <= 1:
        return Screened(0, np.ones(count, np.bool_))
    tail = count - low + 1
    risk = risks.screening / (tail * (low - 1))
    contest = Contest(losses.values, losses.variances, float(losses.freedom[0]), tail, risk)
    candidates = contest.prescreen()
    return Screened(count - int(candidates.sum()), contest.survivors(candidates))


@dataclass(frozen=True)
class Contest:
    losses: Array
    variances: Array
    """Of the estimated losses."""
    freedom: float
    """Of each variance."""
    tail: int
    """How many scenarios must beat one to drop it."""
    risk: float
    """That one comparison goes wrong."""

    def prescreen(self) -> Mask:
        """Those left after one comparison each, with a rival no better than any of the top scenarios."""
        top = np.argpartition(self.losses, -self.tail)[-self.tail :]
        margins = -stdtrit(self.freedom, self.risk) * np.sqrt(self.variances + self.variances[top].max())
        return np.asarray(self.losses[top].min() - self.losses <= margins)

    def survivors(self, candidates: Mask) -> Mask:
        """The candidates that fewer than `tail` of all the scenarios beat."""
        gains = 1 + np.minimum(np.arange(_TABLE_STEPS + 2) / _TABLE_STEPS, 1)
        search = _Elimination(self, -stdtrit(self.freedom * gains, self.risk), candidates.copy())
        open_cases = np.flatnonzero(candidates)
        if open_cases.size:
            rivals = np.flatnonzero(self.losses > self.losses[open_cases].min())
            search.decide(open_cases[np.argsort(self.variances[open_cases])], rivals, self.tail)
        return search.alive


def _gain(one: Array | float, other: Array) -> Array:
    """Welch's degrees of freedom over a single variance's: 2 for equal variances, and towards 1 otherwise."""
    larger = np.maximum(one, other)
    ratio = np.divide(np.minimum(one, other), larger, out=np.zeros_like(larger), where=larger > 0)
    return np.asarray(np.minimum(1 + 2 * ratio / (1 + ratio**2), 2))


@dataclass(frozen=True)
class _Elimination:
    contest: Contest
    table: Array
    """Student's quantile at evenly spaced gains from 1 to 2. It falls, so neighbouring entries bound it."""
    alive: Mask

    def _at_most(self, gain: Array) -> Array:
        return np.asarray(self.table[((gain - 1) * _TABLE_STEPS).astype(np.intp)] * (1 + _ROUNDING))

    def _at_least(self, gain: Array) -> Array:
        return np.asarray(self.table[((gain - 1) * _TABLE_STEPS).astype(np.intp) + 1] * (1 - _ROUNDING))

    def decide(self, cases: Indices, rivals: Indices, needed: int) -> None:
        """Drop the cases, sorted by variance, that `needed` of the rivals beat."""
        if cases.size == 0 or rivals.size < needed:
            return
        if cases.size == 1 or cases.size * rivals.size <= _FEW_PAIRS:
            self.alive[cases] = self._beaten(cases, rivals) < needed
            return
        surely, perhaps = self._reach(rivals, *self.contest.variances[cases[[0, -1]]])
        lost, safe = (np.partition(reach, -needed)[-needed] for reach in (surely, perhaps))
        losses = self.contest.losses[cases]
        self.alive[cases[losses < lost]] = False
        cases = cases[(losses >= lost) & (losses < safe)]
        beats_all = surely >= safe
        if cases.size:
            rivals = rivals[~beats_all & (perhaps > lost)]
            for half in np.array_split(cases, 2):
                self.decide(half, rivals, needed - int(beats_all.sum()))

    def _reach(self, rivals: Indices, least: float, most: float) -> tuple[Array, Array]:
        """Losses below which each rival surely, and perhaps, beats a case of a variance in this range."""
        losses, variances = self.contest.losses[rivals], self.contest.variances[rivals]
        lowest_gain = np.minimum(_gain(least, variances), _gain(most, variances))
        highest_gain = _gain(np.clip(variances, least, most), variances)
        widest = self._at_most(lowest_gain) * np.sqrt(most + variances)
        narrowest = self._at_least(highest_gain) * np.sqrt(least + variances)
        return losses - widest, losses - narrowest

    def _beaten(self, cases: Indices, rivals: Indices) -> Indices:
        """How many of the rivals beat each case."""
        contest = self.contest
        leads = contest.losses[rivals] - contest.losses[cases, None]
        own, others = contest.variances[cases, None], contest.variances[rivals]
        gains, errors = _gain(own, others), np.sqrt(own + others)
        beats = leads > self._at_most(gains) * errors
        close = ~beats & (leads > self._at_least(gains) * errors)
        beats[close] = leads[close] > -stdtrit(contest.freedom * gains[close], contest.risk) * errors[close]
        return np.asarray(beats.sum(axis=1))
