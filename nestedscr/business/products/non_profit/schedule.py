"""What the policies pay in each year, pooled so that the cost does not grow with their number.

Policies with the same death rates and lapses are in force with the same probability on a path. They share a
*status*, which is one row of state. A payment is then an amount, known today, times the probability of an
event of a status, times one of a few multipliers that differ by path, such as a price index.

An annuity with the reversion r on the lives x and y pays on p(x) + r p(y) - r p(both), so it has three
*legs*, and the third is on a status that ends with the first death. Any other policy has one leg.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from nestedscr.business.policies.book import group
from nestedscr.business.policies.decrements import death_rate, stressed_rate, with_mass_lapse
from nestedscr.business.policies.schedule import YearlySchedule
from nestedscr.business.products.fund import (
    EXTRA_DEATHS,
    LAPSE_FACTOR,
    MASS_LAPSE,
    MORTALITY_FACTOR,
    expense_growth,
)
from nestedscr.business.products.non_profit.policies import ANNUITY, ENDOWMENT, FixedBook
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.kernels import kernel

PARTS = ("annuities", "deaths", "maturities", "surrenders", "expenses", "premiums")
"""Of the flow to policyholders, so premiums are negative."""

_OPENING, _DYING, _LAPSING, _STAYING = range(4)
# The multipliers' rows. Each inflation risk of the annuities has one after these.
ONE, EXPENSES = range(2)

_RATES = ("death_rate", "second_death_rate", "lapse_rate", "lapse_factor", "largest_fall", "can_lapse")
_STATUS = np.dtype([("row", np.uint64), ("payments", np.int64), *((name, "f8") for name in _RATES)], True)
_PAYMENT = np.dtype(
    [*((name, np.uint64) for name in ("event", "multiplier", "total")), ("amount", "f8")], True
)


class Legs(NamedTuple):
    """The first legs are the policies' own, in the book's order."""

    policy: Indices
    status: Indices
    benefits: Array
    """The leg's weight in the policy's benefits; then likewise in its expenses and premiums."""
    expenses: Array
    premiums: Array
    life: Indices
    """A row of `PaymentSchedule.life_rates`, as is the next. The last row is a life that never dies."""
    second_life: Indices


@dataclass
class PaymentSchedule(YearlySchedule[tuple[Any, Any]]):
    """Sorts a book's legs into statuses, and gives the kernel each year's records."""

    book: FixedBook
    policy_expenses: float
    expense_inflation: float | str

    @cached_property
    def life_rates(self) -> Array:
        first, second = self.book.first_lives, self.book.second_lives
        blocks, years = [first.life_rates, *([second.life_rates] if second else [])], int(first.term.max())
        closed = [np.hstack([rates, np.full((len(rates), years), np.inf)])[:, :years] for rates in blocks]
        return np.vstack([*closed, np.full(years, np.nan)])

    @cached_property
    def legs(self) -> Legs:
        first, second = self.book.first_lives, self.book.second_lives
        reverting = np.flatnonzero(first.terms["reversion"] > 0)
        share, ones = first.terms["reversion"][reverting], np.ones(reverting.size)
        seconds = len(first.life_rates) + (second or first).life[reverting]
        policy = np.concatenate([np.arange(len(first)), reverting, reverting])
        life = np.concatenate([first.life, seconds, first.life[reverting]])
        second_life = np.concatenate([np.full(len(first) + reverting.size, -1), seconds])
        lapses = first.terms["lapse_rate"], first.lapse_factor, first.largest_fall
        _, status = group(life, second_life, *(values[policy] for values in lapses))
        weights = ((share, -share), (ones, -ones), (0 * ones, 0 * ones))
        benefits, expenses, premiums = (np.concatenate([np.ones(len(first)), *each]) for each in weights)
        return Legs(policy, status, benefits, expenses, premiums, life, second_life)

    @property
    def statuses(self) -> int:
        return int(self.legs.status.max()) + 1

    def _work_out(self, year: int, by_policy: bool) -> tuple[Any, Any]:
        """The statuses that still run, and their payments in the same order.

        Each payment adds to the total of its part. With `by_policy`, each policy has a total after those.
        """
        status, payments = self._payments(year, by_policy)
        return self._running(year, status), payments

    def _amounts(self, year: int) -> Iterator[tuple[int, Indices | int, Array]]:
        """For each of `PARTS`: the event on which it is paid, its multiplier, and each leg's amount."""
        book, legs = self.book.first_lives, self.legs
        terms, count = book.terms, book.count * (year <= book.term)
        is_annuity, sums = terms["kind"] == ANNUITY, count * terms["amount"]
        annuities = sums * is_annuity * (year > terms["deferment"]) * (1 + terms["indexation"]) ** year
        maturities = sums * (terms["kind"] == ENDOWMENT) * (year == book.term)
        expenses = count * self.policy_expenses * expense_growth(book, self.expense_inflation, year)
        premiums = count * terms["premium"] * (year < book.term) * (year <= terms["premium_term"])
        index = np.where(terms["price_index"] > 0, EXPENSES + terms["price_index"], ONE).astype(np.int64)
        yield _STAYING, index[legs.policy], annuities[legs.policy] * legs.benefits
        yield _DYING, ONE, (sums * ~is_annuity)[legs.policy]
        yield _STAYING, ONE, maturities[legs.policy]
        yield _LAPSING, ONE, (count * terms["surrender_value"])[legs.policy]
        yield _OPENING, EXPENSES, expenses[legs.policy] * legs.expenses
        yield _STAYING, ONE, -premiums[legs.policy] * legs.premiums

    def _payments(self, year: int, by_policy: bool) -> tuple[Indices, Any]:
        legs, blocks = self.legs, []
        for part, (event, multiplier, amounts) in enumerate(self._amounts(year)):
            for total in (part, len(PARTS) + legs.policy) if by_policy else (part,):
                blocks.append(np.array(np.broadcast_arrays(legs.status, event, multiplier, total, amounts)))
        table = np.hstack([block[:, block[-1] != 0] for block in blocks])
        first, alike = group(*table[:-1])
        payments = np.zeros(first.size, _PAYMENT)
        status, payments["event"], payments["multiplier"], payments["total"] = table[:-1, first]
        payments["amount"] = np.bincount(alike, table[-1], first.size)
        return status.astype(np.int64), payments

    def _running(self, year: int, paying: Indices) -> Any:
        book, legs = self.book.first_lives, self.legs
        running = np.flatnonzero(book.term[legs.policy] >= year)
        rows, first = np.unique(legs.status[running], return_index=True)
        leg = running[first]
        statuses = np.zeros(rows.size, _STATUS)
        statuses["row"], statuses["payments"] = rows, np.bincount(paying, minlength=self.statuses)[rows]
        if rows.size:
            statuses["death_rate"] = self.life_rates[legs.life[leg], year - 1]
            statuses["second_death_rate"] = self.life_rates[legs.second_life[leg], year - 1]
        statuses["lapse_rate"] = book.terms["lapse_rate"][legs.policy[leg]]
        for name in ("lapse_factor", "largest_fall", "can_lapse"):
            statuses[name] = getattr(book, name)[legs.policy[leg]]
        return statuses


