"""The view of one year of the market that a business gets."""

import copy
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Self

from nestedscr.market.curves.curve import Curve
from nestedscr.market.economy import Economy
from nestedscr.market.factor import Factor
from nestedscr.market.life import Life
from nestedscr.market.state import MarketState, Usage
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array


class MarketYear:
    """One year of the market, as arrays over paths. It holds only during the call that it is passed to.

    Risks go by their names in the config. A name or a rating that the market lacks raises InputError.
    """

    __slots__ = ("_funds", "_step", "year")

    def __init__(self, step: MarketStep) -> None:
        self._step = step
        self._funds: tuple[str, ...] = ()
        self.year = step.year
        """Year t runs from t - 1 to t. Today, and an instant shock, are year 0."""

    @property
    def risks(self) -> Mapping[str, Factor]:
        """The market's risks by name. Each has a `kind`, such as "index", and a credit risk has `ratings`."""
        return MappingProxyType(self._step.economy.factors)

    @property
    def cash_growth(self) -> Array:
        """What 1 in the bank account has grown to over the year."""
        return self._hand_out(self._step.cash_growth())

    @property
    def equity_growth(self) -> Array:
        """What 1 in the risky asset has grown to over the year: `growth("equity")`."""
        return self.growth("equity")

    def growth(self, name: str) -> Array:
        """What 1 in an index, a currency or the price index has grown to over the year."""
        return self._hand_out(self._step.growth(self._read(name)))

    def level(self, name: str) -> Array:
        """A one-year risk's value, or the price index, which is 1 today."""
        year = self._step.of(self._read(name))
        return self._hand_out(self._step.on_every_path(year.factor.level(year)))

    def survival(self, risk: str, rating: str) -> Array:
        """The share of a risky bond's nominal and coupons that is left after the year's losses."""
        return self._hand_out(self._step.growth(self._read(risk), rating))

    def zero_bond(self, years: float, risk: str | None = None, rating: str | None = None) -> Array:
        """The price at the year's end of 1 paid `years` later.

        With a credit risk and a rating, the payment suffers the losses from now on. With an inflation risk,
        it rises with the price index from now on.
        """
        bonds = (float(years),), risk and self._read(risk), rating
        self._step.bonds_asked[bonds] = None
        return self._hand_out(self._step.zero_bonds(*bonds)[0])

    def zero_bonds(
        self, maturities: Iterable[float], risk: str | None = None, rating: str | None = None
    ) -> Array:
        """The same for many maturities, a row each. They are computed once a year, however many funds ask."""
        bonds = tuple(map(float, maturities)), risk and self._read(risk), rating
        self._step.bonds_asked[bonds] = None
        return self._hand_out(self._step.once(bonds, lambda: self._step.zero_bonds(*bonds)))

    @property
    def traded_curve(self) -> Curve | None:
        """None, unless a stress has changed the curve for valuations alone. Today's prices stay on this."""
        return self._step.economy.market.traded_curve

    @property
    def life(self) -> Life:
        """All the life risks together."""
        return Life(self._step, self._funds, self._hand_out)

    def for_fund(self, name: str) -> Self:
        """The year as a fund of a company sees it, with the life risks that are confined to that fund."""
        self._step.state.usage.funds.add(name)
        # Making a view takes a fifth of the time of copying one, but a subclass has more to carry over.
        view = type(self)(self._step) if type(self) is MarketYear else copy.copy(self)
        view._funds = (*self._funds, name)
        return view

    def _read(self, name: str) -> str:
        self._step.state.usage.risks.add(name)
        return name

    def _hand_out(self, values: Array) -> Array:
        """Every figure leaves through here, so that a subclass can give them all in another form."""
        return values


class Today(MarketYear):
    """Year 0 as `start` sees it. There are no paths yet, so every figure is a plain number."""

    __slots__ = ()

    def __init__(self, economy: Economy, usage: Usage | None = None) -> None:
        super().__init__(MarketStep(MarketState.today(economy, 1, usage)))

    def _hand_out(self, values: Array) -> Array:
        return values[..., 0][()]
