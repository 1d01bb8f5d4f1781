"""A portfolio of bonds, indices and cash, kept at market value and at book value.

Every fund steps its assets through this class, and so can a user's own. A year is `earn`, then `pay`, then
`rebalance`. The state gains `assets` (the market value), `book_value`, and names that start `portfolio.`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import Field, PrivateAttr

from nestedscr.business.assets import pools
from nestedscr.business.assets.holdings import HeldAsset, Ledger, read_holdings
from nestedscr.business.assets.pricing import credit_fault, credit_of, currency_risks, priced, risk_fault
from nestedscr.business.assets.reconciliation import doubtful_holdings, totals_by_kind
from nestedscr.business.assets.section import HoldingsSection, NewBonds
from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.tables.table_file import Name
from nestedscr.inputs.text import quoted
from nestedscr.market.year import MarketYear
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
from nestedscr.parameters import Parameters, Share, with_quick_private_attributes

STATE_PREFIX = "portfolio."
_CASH, _FOREIGN, _TARGETS = "portfolio.cash", "portfolio.foreign", "portfolio.targets"
_VALUES, _BOOKS = "portfolio.market_values", "portfolio.book_values"
"""A row for the bonds together, and then one for each index. The targets have the same rows."""
_BONDS, _INDICES = 0, slice(1, None)

_EARNINGS, _TRADES = "portfolio.earnings", "portfolio.trades"
"""What happened in the last year, a row for each of the names below. Only the trace reads them."""
_EARNING_NAMES = (
    *("cash_interest", "bond_receipts", "index_income", "book_income"),
    *("bonds_before_trading", "bonds_book_before_trading"),
)
_TRADE_NAMES = ("bond_gains", "index_gains", "share_of_bonds_kept", "bonds_bought", "new_coupon")

# Shares typed to a hundredth of a point, such as three of 33.33%, are taken as adding up.
_TARGET_ROUNDING = 2.5e-4


class Gains(NamedTuple):
    """Realised by sales: the market value less the book value of what was sold."""

    bonds: Array
    indices: Array


@with_quick_private_attributes
class Portfolio(Parameters):
    """Bonds, indices and cash, rebalanced to target shares at each year's end."""

    holdings: HoldingsSection
    """A list of holdings, a file of them, or a list with both."""
    income: dict[Name, Share] = Field(default_factory=dict)
    """For an index: the share of its market value that it pays to cash each year, as dividends or rent."""
    target: dict[Name, Share] | None = None
    """The shares of `bonds`, of each index and of `cash`, which add up to 100%. By default, today's."""
    new_bonds: NewBonds = NewBonds()
    """The bonds that it buys."""
    home_currency: Name = "EUR"
    """The `currency` of holdings that bear no currency risk."""

    _ledger: Ledger = PrivateAttr()
    _indices: tuple[str, ...] = PrivateAttr()
    _foreign: tuple[tuple[str, str], ...] = PrivateAttr()
    """The index, or nothing for cash, and the currency of each row of foreign amounts."""
    _bonds: pools.BondPools = PrivateAttr()
    _falls: tuple[float, ...] = PrivateAttr(())

    def model_post_init(self, context: Any, /) -> None:
        self._ledger = read_holdings(self.holdings, self.home_currency)
        assets = self._ledger.assets
        wanted = [name for name in self.target or () if name not in ("bonds", "cash")]
        self._indices = tuple(sorted({asset.risk for asset in assets if asset.kind == "index"}.union(wanted)))
        abroad = {(asset.risk, asset.currency) for asset in assets if asset.kind != "bond" and asset.currency}
        self._foreign = tuple(sorted(abroad))
        bonds, new = [asset for asset in assets if asset.kind == "bond"], self.new_bonds
        buys_bonds = bool(bonds) if self.target is None else self.target.get("bonds", 0) > 0
        self._bonds = pools.BondPools.of(bonds, credit_of(new.risk, new.rating), new.term * buys_bonds)
        self._refuse_unusable_keys()

    def _refuse_unusable_keys(self) -> None:
        if self.target is not None and abs(sum(self.target.values()) - 1) > _TARGET_ROUNDING:
            shares = ", ".join(f"{name} {100 * share:g}%" for name, share in self.target.items())
            total = 100 * sum(self.target.values())
            raise InputError(f"the shares add up to {total:g}%, not 100%: {shares or 'none'}", key="target")
        if {"bonds", "cash"} & set(self._indices):
            raise InputError("an index cannot be called `bonds` or `cash`; rename the risk", key="holdings")
        for name in self.income.keys() - set(self._indices):
            held = ", ".join(map(quoted, self._indices)) or "none"
            message = f"the portfolio has no index {quoted(name)}; its indices are {held}"
            raise InputError(message, key=("income", name))
        if self.new_bonds.rating and not self.new_bonds.risk:
            raise InputError("a rating needs the market's credit `risk`", key=("new_bonds", "rating"))

    def priced_holdings(self, market: MarketYear) -> tuple[HeldAsset, ...]:
        """Each holding with its values and duration, on the market that `start` sees, before any fall."""
        if self.home_currency.upper() in currency_risks(market):
            message = f"the market has a currency risk for {self.home_currency}; say which currency is yours"
            raise InputError(message, key="home_currency")
        assets = priced(self._ledger.assets, market)
        for name in self._indices:
            if reason := risk_fault(market, "index", name):
                raise InputError(f"expected `bonds`, `cash` or an index, but {reason}", key=("target", name))
        if fault := credit_fault(market, self._bonds.new_credit):
            raise InputError(fault[1], key=("new_bonds", fault[0]))
        return assets

    def after_falls(self, falls: Sequence[float]) -> Self:
        """A copy in which each holding has just lost this share of its value. A negative share is a rise.

        A bond's flows fall with it. Book values, and targets that are today's shares, stay as they were.
        """
        fallen = self.model_copy()
        fallen._falls = tuple(map(float, falls))
        return fallen

    def start(self, market: MarketYear) -> dict[str, float | Array]:
        """The portfolio's part of today's state."""
        assets = self.priced_holdings(market)
        targets = self._targets(assets)
        if self._falls:
            assets = tuple(
                replace(asset, market_value=asset.market_value * (1 - fall), scale=asset.scale * (1 - fall))
                for asset, fall in zip(assets, self._falls, strict=True)
            )
        others = [asset for asset in assets if asset.kind != "bond"]
        foreign = [[each for each in others if (each.risk, each.currency) == key] for key in self._foreign]
        state: dict[str, float | Array] = {
            "assets": _total(assets),
            "book_value": _total(assets, "book_value"),
            _CASH: _total([asset for asset in assets if asset.kind == "cash"]),
            _VALUES: np.array([_total(part) for part in self._parts(assets)]),
            _BOOKS: np.array([_total(part, "book_value") for part in self._parts(assets)]),
            _TARGETS: targets,
            _FOREIGN: np.array([_total(part) for part in foreign]),
            _EARNINGS: np.zeros(len(_EARNING_NAMES)),
            _TRADES: np.zeros(len(_TRADE_NAMES)),
            **self._bonds.start(self._parts(assets)[_BONDS]),
        }
        return {name: values for name, values in state.items() if np.size(values)}

    def _parts(self, assets: Sequence[HeldAsset]) -> list[list[HeldAsset]]:
        """The bonds, and then the holdings of each index."""
        followers = [asset for asset in assets if asset.kind == "index"]
        bonds = [asset for asset in assets if asset.kind == "bond"]
        return [bonds, *([asset for asset in followers if asset.risk == name] for name in self._indices)]

    def _targets(self, assets: Sequence[HeldAsset]) -> Array:
        if self.target is not None:
            shares = [self.target.get(name, 0.0) for name in ("bonds", *self._indices)]
            return np.array([share / sum(self.target.values()) for share in shares])
        values, total = np.array([_total(part) for part in self._parts(assets)]), _total(assets)
        if values.any() and total <= 0:
            message = f"the holdings are worth {total:,.2f} in all, so today's shares mean nothing; give some"
            raise InputError(message, key="target")
        return values / total if values.any() else values

    def earn(self, state: dict[str, Array], market: MarketYear) -> Array:
        """Take the year's return, with coupons, redemptions and income into cash. Returns the book income."""
        if market.year == 1:
            self._move_currencies(state, market)
        bonds = self._bonds.age(state, market)
        values, books, cash = state[_VALUES], state[_BOOKS], state[_CASH]
        interest, payments = cash * (market.cash_growth - 1), np.zeros(cash.size)
        for value, name in zip(values[_INDICES], self._indices, strict=True):
            value *= market.growth(name)
            if share := self.income.get(name):
                payments += share * value
                value *= 1 - share
        assets, book_value = _collect(values, books, cash, bonds, interest, payments)
        income: Array = book_value - state["book_value"]
        state["assets"], state["book_value"] = assets, book_value
        state[_EARNINGS] = np.array([interest, bonds[pools.RECEIPTS], payments, income, *bonds[1:]])
        return income

    def _move_currencies(self, state: dict[str, Array], market: MarketYear) -> None:
        for currency, risk in currency_risks(market).items():
            rows = [(row, index) for row, (index, its) in enumerate(self._foreign) if its == currency]
            if not rows and all(pool.currency != currency for pool in self._bonds.pools):
                continue
            growth = market.growth(risk)
            self._bonds.move_currency(state, currency, growth)
            for row, index in rows:
                value = state[_VALUES][1 + self._indices.index(index)] if index else state[_CASH]
                value += state[_FOREIGN][row] * (growth - 1)
                state[_FOREIGN][row] *= growth

    def pay(self, state: dict[str, Array], amount: Array | float) -> None:
        """Pay an amount out of cash, which may go negative. Money paid in is a negative amount."""
        for name in (_CASH, "assets", "book_value"):
            state[name] -= amount

    def rebalance(self, state: dict[str, Array], market: MarketYear, set_aside: Array | float = 0.0) -> Gains:
        """Trade to the target shares of the market value less `set_aside`, which stays in cash."""
        invested = np.maximum(state["assets"] - set_aside, 0.0)
        trades = _trade(state[_VALUES], state[_BOOKS], state[_CASH], state[_TARGETS], invested)
        bond_gains, index_gains, kept, bought, new_coupon = trades
        new_coupon[:] = self._bonds.trade(state, market, kept, bought)
        state["book_value"] += bond_gains + index_gains
        state[_TRADES] = trades
        return Gains(bond_gains, index_gains)

    def realise_gains(self, state: dict[str, Array], wanted: Array) -> Array:
        """Sell indices and buy them back, pro rata to their gains. Returns the gain, at most `wanted`."""
        gains = np.maximum(state[_VALUES][_INDICES] - state[_BOOKS][_INDICES], 0.0)
        available = gains.sum(axis=0)
        realised: Array = np.minimum(np.maximum(wanted, 0.0), available)
        state[_BOOKS][_INDICES] += gains * (realised / np.where(available > 0, available, 1.0))
        state["book_value"] += realised
        return realised

    def unrealised_index_gains(self, state: dict[str, Array]) -> Array:
        """The market value less the book value of all indices together."""
        return np.asarray(np.sum(state[_VALUES][_INDICES] - state[_BOOKS][_INDICES], axis=0))

    def mark_to_market(self, state: dict[str, Array], market: MarketYear) -> None:
        """Revalue today's holdings after an instant shock. Book values stay as they are."""
        self._move_currencies(state, market)
        for value, name in zip(state[_VALUES][_INDICES], self._indices, strict=True):
            value *= market.growth(name)
        for row, (index, _) in enumerate(self._foreign):
            state[_FOREIGN][row] *= market.growth(index) if index else 1.0
        state[_VALUES][_BONDS] = self._bonds.market_value_today(state, market)
        state["assets"] = state[_CASH] + state[_VALUES].sum(axis=0)

    def workings(self, state: dict[str, Array], year: int, has_traded: bool = True) -> dict[str, Array]:
        """For a trace: the year's earnings and trades, and then what is held at market and at book value."""
        figures: dict[str, Array] = {}
        if year:
            figures |= dict(zip(_EARNING_NAMES, state[_EARNINGS], strict=True))
        if year and has_traded:
            figures |= dict(zip(_TRADE_NAMES, state[_TRADES], strict=True))
        for row, name in enumerate(("bonds", *(f"index.{name}" for name in self._indices))):
            figures |= {name: state[_VALUES][row], f"{name}_book": state[_BOOKS][row]}
        return figures | {"cash": state[_CASH], "book_value": state["book_value"]}

    def curve_years(self, term: int) -> int:
        """How far from today the curve is needed by a business that runs for `term` years."""
        return max([term + self._bonds.new_term, *(pool.years for pool in self._bonds.pools)])

    @property
    def step_cost(self) -> int:
        """Each bond price takes an exponential, which costs about as much as two policies."""
        return 40 + 2 * sum(pool.years for pool in self._bonds.pools) + 4 * self._bonds.new_term

    @property
    def stated_book_value(self) -> float | None:
        """Today's book value, unless it waits for the market to price a bond from its spread."""
        assets = self._ledger.assets
        if any(asset.book_value is None and asset.spread is not None for asset in assets):
            return None
        return math.fsum(each.market_value if each.book_value is None else each.book_value for each in assets)

    @property
    def states_bond_values(self) -> bool:
        return any(asset.kind == "bond" and asset.spread is None for asset in self._ledger.assets)

    def summary(self, market: MarketYear) -> dict[str, str]:
        """Totals to reconcile with the ledger, the investment rules, and how files were read."""
        assets, new = self.priced_holdings(market), self.new_bonds
        targets = self._targets(assets).tolist()
        shares = zip(("bonds", *self._indices, "cash"), (*targets, 1 - sum(targets)), strict=True)
        target = ", ".join(f"{name} {round(share, 4) + 0.0:.2%}" for name, share in shares)
        lines = totals_by_kind(assets) | {"Target": target + ("" if self.target else ", as today")}
        if self._bonds.new_term:
            credit = " ".join(filter(None, (new.risk, new.rating))) or "risk-free"
            lines["New bonds"] = f"{new.term} years, {credit}"
        return lines | self._ledger.notes

    def warnings(self, market: MarketYear) -> list[Caution]:
        assets = self.priced_holdings(market)
        parts = zip(("bonds", *self._indices), self._parts(assets), strict=True)
        unlisted = [
            Caution(
                "holding_without_target",
                f"`target` has no share for {quoted(name)}, so all of it is sold in the first year; "
                "give a share, or 0% if that is meant",
            )
            for name, part in parts
            if part and self.target is not None and name not in self.target
        ]
        return [*self._ledger.doubts, *doubtful_holdings(assets), *unlisted]


