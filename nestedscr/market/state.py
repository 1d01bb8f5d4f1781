"""Where a block of market paths stands at the end of a year."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nestedscr.market.economy import Economy
from nestedscr.market.scenario_files.outer import OwnCurves
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.vector_maths import exponential

Pick = Callable[[Array], Array]
"""Makes a new array from one with paths on its last axis, by choosing or repeating paths."""


class Outcomes:
    """The scores of the one-year risks, kept by outer scenario.

    A figure is worked out once for each scenario, and copied to the inner paths only when it is asked for.
    So a risk costs an inner path nothing unless the business reads it.
    """

    def __init__(self, scores: Draws, picks: tuple[Pick, ...] = ()) -> None:
        self._scores, self._picks = scores, picks
        self._figures: dict[Hashable, Array] = {}

    def picked(self, pick: Pick) -> "Outcomes":
        return Outcomes(self._scores, (*self._picks, pick))

    def on_paths(self, key: Hashable, by_scenario: Callable[[Draws], Array]) -> Array:
        if key not in self._figures:
            values = by_scenario(self._scores)
            for pick in self._picks:
                values = pick(values)
            self._figures[key] = values
        return self._figures[key]


@dataclass
class Usage:
    """What a business has asked of the market so far."""

    risks: set[str] = field(default_factory=set)
    funds: set[str] = field(default_factory=set)


class MarketState:
    """The factors' rows of state at the end of `year`, which `MarketStep.advance` steps in place."""

    def __init__(self, economy: Economy, year: int, rows: dict[str, Array], usage: Usage) -> None:
        self.economy, self.year, self.rows, self.usage = economy, year, rows, usage
        self.size: int = rows["rates"].shape[1]
        self.interest: Array = np.zeros((2, self.size))
        """The integral of the short rate over the last year, and the log discount factor."""
        self.outcomes: Outcomes | None = None
        """None until a real-world year has drawn the one-year risks."""
        self.own_curves: OwnCurves | None = None
        """Where outer scenarios come from a file, what their curves have beyond the model's."""
        self.figures: dict[Hashable, Array] = {}
        """What has been asked of the last year so far."""
        self.kept: dict[Hashable, Any] = {}
        """Figures of these paths that no later year changes."""

    @classmethod
    def today(cls, economy: Economy, paths: int, usage: Usage | None = None) -> "MarketState":
        rows = {name: np.repeat(row[:, None], paths, axis=1) for name, row in economy.initial_rows.items()}
        return cls(economy, 0, rows, usage or Usage())

    def picked(self, pick: Pick) -> "MarketState":
        """New paths that go on from some of these, and are discounted from here."""
        unread = self.economy.unread if self.year else ()
        rows = {name: pick(values) for name, values in self.rows.items() if name not in unread}
        state = MarketState(self.economy, self.year, rows, self.usage)
        state.outcomes = self.outcomes and self.outcomes.picked(pick)
        state.own_curves = self.own_curves and self.own_curves.picked(pick)
        return state

    @property
    def log_discount(self) -> Array:
        log_discount: Array = self.interest[1]
        return log_discount

    def discount(self) -> Array:
        """The discount factor from the end of this year back to where the paths began."""
        return exponential(self.log_discount)
