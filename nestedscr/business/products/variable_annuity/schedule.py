"""Everything about a book's years that does not depend on the path.

Size and mortality only weigh a policy's flows. So policies whose units, per 1 of today's account, move alike
on every path share one row of units and peaks: a *track*. Those on a track that also lapse alike share one
row of persistency: a *contract*. With no withdrawals and no dynamic lapses the guarantees move neither, so a
whole book is then a few contracts, and a contract's death guarantees are a ladder of puts that is searched
rather than summed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nestedscr.business.base import State
from nestedscr.business.policies.book import Book, group
from nestedscr.business.products.variable_annuity.kernels import sums_from_the_top
from nestedscr.numerics.arrays import Array, Indices

GUARANTEES = ("death", "accumulation", "income")
_COPIED = ("fee", "lapse_rate", "slope", "death_ratchet", "any_ratchet")
_WEIGHTS = ("present", "surviving", "staying", "fund_expenses", "policy_expenses")
_CONTRACT = np.dtype(
    [
        (name, np.uint32)
        for name in (
            "row",
            "track",
            "is_anniversary",
            "first_rung",
            "last_rung",
            "first_maturity",
            "last_maturity",
        )
    ]
    + [
        (name, np.float64)
        for name in (*_COPIED, *_WEIGHTS, "lapse_factor", "largest_fall", "withdrawal", "guarantee", "charge")
    ],
    align=True,
)
_AT_TERM = ("accumulation", "accumulation_ratchet", "income", "income_ratchet", "annuity_rate")
_MATURITY = np.dtype(
    [("life", np.uint64), *((name, np.float64) for name in ("weight", *_AT_TERM))], align=True
)


@dataclass(frozen=True)
class Costs:
    on_fund: float
    per_policy: float
    inflation: float
    surrender_charges: tuple[float, ...]


@dataclass(frozen=True)
class ScheduledYear:
    contracts: Any
    """A record for each contract that is still running, with those of a track together."""
    rungs: Array
    """Rising strikes of the death guarantees; the weights from each upwards; and those weights x strikes."""
    maturities: Any
    """A record for each distinct payout at term."""
    annuitants: Array
    """For each life that may take an income at this year's end, its chance of living each further year."""