def _total(assets: Sequence[HeldAsset], figure: str = "market_value") -> float:
    """Exactly rounded, so that the order of the holdings does not matter."""
    return math.fsum(getattr(asset, figure) for asset in assets)


@kernel
def _collect(
    values: Array, books: Array, cash: Array, bonds: Array, interest: Array, payments: Array
) -> tuple[Array, Array]:
    """Take the receipts into cash and revalue the bonds. Returns the total market value and book value."""
    paths = cash.size
    for i in range(paths):
        cash[i] += interest[i] + bonds[pools.RECEIPTS, i] + payments[i]
    for i in range(paths):
        values[_BONDS, i], books[_BONDS, i] = bonds[pools.MARKET_VALUE, i], bonds[pools.BOOK_VALUE, i]
    market_value, book_value = np.zeros(paths), np.zeros(paths)
    for row in range(values.shape[0]):
        for i in range(paths):
            market_value[i] += values[row, i]
            book_value[i] += books[row, i]
    for i in range(paths):
        market_value[i] += cash[i]
        book_value[i] += cash[i]
    return market_value, book_value


@kernel
def _trade(values: Array, books: Array, cash: Array, targets: Array, invested: Array) -> Array:
    """Bring each row to its target, and return the rows of `_TRADE_NAMES`. The new coupon is left at 0."""
    trades = np.zeros((5, cash.size))
    kept, bought = trades[2], trades[3]
    # The bonds come last, so that `kept` and `bought` are left as theirs.
    for row in range(values.shape[0] - 1, -1, -1):
        gains = trades[0 if row == _BONDS else 1]
        for i in range(cash.size):
            value, wanted = values[row, i], targets[row, i] * invested[i]
            kept[i] = wanted / value if wanted < value else 1.0
            bought[i] = max(wanted - value, 0.0)
        for i in range(cash.size):
            gains[i] += (1 - kept[i]) * (values[row, i] - books[row, i])
            books[row, i] = kept[i] * books[row, i] + bought[i]
        for i in range(cash.size):
            cash[i] += (1 - kept[i]) * values[row, i] - bought[i]
            values[row, i] = kept[i] * values[row, i] + bought[i]
    return trades
