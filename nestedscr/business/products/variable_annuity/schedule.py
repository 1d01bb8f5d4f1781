"""Everything about a book's years that does not depend on the path.

Size and mortality only weigh a policy's flows. So policies whose units, per 1 of today's account, move alike
on every path share one row of units and peaks: a *track*. Those on a track that also lapse alike share one
row of persistency: a *contract*. With no withdrawals and no dynamic lapses the guarantees move neither, so a
whole book is then a few contracts, and a contract's death guarantees are a ladder of puts that is searched
rather than summed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nestedscr.business.base import State
from nestedscr.business.policies.book import Book, group
from nestedscr.business.policies.schedule import YearlySchedule
from nestedscr.business.policies.survival import Fate, Weights, WeightTerms, sums_by_group
from nestedscr.business.products.variable_annuity.kernels import sums_from_the_top
from nestedscr.numerics.arrays import Array, Indices

GUARANTEES = ("death", "accumulation", "income")
_COPIED = ("fee", "lapse_rate", "slope", "death_ratchet", "any_ratchet")
_OF_THE_BOOK = ("lapse_factor", "largest_fall", "can_lapse")
_WEIGHTS = ("present", "surviving", "staying", "fund_expenses", "policy_expenses")
_AT_TERM = ("accumulation", "accumulation_ratchet", "income", "income_ratchet", "annuity_rate")


def _record(
    places: tuple[str, ...], amounts: tuple[str, ...] = (), flags: tuple[str, ...] = ()
) -> np.dtype[Any]:
    """A large book keeps millions of these, so each field is no wider than it must be."""
    kinds = {np.uint32: places, np.uint8: flags, np.float64: amounts}
    return np.dtype([(name, kind) for kind, names in kinds.items() for name in names], align=True)


_RANGES = ("first_ladder", "last_ladder", "first_maturity", "last_maturity")
_TERMS = _record(
    ("track",),
    ("fee", "lapse_rate", "slope", "lapse_factor", "largest_fall"),
    ("death_ratchet", "any_ratchet", "can_lapse"),
)
_CONTRACT = _record(("row", *_RANGES, *_WEIGHTS), ("withdrawal", "guarantee", "charge"))
_LADDER = _record(("first_rung", "last_rung", "weight"))
_MATURITY = _record(("life", "weight"), _AT_TERM)


@dataclass(frozen=True)
class Costs:
    """The business's `expenses`, `policy_expenses`, `expense_inflation` and `surrender_charges`."""

    on_fund: float
    per_policy: float
    inflation: float
    surrender_charges: tuple[float, ...]


@dataclass(frozen=True)
class ScheduledYear:
    contracts: Any
    """A record for each contract that is still running, with those of a track together."""
    ladders: Any
    """A record for each set of death guarantees that is searched as one."""
    rungs: Array
    """Each ladder's rising strikes; its share of deaths from each upwards; and those shares x strikes."""
    maturities: Any
    """A record for each distinct payout at term."""
    weights: Array | WeightTerms
    """The table of the weights that the records name."""
    annuitants: Array
    """For each life that may take an income at this year's end, the table's death rate in each later year."""


