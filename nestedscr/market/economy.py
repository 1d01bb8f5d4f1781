"""A market ready to simulate: fitted to its curve, with its draws laid out."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from nestedscr.market.layout import YearLayout, layout_by_scores, layout_by_shocks
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock, moves_so_far
from nestedscr.numerics.arrays import Array, Draws


class Economy:
    """The market after any instant shock, and all that can be worked out before there are paths.

    Valuation years leave out the processes named in `unread`. With `scores_given`, a real-world year's draws
    are taken to be scores already, as `scores` makes them, so that a caller can hold some of them at 0.
    """

    def __init__(
        self,
        market: Market,
        shock: Shock | None = None,
        unread: tuple[str, ...] = (),
        scores_given: bool = False,
    ) -> None:
        self.market, self.shock, self.unread, self.scores_given = market, shock, unread, scores_given
        shocked = market if shock is None else shock.applied_to(market)
        self.moves = moves_so_far(market, shock)
        self.factors = shocked.factors
        self.dependence = market.dependence
        self.curve = shocked.curve_fit()
        self.initial_rows = {
            name: np.array(rows, dtype=np.float64)
            for name, factor in self.factors.items()
            if (rows := factor.initial_state(self.moves.get(name, 0.0))) or name == "rates"
        }
        self.stepped = sorted(self.initial_rows, key=lambda name: name != "rates")
        """The factors that have a state. Rates go first, since others may earn them."""
        self.stepped_in_valuations = [name for name in self.stepped if name not in unread]
        self.attached: dict[str, list[str]] = {}
        """For a factor, the one-year risks that act on it."""
        for name, factor in self.factors.items():
            if factor.acts_on is not None:
                self.attached.setdefault(factor.acts_on, []).append(name)
        self.remembered: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # What has been remembered so far must not change the pickle, which identifies the model.
        return Economy, (self.market, self.shock, self.unread, self.scores_given)

    @cached_property
    def valuation_year(self) -> YearLayout:
        processes = {
            name: factor
            for name, factor in self.factors.items()
            if factor.is_process and name not in self.unread
        }
        return layout_by_shocks(processes, self.dependence, real_world=False)

    @cached_property
    def real_world_year(self) -> YearLayout:
        if self.market.risks or self.market.copula or self.scores_given or self.market.outer_set:
            return layout_by_scores(self.factors, self.dependence)
        return layout_by_shocks(self.factors, self.dependence, real_world=True)

    @property
    def draws(self) -> int:
        """The normals that a valuation year takes."""
        return self.valuation_year.draws

    @property
    def lead_draws(self) -> int:
        return self.valuation_year.lead_draws

    @property
    def outer_draws(self) -> int:
        """The normals that a real-world year takes, and then the row of any file of outer scenarios."""
        return self.real_world_year.draws + (self.market.outer_set is not None)

    @property
    def stored_scenarios(self) -> int | None:
        """How many paths there are, where they come from a vendor's risk-neutral set."""
        return None if self.market.stored_paths is None else self.market.stored_paths.count

    def scores(self, normals: Draws) -> Draws:
        """A real-world year's independent normals, with the correlations and the copula applied."""
        return self.real_world_year.dependent(normals)

    def log_prices(self, maturities: Array) -> Array:
        """Today's log zero-bond prices."""
        return self.curve.log_prices(maturities)
