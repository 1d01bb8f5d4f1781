"""The variable annuity of Lesne (2012), on a book of policies."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr

from nestedscr.business.assets.holdings import HeldAsset, simple_holding
from nestedscr.business.base import Business, ChosenPolicies, Flows, MarketYear, State
from nestedscr.business.policies.book import Book, span
from nestedscr.business.policies.decrements import over_paths
from nestedscr.business.policies.grouping import Likeness
from nestedscr.business.policies.mortality import Mortality
from nestedscr.business.policies.reading import make_book, policy_columns
from nestedscr.business.policies.section import Policies
from nestedscr.business.policies.survival import (
    ScenarioSurvival,
    lapse_risks,
    life_field,
    live_through_year,
    start_survival,
)
from nestedscr.business.products.book_business import BookBusiness
from nestedscr.business.products.variable_annuity import kernels
from nestedscr.business.products.variable_annuity.contract import (
    AnnuityPolicy,
    Charge,
    Guarantee,
    IncomeGuarantee,
    Lapses,
    WithdrawalGuarantee,
    annuity_rates,
    guarantee_terms,
    idle_terms,
    withdrawal_terms,
)
from nestedscr.business.products.variable_annuity.display import policy_workings, terms_summary
from nestedscr.business.products.variable_annuity.fund import Fund
from nestedscr.business.products.variable_annuity.schedule import GUARANTEES, ContractSchedule, Costs
from nestedscr.business.rows.columns import given
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import MAX_TERM, Amount, Rate, Share


class VariableAnnuity(BookBusiness):
    """Policyholders own units of a fund, and the insurer's own cash pays their guarantees.

    Each year the fund grows and pays the fee. Those who die get max(units, death guarantee), the survivors
    take their withdrawal, and lapses get their units less the charge. At term the rest get the most of the
    units, the accumulation guarantee and the value of the guaranteed income.
    """

    model: Literal["variable_annuity"] = "variable_annuity"
    cash: Amount = 0
    """The insurer's own assets today, beside the fund."""
    fund: Fund
    """What the units are invested in."""
    fee: Charge = 0
    """The share of the grown fund that moves to the insurer each year."""
    expenses: Charge = 0
    """The insurer's yearly expenses, as a share of the grown fund."""
    policy_expenses: Amount = 0
    """Further yearly expenses for each policy, at today's prices."""
    expense_inflation: Rate = 0
    """The yearly growth of `policy_expenses`."""
    death: Guarantee | None = None
    """The least that is paid on death."""
    accumulation: Guarantee | None = None
    """The least that is paid at term."""
    withdrawal: WithdrawalGuarantee | None = None
    """Guaranteed yearly withdrawals."""
    income: IncomeGuarantee | None = None
    """A guaranteed life annuity from the term on."""
    lapses: Lapses | None = None
    """Static or dynamic lapses."""
    surrender_charges: Annotated[tuple[Share, ...], Field(max_length=MAX_TERM)] = ()
    """The share of its units that a lapsing policy loses, in each year since entry; then none."""
    mortality: Mortality
    """The life table."""
    policies: Policies[AnnuityPolicy]
    """A list of policies, or a file of them."""

    _schedule: ContractSchedule = PrivateAttr()
    _unpooled: ContractSchedule = PrivateAttr()

    def model_post_init(self, context: Any, /) -> None:
        columns = policy_columns(self.policies, AnnuityPolicy)
        own, premium = columns.values, columns.values["premium"]
        lapses = self.lapses or Lapses(base=0)
        terms = {
            "premium": premium,
            "account": given(own["account"], premium),
            "fee": given(own["fee"], self.fee),
            "lapse_rate": given(own["lapse_rate"], lapses.base),
            **withdrawal_terms(columns, self.withdrawal),
        }
        for name in GUARANTEES:
            terms |= guarantee_terms(columns, name, getattr(self, name))
        terms["income_annuity_rate"] = annuity_rates(columns, terms, self.income)
        terms["any_ratchet"] = np.max([terms[f"{name}_ratchet"] for name in GUARANTEES], axis=0)
        levels = sum(terms[f"{name}_level"] for name in GUARANTEES)
        terms["slope"] = float(lapses.slope) * (levels + terms["any_ratchet"] + terms["withdrawal_rate"] > 0)
        not_returned = premium * np.maximum(1 - terms["withdrawal_rate"] * own["duration"], 0.0)
        terms["highest_value"] = np.maximum(given(own["highest_value"], not_returned), terms["account"])
        columns.doubts += tuple(idle_terms(columns, terms))
        self._adopt(make_book(columns, self.mortality, terms, has_lapses=self.lapses is not None))

    def _adopt(self, book: Book) -> None:
        costs = Costs(self.expenses, self.policy_expenses, self.expense_inflation, self.surrender_charges)
        self._schedule, self._unpooled = (
            ContractSchedule(book, costs),
            ContractSchedule(book, costs, pooled=False),
        )

    @property
    def book(self) -> Book:
        return self._schedule.book

    @property
    def unit_linked(self) -> bool:
        return True

    @property
    def last_years_expenses(self) -> float:
        """For operational risk: a year's expenses on today's fund and policies."""
        return float(
            np.sum(self.book.count * (self.expenses * self.book.terms["account"] + self.policy_expenses))
        )

    @property
    def curve_years(self) -> float:
        book = self.book
        annuities = book.years_to_live[book.life[book.terms["income_annuity_rate"] > 0]] - 1
        return max(self.term + max(self.fund.maturities, default=1) - 1, int(annuities.max(initial=0)))

    @property
    def step_cost(self) -> int:
        rows = self._schedule.first.size + self._schedule.first_on_track.size
        bonds = 3 * max(self.fund.maturities, default=0)
        return rows + bonds + len(self.book) // (2 * self.term) + 3 * len(self.book).bit_length()

    def start(self, market: MarketYear) -> dict[str, float | Array]:
        schedule = self._schedule
        units = schedule.units[schedule.first_on_track]
        cash, fund = self.cash, float(np.sum(self.book.count * self.book.terms["account"]))
        rows = {"units": units, "peaks": np.zeros_like(units), "persistency": np.ones(schedule.first.size)}
        rows |= start_survival(self.book, market)
        return {"assets": cash + fund, "cash": cash, "fund": fund, **rows, **self.fund.start(market)}

    def list_holdings(self, market: MarketYear) -> list[HeldAsset]:
        units = self.fund.list_holdings(market, float(self.start(market)["fund"]))
        return [simple_holding("cash", "cash", self.cash), *units]

    def start_after_falls(self, market: MarketYear, falls: Sequence[float]) -> dict[str, float | Array]:
        state, left = self.start(market), self.fund.weights() * (1 - np.array(falls[1:]))
        growth = float(left.sum())
        cash, fund = self.cash * (1 - falls[0]), state["fund"] * growth
        fallen = {
            "cash": cash,
            "fund": fund,
            "units": state["units"] * growth,
            "holdings": left / (growth or 1),
        }
        return state | fallen | {"assets": cash + fund}

    def _step(self, state: State, market: MarketYear, detail: bool, by_policy: bool) -> Flows:
        schedule = self._schedule
        growth = self.fund.grow(state, market, rebalance=market.year < self.term)
        survival = live_through_year(self.book, state, market)
        costs = None
        if by_policy:
            costs = np.zeros((len(self.book), growth.size))
            self._advance(self._unpooled, schedule.by_policy(state), market, growth, survival, costs)
        totals = self._advance(schedule, state, market, growth, survival, np.empty((0, 0)))
        from_cash = totals[: kernels.FUND].sum(axis=0)
        from_fund = state["fund"] * growth - totals[kernels.FUND]
        state["fund"] = totals[kernels.FUND]
        state["cash"] = state["cash"] * market.cash_growth - from_cash
        paid = from_cash + from_fund
        state["assets"] = state["cash"] + state["fund"]
        if not detail:
            return Flows(paid, 0.0)
        rows = zip(kernels.PARTS, totals, self._has_parts(), strict=False)
        parts = {"units": from_fund} | {name: row for name, row, has in rows if has}
        return Flows(paid, 0.0, parts, costs, expenses=totals[kernels.EXPENSES])

    def _advance(
        self,
        schedule: ContractSchedule,
        state: State,
        market: MarketYear,
        growth: Array,
        survival: ScenarioSurvival | None,
        costs: Array,
    ) -> Array:
        book, paths = self.book, growth.size
        year = schedule.in_year(market.year, by_scenario=survival is not None)
        limits = (0.0, 1.0) if self.lapses is None else (float(self.lapses.floor), float(self.lapses.cap))
        totals = np.zeros((kernels.FUND + 1, growth.size))
        kernels.advance(
            state["units"],
            state["peaks"],
            state["persistency"],
            growth,
            # Today's account is already in `highest_value`, and a shock today is no anniversary.
            market.year > 1,
            schedule.contract_terms,
            year.contracts,
            year.ladders,
            year.rungs,
            year.maturities,
            year.weights,
            survival,
            _life_annuities(year.annuitants, market, paths),
            limits,
            (
                *lapse_risks(book, market, paths),
                life_field(market, "expense_factor", paths, applies=self._has_expenses),
            ),
            totals,
            costs,
        )
        return totals

    @property
    def _has_expenses(self) -> bool:
        return bool(self.expenses or self.policy_expenses)

    def _has_parts(self) -> list[bool]:
        """Guarantees that no policy has, and charges that are not levied, are left out of the split."""
        terms = self.book.terms
        death, accumulation, income = (
            bool(terms[f"{name}_level"].any() or terms[f"{name}_ratchet"].any()) for name in GUARANTEES
        )
        withdrawal = bool(terms["withdrawal_rate"].any())
        return [death, accumulation, withdrawal, income, True, any(self.surrender_charges), True]

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        growth = self.fund.shock(state, market)
        state["units"] *= growth
        state["fund"] *= growth
        state["assets"] = state["cash"] + state["fund"]

    def lapse_at_once(self, state: State, share: float, policies: ChosenPolicies | None) -> Flows:
        schedule = self._schedule
        leaving = self._lapsing(share, policies) * self.book.count * schedule.size
        charges = leaving * schedule.charges(1, slice(None))
        # No year has passed, so every path still has the units of the first.
        unit_values = state["units"][schedule.track, 0]
        units, charged = float(leaving @ unit_values), float(charges @ unit_values)
        state["fund"] -= units
        state["cash"] += charged
        state["assets"] = state["cash"] + state["fund"]
        parts = {"units": units, "surrender_charges": -charged}
        return Flows(units - charged, 0.0, parts, -(charges * unit_values)[:, None])

    def remaining_after_lapse(self, share: float, policies: ChosenPolicies | None) -> Business:
        return self._with_changed_book(lambda book: book.without(self._lapsing(share, policies)))

    def _lapsing(self, share: float, policies: ChosenPolicies | None) -> Array:
        """Nobody gives up the guarantees of a policy that has no units left to take."""
        return np.where(self._schedule.units > 0, self.book.lapsing(share, policies), 0.0)

    def _with_changed_book(self, change: Callable[[Book], Book]) -> Self:
        changed = self.model_copy()
        changed._adopt(change(self.book))
        return changed

    def _likeness(self, book: Book) -> Likeness:
        """A difference of 1 is about that of a guarantee which is worth the whole account more."""
        terms, account = book.terms, book.terms["account"]
        flags = ["account", "withdrawal_rate", "withdrawal_for_life", "income_annuity_rate"]
        rates = ["fee", "lapse_rate", "withdrawal_rate", "income_annuity_rate"]
        guarantees = [
            terms["any_ratchet"] * terms["highest_value"],
            terms["withdrawal_rate"] * terms["premium"] * 20,
        ]
        for name in GUARANTEES:
            flags += [f"{name}_level", f"{name}_ratchet"]
            rates.append(f"{name}_roll_up")
            growth = (1 + terms[f"{name}_roll_up"]) ** book.duration
            guarantees.append(terms[f"{name}_level"] * terms["premium"] * growth)
        measures = [
            *(4 * amount / np.maximum(amount + account, 1e-300) for amount in guarantees),
            *(10 * terms[name] for name in rates),
            terms["withdrawal_rate"] * book.duration,
            np.minimum(book.duration, len(self.surrender_charges)) / 50,
            book.age / 200,
        ]
        return Likeness(account + terms["premium"], [terms[name] > 0 for name in flags], measures)

    def state_totals(self, state: State) -> dict[str, Array]:
        """After one year every policy's state follows from the fund's growth, so one total says it all."""
        return {"fund": state["fund"]}

    def workings(self, state: State, year: int) -> dict[str, Array]:
        coupons = {f"coupon_{years}": state["coupons"][row] for row, years in enumerate(self.fund.maturities)}
        return (
            {"cash": state["cash"], "fund": state["fund"]}
            | coupons
            | policy_workings(self._schedule, state, year)
        )

    def summary(self) -> dict[str, str]:
        book, terms = self.book, self.book.terms
        premiums, fund = (np.sum(book.count * terms[name]) for name in ("premium", "account"))
        lines = {
            "Business": f"variable annuity, {self.term} years, fee {span(terms['fee'], '.2%')}",
            "Totals": f"premiums {premiums:,.2f}; units {fund:,.2f}; the insurer's cash {self.cash:,.2f}",
            "Fund": self.fund.summary(),
        }
        return lines | terms_summary(terms) | self._book_summary(book)

    def stated_market_values(self) -> list[str]:
        """The accounts are partly in bonds, which are bought at par whatever the curve."""
        return ["policies"] if self.fund.maturities else []


def _life_annuities(death_rates: Array, market: MarketYear, paths: int) -> Array:
    """For each life and path, the price at the year's end of 1 a year in arrears for life."""
    lives, years = death_rates.shape
    if not lives or not years:
        return np.zeros((lives, paths))
    prices = np.array([market.zero_bond(later + 1) for later in range(years)])
    if "mortality_factor" not in market.life.moved:
        return np.asarray(np.cumprod(1 - np.minimum(death_rates, 1.0), axis=1) @ prices)
    factor, trend = (
        over_paths(value, paths) for value in (market.life.mortality_factor, market.life.mortality_trend)
    )
    return kernels.annuities_by_path(np.ascontiguousarray(death_rates), factor.copy(), np.exp(-trend), prices)