class Schedule:
    """Amounts are per 1 of `size`. Years are worked out when first needed, and are not pickled."""

    def __init__(self, book: Book, costs: Costs, pooled: bool = True) -> None:
        self.book, self.costs, self._pooled = book, costs, pooled
        terms = book.terms
        self.size = np.where(terms["account"] > 0, terms["account"], np.maximum(terms["premium"], 1.0))
        self.units = terms["account"] / self.size
        self._premium = terms["premium"] / self.size
        self._survival = book.survival
        self._years: dict[int, ScheduledYear] = {}
        self.first_on_track, self.track = group(*self._moves_units() if pooled else [np.arange(len(book))])
        self.first, self.contract = group(self.track, *self._moves_lapses())

    def __reduce__(self) -> tuple[Any, ...]:
        return Schedule, (self.book, self.costs, self._pooled)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and self.__reduce__() == other.__reduce__()

    def _moves_units(self) -> list[Array]:
        terms = self.book.terms
        rate = terms["withdrawal_rate"]
        with_withdrawals = [self._premium, self.book.duration, rate, terms["withdrawal_for_life"]]
        return [self.units, terms["fee"], *(key * (rate > 0) for key in with_withdrawals)]

    def _moves_lapses(self) -> list[Array | Indices]:
        """With whatever else a contract's record holds only once."""
        book, terms = self.book, self.book.terms
        keys = [
            terms["death_ratchet"],
            terms["lapse_rate"],
            terms["slope"],
            book.lapse_factor,
            book.largest_fall,
        ]
        year_of_charges = np.minimum(book.duration, len(self.costs.surrender_charges))
        if_dynamic = [terms["any_ratchet"] * terms["highest_value"] / self.size, terms["any_ratchet"]]
        for name in GUARANTEES:
            if_dynamic += [self._rolled_up(name, 0, slice(None)), terms[f"{name}_roll_up"]]
        return [*keys, year_of_charges, *(key * (terms["slope"] > 0) for key in if_dynamic)]

    def _rolled_up(self, name: str, year: int, chosen: Indices | slice) -> Array:
        level, roll_up = (self.book.terms[f"{name}_{key}"][chosen] for key in ("level", "roll_up"))
        return np.asarray(
            level * self._premium[chosen] * (1 + roll_up) ** (self.book.duration[chosen] + year)
        )

    def withdrawn(self, year: int, chosen: Indices | slice) -> Array:
        """From entry to the end of `year`."""
        terms = self.book.terms
        share = terms["withdrawal_rate"][chosen] * (self.book.duration[chosen] + year)
        limit = np.where(terms["withdrawal_for_life"][chosen], np.inf, 1.0)
        return np.asarray(self._premium[chosen] * np.minimum(share, limit))

    def guarantee(self, name: str, year: int, paid_until: int, chosen: Indices | slice) -> Array:
        """In `year`, after the withdrawals of `paid_until`, leaving out anniversaries after today."""
        terms, withdrawn = self.book.terms, self.withdrawn(paid_until, chosen)
        highest = terms["highest_value"][chosen] / self.size[chosen] + self.withdrawn(0, chosen)
        most = np.maximum(self._rolled_up(name, year, chosen), terms[f"{name}_ratchet"][chosen] * highest)
        return np.asarray(np.maximum(most - withdrawn, 0.0))

    def in_force(self, year: int, chosen: Indices | slice) -> Array:
        """The policies alive at the end of `year`, if none lapsed."""
        return np.asarray(self.book.count[chosen] * self._survival[self.book.life[chosen], year])

    def charges(self, year: int, chosen: Indices | slice) -> Array:
        charges = np.array([*self.costs.surrender_charges, 0.0])
        return np.asarray(charges[np.minimum(self.book.duration[chosen] + year, charges.size) - 1])

    def by_policy(self, state: State) -> State:
        """A copy of the state's rows, with one for each policy."""
        rows = {"units": self.track, "peaks": self.track, "persistency": self.contract}
        return {name: state[name].take(chosen, axis=0) for name, chosen in rows.items()}

    def __getitem__(self, year: int) -> ScheduledYear:
        if year not in self._years:
            self._years[year] = self._work_out(year)
        return self._years[year]

    def _work_out(self, year: int) -> ScheduledYear:
        book, costs = self.book, self.costs
        running = np.flatnonzero(book.term >= year)
        running = running[self.in_force(year - 1, running) > 0]
        rows, member, place = np.unique(self.contract[running], return_index=True, return_inverse=True)
        size, before, after = (
            self.size[running],
            self.in_force(year - 1, running),
            self.in_force(year, running),
        )
        extra, spending = book.extra_inflation[running], before * book.expense_factor[running]
        weights = {
            "present": size * before,
            "surviving": size * after,
            "staying": size * after * (book.term[running] > year),
            "fund_expenses": spending * size * costs.on_fund * (1 + extra) ** year,
            "policy_expenses": spending * costs.per_policy * (1 + costs.inflation + extra) ** year,
        }
        contracts = self._contracts(year, rows, running[member])
        for name, values in weights.items():
            contracts[name] = np.bincount(place, values, rows.size)
        rungs = self._rungs(year, running, place, size * (before - after), contracts)
        ending = (book.term[running] == year) & (after > 0)
        maturities, lives = self._maturities(year, running[ending], place[ending], contracts)
        years_left = int(book.years_to_live[lives].max(initial=year + 1)) - year - 1
        alive = self._survival[lives, year : year + years_left + 1]
        return ScheduledYear(contracts, rungs, maturities, alive[:, 1:] / alive[:, :1])

    def _contracts(self, year: int, rows: Indices, members: Indices) -> Any:
        book, terms = self.book, self.book.terms
        contracts = np.zeros(rows.size, _CONTRACT)
        contracts["row"], contracts["track"] = rows, self.track[members]
        # Today's account is already in `highest_value`, and a shock today is no anniversary.
        contracts["is_anniversary"] = year > 1
        for name in _COPIED:
            contracts[name] = terms[name][members]
        contracts["lapse_factor"], contracts["largest_fall"] = (
            book.lapse_factor[members],
            book.largest_fall[members],
        )
        withdrawn = self.withdrawn(year, members)
        contracts["withdrawal"] = withdrawn - self.withdrawn(year - 1, members)
        contracts["charge"] = self.charges(year, members)
        to_come = self._premium[members] - withdrawn * (1 - terms["withdrawal_for_life"][members])
        guarantees = [self.guarantee(name, year, year, members) for name in GUARANTEES]
        contracts["guarantee"] = np.max(
            [*guarantees, to_come * (terms["withdrawal_rate"][members] > 0)], axis=0
        )
        return contracts

    def _rungs(self, year: int, running: Indices, place: Indices, dying: Array, contracts: Any) -> Array:
        strikes = self.guarantee("death", year, year - 1, running)
        covered = (dying > 0) & (strikes + self.book.terms["death_ratchet"][running] > 0)
        place, strikes = place[covered], strikes[covered]
        first, rung = group(place, strikes)
        strikes, weights = strikes[first], _sums(rung, dying[covered], first.size)
        starts = np.searchsorted(place[first], np.arange(contracts.size + 1))
        contracts["first_rung"], contracts["last_rung"] = starts[:-1], starts[1:]
        return np.array(
            [strikes, sums_from_the_top(weights, starts), sums_from_the_top(weights * strikes, starts)]
        )

    def _maturities(self, year: int, ending: Indices, place: Indices, contracts: Any) -> tuple[Any, Indices]:
        terms = self.book.terms
        payouts: dict[str, Array | Indices] = {"annuity_rate": terms["income_annuity_rate"][ending]}
        for name in ("accumulation", "income"):
            payouts[name] = self.guarantee(name, year, year, ending)
            payouts[f"{name}_ratchet"] = terms[f"{name}_ratchet"][ending]
        has_income = payouts["annuity_rate"] > 0
        lives = np.unique(self.book.life[ending[has_income]])
        payouts["life"] = np.searchsorted(lives, self.book.life[ending]) * has_income
        first, payout = group(place, *payouts.values())
        maturities = np.zeros(first.size, _MATURITY)
        for name, values in payouts.items():
            maturities[name] = values[first]
        maturities["weight"] = _sums(payout, self.size[ending] * self.in_force(year, ending), first.size)
        starts = np.searchsorted(place[first], np.arange(contracts.size + 1))
        contracts["first_maturity"], contracts["last_maturity"] = starts[:-1], starts[1:]
        return maturities, lives


def _sums(groups: Indices, values: Array, size: int) -> Array:
    # With no values, `bincount` gives integers.
    return np.bincount(groups, values, size).astype(np.float64)
