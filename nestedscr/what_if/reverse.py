"""The reverse stress test: the most likely scenario that takes the solvency ratio to a stated level.

With the risks' scores z = root u for independent normals u, that is the shortest u at which the margin,
own funds less the level times the SCR, is 0. It is found as in first-order reliability analysis (Hasofer and
Lind 1974): the margin is linearised, u moves to the nearest point of that plane, and so on.

Own funds are cheap and are revalued at every step. The rest of the margin needs an SCR, so it is taken as
linear in the scores, and is corrected by a full recalculation at each point that the search settles on.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from nestedscr.execution.lanes import side_by_side
from nestedscr.numerics.arrays import Array
from nestedscr.what_if.changes import OwnFundsChanges
from nestedscr.what_if.recalculation import Figures, leading
from nestedscr.what_if.scenario_moves import ScenarioMoves
from nestedscr.what_if.situation import Situation

FARTHEST = 8.0
"""In standard deviations. A scenario beyond is rarer than once in 10^15 years."""
_MOST_STEPS, _MOST_RECALCULATIONS = 12, 6
_SETTLED = 0.01
# Differences in the scores. That of the SCR is wide, so that its sampling error does not drown it.
_OWN_FUNDS_STEP, _SCR_STEP = 0.1, 1.0
# The ratio is met when it is within this share of the level, or within its own standard error.
_CLOSE_ENOUGH = 0.002


def reverse_stress(
    level: float,
    base: Situation,
    figures: Figures,
    changes: OwnFundsChanges,
    recalculate: Callable[[Situation], Figures],
) -> dict[str, Any] | None:
    """The scenario's `moves` and `figures`, with how unlikely it is; None if no scenario in reach will do."""
    search = _ReverseSearch(level, base, figures, changes, recalculate)
    normals = np.zeros(len(search.moves.root))
    for attempt in range(_MOST_RECALCULATIONS):
        normals = search.nearest(normals)
        if not (distance := float(np.linalg.norm(normals))):
            return None
        scores = search.moves.root @ normals
        found = recalculate(search.situation(scores))
        position = leading(found)
        miss = position["own_funds"] - level * position["scr"]
        is_met = abs(miss) <= level * max(
            _CLOSE_ENOUGH * abs(position["scr"]), position["scr_standard_error"] or 0
        )
        if attempt and (is_met or attempt == _MOST_RECALCULATIONS - 1):
            break
        search.correct(scores, found, with_slopes=attempt == 0)
    if not is_met and distance > FARTHEST - _SETTLED:
        return None
    likelihood = {"distance": distance, "probability": float(ndtr(-distance)), "is_met": bool(is_met)}
    return {"moves": search.moves(scores), "figures": found, **likelihood}


@dataclass
class _ReverseSearch:
    level: float
    base: Situation
    figures: Figures
    changes: OwnFundsChanges
    recalculate: Callable[[Situation], Figures]
    moves: ScenarioMoves = field(init=False)

    def __post_init__(self) -> None:
        self.moves = ScenarioMoves(self.base.market, self.changes.revaluer.model.economy.unread)
        self._axes = np.eye(len(self.moves.root))
        self._slopes, self._constant = (
            np.zeros(len(self._axes)),
            self._rest(self.figures) + self.figures["own_funds"],
        )

    def situation(self, scores: Array) -> Situation:
        return self.base.after(self.moves(scores))

    def _rest(self, figures: Figures) -> float:
        """The margin less the model's own funds: the SCR's part, and any risk margin and tax."""
        position = leading(figures)
        return float(position["own_funds"] - self.level * position["scr"] - figures["own_funds"])

    def _own_funds_change(self, scores: Array) -> float:
        return float(self.changes.on_paths(self.situation(scores), self.changes.revaluer.first_paths).mean)

    def _margin(self, scores: Array) -> float:
        return float(self._own_funds_change(scores) + self._constant + self._slopes @ scores)

    def correct(self, scores: Array, found: Figures, with_slopes: bool) -> None:
        """Make the linear part agree with a full recalculation at these scores."""
        if with_slopes:
            # Stepping towards 0 keeps each neighbour as plausible as the scenario itself.
            steps = np.where(scores > 0, -_SCR_STEP, _SCR_STEP)
            near = side_by_side(
                [partial(self.recalculate, self.situation(scores + step)) for step in self._axes * steps]
            )
            self._slopes = (np.array([self._rest(each) for each in near]) - self._rest(found)) / steps
        self._constant += self._rest(found) + found["own_funds"] - self._margin(scores)

    def nearest(self, normals: Array) -> Array:
        """A risk that acts only far in its tail has no slope at first, so each is also tried alone."""
        normals = self._descend(normals)
        reach = float(np.linalg.norm(normals)) or FARTHEST
        starts = [sign * reach * direction for direction in self.moves.root for sign in (-1, 1)]
        margins = [self._margin(self.moves.root @ start) for start in starts]
        if margins and min(margins) < min(self._margin(self.moves.root @ normals), 0):
            other = self._descend(starts[int(np.argmin(margins))])
            if np.linalg.norm(other) < reach:
                return other
        return normals

    def _descend(self, normals: Array) -> Array:
        root = self.moves.root
        for number in range(_MOST_STEPS):
            scores = root @ normals
            margin = self._margin(scores)
            slopes = [
                (self._margin(scores + _OWN_FUNDS_STEP * axis) - margin) / _OWN_FUNDS_STEP
                for axis in self._axes
            ]
            gradient = root.T @ slopes
            if not gradient.any():
                break
            target = gradient * (gradient @ normals - margin) / (gradient @ gradient)
            target *= min(1.0, FARTHEST / (float(np.linalg.norm(target)) or 1.0))
            # Later steps go half way, which stops the search from swinging across a kink.
            step = (target - normals) * (1 if number < _MOST_STEPS // 3 else 0.5)
            normals = normals + step
            if np.linalg.norm(step) < _SETTLED:
                break
        return normals
