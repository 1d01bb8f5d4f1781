"""The door through which every business, built-in or a user's own, meets the market."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import GetCoreSchemaHandler, PydanticSchemaGenerationError
from pydantic_core import CoreSchema

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.assets.portfolio import STATE_PREFIX, Portfolio
from nestedscr.business.fields import refuse_unreadable_fields
from nestedscr.cautions import Caution
from nestedscr.market.year import MarketYear
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Parameters

__all__ = ["Business", "ChosenPolicies", "Flows", "LifeStress", "MarketYear", "State"]

State = dict[str, Array]
"""Each name's values, with paths on the last axis. `assets` is the market value after the year's flows."""

ChosenPolicies = NDArray[np.bool_]
"""A flag for each policy: whether a stress falls on it."""

SPLIT = ("guaranteed_benefits", "discretionary_benefits", "expenses", "premiums")
"""The kinds of flow into which a best estimate is split."""


@dataclass(frozen=True)
class Flows:
    """What left the assets at the year's end, as numbers or arrays over paths. Money paid in is negative."""

    policyholders: Array | float
    shareholders: Array | float
    parts: Mapping[str, Array | float] = field(default_factory=dict)
    """Named parts of `policyholders`, which add up to it."""
    by_policy: Array | None = None
    """What each policy costs the insurer this year, a row per policy: `policyholders`, or a flow that
    differs from it by something whose value no life stress changes."""
    discretionary_benefits: Array | float | None = None
    """What is paid beyond the guarantees, out of bonuses that are granted after today."""
    expenses: Array | float | None = None
    premiums: Array | float | None = None
    """As a positive amount. With the two fields above it splits `policyholders`, and what they leave is the
    guaranteed benefits. The split is only read on paths that start today; None in all three gives none."""
    funds: Mapping[str, "Flows"] = field(default_factory=dict)
    """The flows of each of a company's funds, which add up to these."""

    def split(self) -> dict[str, Array | float] | None:
        """Guaranteed and discretionary benefits, plus expenses, less premiums, make up `policyholders`."""
        stated = (self.discretionary_benefits, self.expenses, self.premiums)
        if all(amount is None for amount in stated):
            return None
        discretionary, expenses, premiums = (0.0 if amount is None else amount for amount in stated)
        guaranteed = self.policyholders - discretionary - expenses + premiums
        return dict(zip(SPLIT, (guaranteed, discretionary, expenses, premiums), strict=True))


@dataclass(frozen=True)
class LifeStress:
    """A change of assumptions, on top of the business's own. The defaults change nothing."""

    risk: Literal["mortality", "expense", "lapse"]
    """Which assumptions it changes. Longevity and catastrophe stresses change mortality."""
    factor: float = 1.0
    """Multiplies every death rate, expense or lapse rate. A rate is then capped at 1."""
    first_year_addition: float = 0.0
    """Is added to the first year's death rate."""
    inflation_addition: float = 0.0
    """Is added to the yearly inflation of expenses."""
    largest_fall: float = 1.0
    """The most by which `factor` may lower a lapse rate."""
    mass_lapse: float = 0.0
    """The share of policies that lapse at once."""


OPTIONAL_FIGURES = {
    "group_pensions": (),
    "unit_linked": False,
    "earned_premiums": 0.0,
    "last_years_expenses": 0.0,
    "policy_ids": (),
}
"""What a business need not state, with the defaults."""