@kernel
def pay_benefits(
    in_force: Array, statuses: Any, payments: Any, conditions: Array, multipliers: Array, totals: Array
) -> None:
    """Move each status through the year, and add its payments to `totals`."""
    paths = in_force.shape[1]
    events, deaths = np.empty((_STAYING + 1, paths)), np.empty(paths)
    opening, dying, lapsing, staying = events[_OPENING], events[_DYING], events[_LAPSING], events[_STAYING]
    done = 0
    for status in statuses:
        share, first, second = in_force[status["row"]], status["death_rate"], status["second_death_rate"]
        for i in range(paths):
            deaths[i] = death_rate(first, conditions[MORTALITY_FACTOR, i], conditions[EXTRA_DEATHS, i])
            opening[i] = share[i]
        if not np.isnan(second):
            for i in range(paths):
                deaths[i] += (1 - deaths[i]) * death_rate(
                    second, conditions[MORTALITY_FACTOR, i], conditions[EXTRA_DEATHS, i]
                )
        for i in range(paths):
            dying[i] = share[i] * deaths[i]
            share[i] *= 1 - deaths[i]
        if status["can_lapse"]:
            base, factor, largest_fall = status["lapse_rate"], status["lapse_factor"], status["largest_fall"]
            for i in range(paths):
                rate = stressed_rate(min(base * conditions[LAPSE_FACTOR, i], 1.0), factor, largest_fall)
                lapsing[i] = share[i] * with_mass_lapse(rate, conditions[MASS_LAPSE, i])
                share[i] -= lapsing[i]
        else:
            lapsing[:] = 0.0
        for i in range(paths):
            staying[i] = share[i]
        for payment in payments[done : done + status["payments"]]:
            event, multiplier = events[payment["event"]], multipliers[payment["multiplier"]]
            total, amount = totals[payment["total"]], payment["amount"]
            for i in range(paths):
                total[i] += amount * event[i] * multiplier[i]
        done += status["payments"]
