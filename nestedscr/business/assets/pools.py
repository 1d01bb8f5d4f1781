"""A portfolio's bonds as rows of state, whose number does not grow with the number of bonds.

Sales and credit losses scale all bonds of one rating alike, and book values are amortised in a straight line.
So today's bonds of one credit risk, rating and currency are a *pool*: their flows and their book value in
each year, and the share of them that is still held. Bonds bought later have a row for each year left.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.assets.pricing import RiskAndRating, contractual_flows, credit_of
from nestedscr.business.policies.decrements import over_paths
from nestedscr.market.year import MarketYear
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel

RECEIPTS, MARKET_VALUE, BOOK_VALUE = range(3)
"""The rows of the bonds' totals: the year's coupons and redemptions, and the values of what is left."""

_HELD, _FLOWS, _BOOK = "portfolio.bonds_held", "portfolio.bond_flows", "portfolio.bond_book_values"
_ACCRETED = "portfolio.foreign_bonds_accreted"
_NEW_NOMINALS, _NEW_COUPONS = "portfolio.new_nominals", "portfolio.new_coupons"
# So many paths at a time keep a kernel's running sums in the processor's fastest cache.
_TILE = 512


@dataclass(frozen=True)
class Pool:
    credit: RiskAndRating
    currency: str
    first_row: int
    """Of its schedules, which have a row for each year from 1 to its last maturity."""
    years: int

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + self.years)


@dataclass(frozen=True)
class BondPools:
    pools: tuple[Pool, ...]
    new_credit: RiskAndRating
    new_term: int
    """0 if the portfolio never buys bonds."""

    @classmethod
    def of(cls, bonds: Sequence[HeldAsset], new_credit: RiskAndRating, new_term: int) -> "BondPools":
        longest: dict[tuple[RiskAndRating, str], int] = {}
        for bond in bonds:
            longest[_pool_key(bond)] = max(longest.get(_pool_key(bond), 0), bond.years)
        # Foreign pools come first, so that a schedule which only they need can end after them.
        keys = sorted(longest, key=lambda key: (not key[1], str(key)))
        starts = np.cumsum([0, *(longest[key] for key in keys)]).tolist()
        pools = (Pool(*key, start, longest[key]) for key, start in zip(keys, starts, strict=False))
        return cls(tuple(pools), new_credit, new_term)

    def start(self, bonds: Sequence[HeldAsset]) -> dict[str, Array]:
        """From priced bonds. With T years left, the book value B is B (1 - t / T) + nominal t / T after t."""
        flows, written_off, accreted = np.zeros((3, sum(pool.years for pool in self.pools)))
        for pool in self.pools:
            members = [bond for bond in bonds if _pool_key(bond) == (pool.credit, pool.currency)]
            nominals = np.array([bond.nominal * bond.scale for bond in members])[:, None]
            books = np.array([bond.book_value for bond in members])[:, None]
            elapsed = np.arange(1, pool.years + 1) / np.array([bond.years for bond in members])[:, None]
            flows[pool.rows] = np.sum(nominals * contractual_flows(members), axis=0)
            written_off[pool.rows] = np.sum(books * (1 - elapsed) * (elapsed < 1), axis=0)
            accreted[pool.rows] = np.sum(nominals * elapsed * (elapsed < 1), axis=0)
        return {
            _HELD: np.ones(len(self.pools)),
            _FLOWS: flows,
            _BOOK: written_off + accreted,
            _ACCRETED: accreted[: sum(pool.years for pool in self.pools if pool.currency)],
            _NEW_NOMINALS: np.zeros(self.new_term),
            _NEW_COUPONS: np.zeros(self.new_term),
        }

    def move_currency(self, state: dict[str, Array], currency: str, growth: Array) -> None:
        """Nominals and coupons move. Book values stay, and are amortised toward the new nominals."""
        for pool in self.pools:
            if pool.currency == currency:
                state[_FLOWS][pool.rows] *= growth
                state[_BOOK][pool.rows] += state[_ACCRETED][pool.rows] * (growth - 1)
                state[_ACCRETED][pool.rows] *= growth

    def market_value_today(self, state: dict[str, Array], market: MarketYear) -> Array:
        value = np.zeros_like(state["assets"])
        for index, pool in enumerate(self.pools):
            prices = self._prices(market, pool.credit)[: pool.years]
            value += state[_HELD][index] * np.sum(state[_FLOWS][pool.rows] * prices, axis=0)
        return value

    def age(self, state: dict[str, Array], market: MarketYear) -> Array:
        """Take the year's credit losses and receipts, and return the totals."""
        paths = state["assets"].size
        totals = np.zeros((3, paths))
        for index, pool in enumerate(self.pools):
            if market.year <= pool.years:
                row = pool.first_row + market.year - 1
                held = state[_HELD][index]
                held *= _survival(market, pool.credit)
                flows = state[_FLOWS][row : pool.rows.stop]
                _value_pool(held, flows, state[_BOOK][row], self._prices(market, pool.credit), totals)
        if self.new_term and market.year > 1:
            survival = over_paths(_survival(market, self.new_credit), paths)
            prices = self._prices(market, self.new_credit)
            _age_new_bonds(state[_NEW_NOMINALS], state[_NEW_COUPONS], survival, prices, totals)
        return totals

    def trade(self, state: dict[str, Array], market: MarketYear, kept: Array, bought: Array) -> Array:
        """Keep this share of every bond, and buy new ones at par for an amount. Returns their coupon rate."""
        if self.pools:
            state[_HELD] *= kept
        if not self.new_term:
            return np.zeros_like(kept)
        prices = self._prices(market, self.new_credit)
        return _trade_new_bonds(state[_NEW_NOMINALS], state[_NEW_COUPONS], kept, bought, prices)

    def _prices(self, market: MarketYear, credit: RiskAndRating) -> Array:
        """As far as any bond of this rating needs them, so that they are worked out only once a year."""
        years = [pool.years - market.year for pool in self.pools if pool.credit == credit]
        longest = max(1, *years, self.new_term if credit == self.new_credit else 0)
        return market.zero_bonds(range(1, longest + 1), *credit)