class Business(Parameters):
    """Assets and liabilities, projected a year at a time for `term` years.

    A business draws no random numbers, discounts nothing and does not know the measure. Assets left after
    the last year, positive or negative, are the shareholders'. Only `term`, `start` and `step` are required.
    """

    # A subclass gives each of these as a field or as a property. A real property here would hide the field.
    if TYPE_CHECKING:

        @property
        def term(self) -> int:
            """The years that it runs."""

        @property
        def unit_linked(self) -> bool:
            """Whether policyholders bear the investment risk, which decides the operational charge."""

        @property
        def earned_premiums(self) -> float:
            """Of the last 12 months, for the operational charge on business that is not unit-linked."""

        @property
        def last_years_expenses(self) -> float:
            """Of the last 12 months, for the operational charge on unit-linked business."""

        @property
        def policy_ids(self) -> Sequence[str]:
            """A name for each row of `Flows.by_policy`. Without them, policies are numbered from 1."""

        @property
        def group_pensions(self) -> Sequence[bool]:
            """A flag for each of those rows: whether a mass lapse takes the share for group pensions."""

    else:

        def __getattr__(self, name):
            # A property that fails with an AttributeError also ends up here, and must not get the default.
            if name in OPTIONAL_FIGURES and not hasattr(type(self), name):
                return OPTIONAL_FIGURES[name]
            return super().__getattr__(name)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        try:
            return handler(source)
        except PydanticSchemaGenerationError:
            refuse_unreadable_fields(cls)
            raise

    @abstractmethod
    def start(self, market: MarketYear) -> Mapping[str, float | Array]:
        """Today's state: a number for each name, or an array with one for each policy."""

    @abstractmethod
    def step(self, state: State, market: MarketYear) -> Flows:
        """Move `state` through one year, in place or by assigning new arrays."""

    def step_in_detail(self, state: State, market: MarketYear, by_policy: bool) -> Flows:
        """`step`, when the run asks for the parts and the split of the flows, and perhaps for `by_policy`."""
        return self.step(state, market)

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        """Revalue `state`, in place or by assignment, after an instant shock: a year of no length."""
        raise NotImplementedError

    def find_portfolios(self) -> dict[str, Portfolio]:
        """The field that holds a `Portfolio`, by its name. The state has room for only one."""
        fields = ((name, getattr(self, name)) for name in type(self).model_fields)
        return {name: value for name, value in fields if isinstance(value, Portfolio)}

    def list_holdings(self, market: MarketYear) -> Sequence[HeldAsset]:
        """What it holds today, valued on the market that `start` sees. A `Portfolio` gives them by itself."""
        for portfolio in self.find_portfolios().values():
            return portfolio.priced_holdings(market)
        raise NotImplementedError

    def start_after_falls(self, market: MarketYear, falls: Sequence[float]) -> Mapping[str, float | Array]:
        """`start`, just after each of `list_holdings` has lost this share of its market value."""
        for name, portfolio in self.find_portfolios().items():
            return self.model_copy(update={name: portfolio.after_falls(falls)}).start(market)
        raise NotImplementedError

    def under_stress(self, stress: LifeStress, policies: ChosenPolicies | None) -> "Business | None":
        """A copy with the stress on the chosen policies (None: on all), or None where it does not apply."""
        raise NotImplementedError

    def lapse_at_once(self, state: State, share: float, policies: ChosenPolicies | None) -> Flows:
        """A mass lapse: take this share of the chosen policies out of `state`, and pay them today.

        A business that has this method leaves `LifeStress.mass_lapse` to it: see `mass_lapse.py`.
        """
        raise NotImplementedError

    def remaining_after_lapse(self, share: float, policies: ChosenPolicies | None) -> "Business":
        """The business after `lapse_at_once`. It differs only if it keeps counts outside the state."""
        return self

    def with_grouped_book(self, apart: ChosenPolicies | None = None) -> "Business | None":
        """A cheaper business with nearly the same flows on every path, or None where none would pay.

        It takes most paths, and this one corrects the result on a few: see docs/models/large-books.md.
        The policies that are flagged in `apart` share no group with the others.
        """
        return None

    def made_paid_up(self, shares: Array) -> "Business | None":
        """A copy in which this share of each policy pays no more premiums, or None if none can stop."""
        return None

    def list_members(self) -> "dict[tuple[str, ...], Business]":
        """The businesses that make up this one, each by the keys that lead from here to its section."""
        return {(): self}

    def state_totals(self, state: State) -> dict[str, Array]:
        """A few figures per path that sum up the state, for proxies to use and for reports."""
        own = self._without_portfolio(state)
        return {name: values.sum(axis=tuple(range(values.ndim - 1))) for name, values in own.items()}

    def workings(self, state: State, year: int) -> Mapping[str, Array] | None:
        """What a trace shows at the end of `year`, or None for the bare state."""
        for portfolio in self.find_portfolios().values():
            return portfolio.workings(state, year) | self._without_portfolio(state)
        return None

    @staticmethod
    def _without_portfolio(state: State) -> State:
        return {name: values for name, values in state.items() if not name.startswith(STATE_PREFIX)}

    @property
    def curve_years(self) -> float:
        """How far from today the business needs the curve: the last maturity of any bond that it prices."""
        return max([self.term, *(each.curve_years(self.term) for each in self.find_portfolios().values())])

    @property
    def step_cost(self) -> int:
        """Roughly how many policies a step works through, where the state's size does not show it."""
        return 1

    def summary(self) -> dict[str, str]:
        """What was understood, by label, for `validate` and the report."""
        return {"Business": f"{type(self).__name__}, {self.term} years"}

    def stated_market_values(self) -> Sequence[str]:
        """The keys that state today's value of something which rates or spreads should price, such as a bond.

        A sweep over the market leaves these values as they are, and is warned of.
        """
        return [
            f"{name}.holdings" for name, each in self.find_portfolios().items() if each.states_bond_values
        ]

    def warnings(self) -> Sequence[Caution]:
        """Doubts about the input that do not stop a run. A user's class may return plain sentences."""
        return ()