@dataclass
class ContractSchedule(YearlySchedule[ScheduledYear]):
    """Sorts a book's policies into tracks and contracts, and gives the kernels each year's records.

    Amounts are per 1 of a policy's `size`. Unless the book is `pooled`, each policy is a contract of its
    own, which gives the flows by policy.
    """

    book: Book
    costs: Costs
    pooled: bool = True

    def __post_init__(self) -> None:
        book, terms = self.book, self.book.terms
        self.size = np.where(terms["account"] > 0, terms["account"], np.maximum(terms["premium"], 1.0))
        """Each policy's account today, or its premium if no units are left."""
        self.units = terms["account"] / self.size
        self._premium = terms["premium"] / self.size
        self._survival = book.survival
        self.first_on_track, self.track = group(
            *self._track_keys() if self.pooled else [np.arange(len(book))]
        )
        """One policy that stands for each track, and each policy's track."""
        self.first, self.contract = group(self.track, *self._contract_keys())
        """The same for the contracts."""

    @cached_property
    def contract_terms(self) -> Any:
        """A record for each contract's row, of what is the same in every year."""
        records = np.zeros(self.first.size, _TERMS)
        records["track"] = self.track[self.first]
        for name in _COPIED:
            records[name] = self.book.terms[name][self.first]
        for name in _OF_THE_BOOK:
            records[name] = getattr(self.book, name)[self.first]
        return records

    def _track_keys(self) -> list[Array]:
        """What policies must have in common for their units to move alike."""
        terms = self.book.terms
        rate = terms["withdrawal_rate"]
        with_withdrawals = [self._premium, self.book.duration, rate, terms["withdrawal_for_life"]]
        return [self.units, terms["fee"], *(key * (rate > 0) for key in with_withdrawals)]

    def _contract_keys(self) -> list[Array | Indices]:
        """What they must also share to lapse alike, and whatever else a contract's record holds once."""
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
        """The sum of the withdrawals from entry to the end of `year`."""
        terms = self.book.terms
        share = terms["withdrawal_rate"][chosen] * (self.book.duration[chosen] + year)
        limit = np.where(terms["withdrawal_for_life"][chosen], np.inf, 1.0)
        return np.asarray(self._premium[chosen] * np.minimum(share, limit))

    def guarantee(self, name: str, year: int, paid_until: int, chosen: Indices | slice) -> Array:
        """A guarantee in `year`, less the withdrawals up to the year `paid_until`.

        Anniversaries after today depend on the path, so the kernels apply the ratchet on those.
        """
        terms, withdrawn = self.book.terms, self.withdrawn(paid_until, chosen)
        highest = terms["highest_value"][chosen] / self.size[chosen] + self.withdrawn(0, chosen)
        most = np.maximum(self._rolled_up(name, year, chosen), terms[f"{name}_ratchet"][chosen] * highest)
        return np.asarray(np.maximum(most - withdrawn, 0.0))

    def charges(self, year: int, chosen: Indices | slice) -> Array:
        """The share of its units that each policy loses if it lapses in `year`."""
        charges = np.array([*self.costs.surrender_charges, 0.0])
        return np.asarray(charges[np.minimum(self.book.duration[chosen] + year, charges.size) - 1])

    def by_policy(self, state: State) -> State:
        """A copy of the state's rows, with one for each policy."""
        rows = {"units": self.track, "peaks": self.track, "persistency": self.contract}
        return {name: state[name].take(chosen, axis=0) for name, chosen in rows.items()}

    def _work_out(self, year: int, by_scenario: bool) -> ScheduledYear:
        """`by_scenario` says whether a risk moves mortality, so that the weights cannot be known yet."""
        book, costs = self.book, self.costs
        weights = Weights(book, self._survival, year, by_scenario)
        running = np.flatnonzero((book.term >= year) & (book.count > 0))
        running = running[weights.chance("present", running) > 0]
        rows, member, place = np.unique(self.contract[running], return_index=True, return_inverse=True)
        accounts, extra = self._accounts(running), book.extra_inflation[running]
        spending = book.count[running] * book.expense_factor[running]
        amounts: dict[str, tuple[Fate, Array]] = {
            "present": ("present", accounts),
            "surviving": ("surviving", accounts),
            "staying": ("surviving", accounts * (book.term[running] > year)),
            "fund_expenses": ("present", spending * self.size[running] * costs.on_fund * (1 + extra) ** year),
            "policy_expenses": (
                "present",
                spending * costs.per_policy * (1 + costs.inflation + extra) ** year,
            ),
        }
        contracts = self._contracts(year, rows, running[member])
        for name, (fate, values) in amounts.items():
            contracts[name] = weights.add(fate, running, values, place, rows.size)
        ladders, rungs = self._ladders(year, running, place, contracts, weights)
        ending = (book.term[running] == year) & (weights.chance("surviving", running) > 0)
        maturities, lives = self._maturities(year, running[ending], place[ending], contracts, weights)
        last_year = int(book.years_to_live[lives].max(initial=year + 1)) - 1
        annuitants = book.life_rates[lives, year:last_year]
        return ScheduledYear(contracts, ladders, rungs, maturities, weights.table(), annuitants)

    def _accounts(self, chosen: Indices) -> Array:
        return np.asarray(self.size[chosen] * self.book.count[chosen])

    def _contracts(self, year: int, rows: Indices, members: Indices) -> Any:
        terms, contracts = self.book.terms, np.zeros(rows.size, _CONTRACT)
        contracts["row"] = rows
        withdrawn = self.withdrawn(year, members)
        contracts["withdrawal"] = withdrawn - self.withdrawn(year - 1, members)
        contracts["charge"] = self.charges(year, members)
        to_come = self._premium[members] - withdrawn * (1 - terms["withdrawal_for_life"][members])
        guarantees = [self.guarantee(name, year, year, members) for name in GUARANTEES]
        contracts["guarantee"] = np.max(
            [*guarantees, to_come * (terms["withdrawal_rate"][members] > 0)], axis=0
        )
        return contracts

    def _ladders(
        self, year: int, running: Indices, place: Indices, contracts: Any, weights: Weights
    ) -> tuple[Any, Array]:
        strikes = self.guarantee("death", year, year - 1, running)
        dying = self._accounts(running) * weights.chance("dying", running)
        is_covered = (dying > 0) & (strikes + self.book.terms["death_ratchet"][running] > 0)
        covered, place = running[is_covered], place[is_covered]
        strikes, dying = strikes[is_covered], dying[is_covered]
        life = np.zeros_like(place)
        if weights.by_scenario:
            # The rungs' shares must not depend on the scenario: a ladder has one life, or else one strike.
            has_several_strikes = np.bincount(place[group(place, strikes)[0]]) > 1
            life = self.book.life[covered] * has_several_strikes[place]
        first_on_ladder, ladder = group(place, life)
        first_on_rung, rung = group(ladder, strikes)
        ladders = np.zeros(first_on_ladder.size, _LADDER)
        ladders["weight"] = weights.add("dying", covered, self._accounts(covered), ladder, ladders.size)
        _set_ranges(contracts, "ladder", place[first_on_ladder])
        starts = _set_ranges(ladders, "rung", ladder[first_on_rung])
        shares = dying / sums_by_group(ladder, dying, ladders.size)[ladder]
        strikes, shares = strikes[first_on_rung], sums_by_group(rung, shares, first_on_rung.size)
        rungs = [strikes, sums_from_the_top(shares, starts), sums_from_the_top(shares * strikes, starts)]
        return ladders, np.array(rungs)

    def _maturities(
        self, year: int, ending: Indices, place: Indices, contracts: Any, weights: Weights
    ) -> tuple[Any, Indices]:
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
        maturities["weight"] = weights.add("surviving", ending, self._accounts(ending), payout, first.size)
        _set_ranges(contracts, "maturity", place[first])
        return maturities, lives


def _set_ranges(records: Any, item: str, owners: Indices) -> Indices:
    """Tell each record which items are its own, given their owners in order; and return where each starts."""
    starts = np.searchsorted(owners, np.arange(records.size + 1))
    records[f"first_{item}"], records[f"last_{item}"] = starts[:-1], starts[1:]
    return starts