def _survival(market: MarketYear, credit: RiskAndRating) -> Array | float:
    risk, rating = credit
    return market.survival(risk, rating) if risk and rating else 1.0


def _pool_key(bond: HeldAsset) -> tuple[RiskAndRating, str]:
    return credit_of(bond.risk, bond.rating), bond.currency


@kernel
def _value_pool(held: Array, flows: Array, book: Array, prices: Array, totals: Array) -> None:
    """The first row of `flows` is this year's."""
    value = np.zeros(held.size)
    for years in range(1, flows.shape[0]):
        for i in range(held.size):
            value[i] += flows[years, i] * prices[years - 1, i]
    for i in range(held.size):
        totals[RECEIPTS, i] += held[i] * flows[0, i]
        totals[MARKET_VALUE, i] += held[i] * value[i]
        totals[BOOK_VALUE, i] += held[i] * book[i]


@kernel
def _age_new_bonds(nominals: Array, coupons: Array, survival: Array, prices: Array, totals: Array) -> None:
    """Row k holds the bonds with k + 1 years left. They were bought at par, and are booked at nominal."""
    term, paths = nominals.shape
    annuity, paid, value, book = np.empty(_TILE), np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    for start in range(0, paths, _TILE):
        tile = slice(start, start + _TILE)
        left, nominal, coupon = survival[tile], nominals[0][tile], coupons[0][tile]
        for i in range(left.size):
            paid[i] = nominal[i] + coupon[i]
            annuity[i] = value[i] = book[i] = 0.0
        for row in range(1, term):
            aged_nominal, aged_coupon = nominal, coupon
            nominal, coupon, price = nominals[row][tile], coupons[row][tile], prices[row - 1][tile]
            for i in range(left.size):
                annuity[i] += price[i]
                value[i] += nominal[i] * price[i] + coupon[i] * annuity[i]
                book[i] += nominal[i]
                paid[i] += coupon[i]
            for i in range(left.size):
                aged_nominal[i], aged_coupon[i] = nominal[i] * left[i], coupon[i] * left[i]
        for i in range(left.size):
            nominal[i] = coupon[i] = 0.0
        for kind, amount in ((RECEIPTS, paid), (MARKET_VALUE, value), (BOOK_VALUE, book)):
            total = totals[kind][tile]
            for i in range(left.size):
                total[i] += left[i] * amount[i]


@kernel
def _trade_new_bonds(nominals: Array, coupons: Array, kept: Array, bought: Array, prices: Array) -> Array:
    term, paths = nominals.shape
    annuity, rate = np.zeros(paths), np.empty(paths)
    for row in range(term):
        for i in range(paths):
            nominals[row, i] *= kept[i]
            coupons[row, i] *= kept[i]
            annuity[i] += prices[row, i]
    for i in range(paths):
        rate[i] = (1 - prices[term - 1, i]) / annuity[i]
        nominals[term - 1, i] += bought[i]
        coupons[term - 1, i] += bought[i] * rate[i]
    return rate
