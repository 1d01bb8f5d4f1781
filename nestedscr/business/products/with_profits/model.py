"""A with-profit fund kept at book value. The steps are numbered as in docs/models/with-profits.md."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PrivateAttr

from nestedscr.business.base import ChosenPolicies, Flows, MarketYear, State
from nestedscr.business.policies.book import Book, span
from nestedscr.business.policies.grouping import Likeness
from nestedscr.business.policies.mortality import Mortality
from nestedscr.business.policies.reading import make_book, policy_columns
from nestedscr.business.policies.section import Age, Policies
from nestedscr.business.products.fund import PortfolioFund
from nestedscr.business.products.with_profits import cohorts, reserves
from nestedscr.business.products.with_profits.schedule import SaversSchedule
from nestedscr.business.products.with_profits.section import (
    LegalMinimum,
    MarketRate,
    SaversCohort,
    SurrenderRates,
    YearlyCharge,
)
from nestedscr.business.rows.columns import given
from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
from nestedscr.parameters import Amount, Integer, Rate, Share, Term, with_quick_private_attributes

_NO_ROWS = np.empty((0, 0))
# Amounts that were typed to add up exactly may still differ in their last digits.
_ROUNDING = 1e-12


class Sharing(NamedTuple):
    """How a year's profit was shared. The state keeps the last year's, for the trace."""

    savers_part: Array
    market_rate: Array
    guaranteed_interest: Array
    staying_accounts: Array
    charges: Array
    bonus_wanted: Array
    gains_realised: Array
    income_shared: Array
    owed: Array
    bonus: Array


@with_quick_private_attributes
class WithProfits(PortfolioFund):
    """Savers earn a guaranteed rate, and a share of the book income through a profit reserve.

    With I the book income, a the savers' part of the assets, and L and g a cohort's account and guarantee,
    savers are owed O = profit_share x a x I - fee x sum of L - sum of g L. The fund aims to credit what the
    market pays, and realises gains on its indices where the profit reserve cannot afford that.
    """

    model: Literal["with_profits"] = "with_profits"
    stated_term: Term | None = Field(None, alias="term")
    """The years after which all accounts are paid out. By default, the longest of the cohorts' terms."""
    profit_share: Share
    """The savers' share of the book income on their part of the assets."""
    fee: YearlyCharge = 0
    """The share of the accounts that is taken off what savers are owed."""
    market_rate: MarketRate = MarketRate()
    """The rate that savers expect."""
    smoothing: Share = 0
    """The weight of last year's credited rate, against the market rate, in the rate that is aimed for."""
    last_credited: Rate | None = None
    """The rate that was credited last year. By default, today's `market_rate`."""
    profit_reserve: tuple[Amount, ...] = ()
    """Profit that is owed to savers but not yet credited, by age from the newest, which is a year old."""
    reserve_years: Annotated[Integer, Field(ge=0, le=50)] = 8
    """The age at which a part of the profit reserve must be credited."""
    capitalisation_reserve: Amount | None = None
    """Today's reserve, which takes the gains and losses on sales of bonds. Without one, they are income."""
    loss_provision: Amount | None = None
    """Today's provision for unrealised losses on indices, the French PRE. Give 0 to start one."""
    legal_minimum: LegalMinimum | None = None
    """The French minimum of profit sharing."""
    guarantee_term: Age | None = None
    """The years from today for which guarantees hold. By default, to the end."""
    lapses: SurrenderRates | None = None
    """Base, dynamic and partial surrenders."""
    leavers_share: Share = 0
    """The share of last year's credited rate that leavers earn, where that is above their guarantee."""
    surrender_charge: Share = 0
    """The share of a surrendered account that the shareholders keep."""
    premium_charge: Share = 0
    """The share of a premium that the shareholders keep."""
    expenses: YearlyCharge = 0
    """The yearly expenses, as a share of the accounts."""
    commissions: YearlyCharge = 0
    """Yearly commissions, as a share of the accounts. They are expenses that no risk or stress moves."""
    mortality: Mortality
    """The life table."""
    policies: Policies[SaversCohort]
    """A list of cohorts, or a file of them."""

    _cohorts: SaversSchedule = PrivateAttr()

    def model_post_init(self, context: Any, /) -> None:
        if len(self.profit_reserve) > self.reserve_years:
            raise InputError(
                f"it lists {len(self.profit_reserve)} years, but no part of it grows older than "
                f"`reserve_years`, which is {self.reserve_years}",
                key="profit_reserve",
            )
        book = self._read_book()
        self._cohorts = self._cohorts_of(book, self.stated_term or int(book.term.max()))
        if (book_value := self.assets.stated_book_value) is not None:
            self._refuse_book_deficit(book_value)

    def _read_book(self) -> Book:
        columns = policy_columns(self.policies, SaversCohort)
        own = columns.values
        if self.stated_term is not None:
            own["term"] = np.where(
                np.isnan(own["original_term"]), given(own["term"], self.stated_term), own["term"]
            )
        usual = {"guarantee_term": self.guarantee_term, "last_credited": self.last_credited, "premium": 0.0}
        terms = {name: own[name] for name in ("account", "guarantee", "lapse_rate")}
        terms |= {name: given(own[name], np.nan if value is None else value) for name, value in usual.items()}
        terms["guarantee"] = given(terms["guarantee"], 0.0)
        return make_book(columns, self.mortality, terms, has_lapses=self.lapses is not None)

    def _cohorts_of(self, book: Book, term: int) -> SaversSchedule:
        costs = self.premium_charge, self.expenses, self.policy_expenses, self.expense_inflation
        return SaversSchedule(book, term, self.lapses or SurrenderRates(), *costs)

    def _with_changed_book(self, change: Callable[[Book], Book]) -> Self:
        changed = self.model_copy()
        changed._cohorts = self._cohorts_of(change(self.book), self.term)
        return changed

    def _likeness(self, book: Book) -> Likeness:
        """A difference of 1 is that of a guarantee which is a percentage point higher."""
        terms, base = book.terms, self._cohorts.lapses.base
        to_come = terms["premium"] * (np.minimum(book.term, self.term) - 1)
        size = terms["account"] + to_come
        measures = [
            100 * terms["guarantee"],
            10 * terms["guarantee"] * np.minimum(terms["guarantee_term"], book.term),
            20 * terms["last_credited"],
            20 * terms["lapse_rate"],
            np.minimum(book.duration, max(base) if isinstance(base, dict) else 0) / 10,
            _ratio(to_come, size),
            book.age / 100,
        ]
        return Likeness(size, [], measures)

    def _opening_liabilities(self) -> dict[str, float]:
        """At book value, by their names in the state."""
        reserves = {name: getattr(self, name) for name in ("capitalisation_reserve", "loss_provision")}
        return {
            "accounts": float(self.book.count @ self.book.terms["account"]),
            "profit_reserve": float(sum(self.profit_reserve)),
            **{name: amount for name, amount in reserves.items() if amount is not None},
        }

    def _refuse_book_deficit(self, book_value: float) -> None:
        owed = self._opening_liabilities()
        if (deficit := sum(owed.values()) - book_value) > _ROUNDING * abs(book_value):
            raise InputError(
                f"their book value of {book_value:,.2f} is {deficit:,.6g} short of {_in_words(owed)}. "
                "Check the units, and that `account` is one policy's; for a whole cohort's, give it as "
                "{column: ..., total: true}",
                key="assets",
            )

    @property
    def book(self) -> Book:
        return self._cohorts.book

    @property
    def term(self) -> int:
        return self._cohorts.fund_term

    @property
    def _has_expenses(self) -> bool:
        return self.expenses > 0 or self.policy_expenses > 0

    @property
    def curve_years(self) -> float:
        return max(super().curve_years, self.term + self.market_rate.maturity)

    @property
    def step_cost(self) -> int:
        return self.assets.step_cost + 60 + 3 * len(self.book)

    def start(self, market: MarketYear) -> dict[str, float | Array]:
        assets, book = super().start(market), self.book
        self._refuse_book_deficit(float(assets["book_value"]))
        by_age = np.zeros(self.reserve_years + 1)
        by_age[1 : len(self.profit_reserve) + 1] = self.profit_reserve
        return {
            **assets,
            **self._opening_liabilities(),
            **({"legal_debit": 0.0} if self.legal_minimum else {}),
            "reserve_by_age": by_age,
            "in_force": book.count,
            "account": book.terms["account"],
            "credited": given(book.terms["last_credited"], float(self._expected_rate(market))),
            "sharing": np.zeros(len(Sharing._fields)),
        }

    def _expected_rate(self, market: MarketYear) -> Array:
        years = self.market_rate.maturity
        return market.zero_bond(years) ** (-1 / years) + (self.market_rate.spread - 1)

    def _step(self, state: State, market: MarketYear, detail: bool, by_policy: bool) -> Flows:
        is_last, running = market.year == self.term, self._cohorts.in_year(market.year)
        costs = np.zeros_like(state["account"]) if by_policy else _NO_ROWS
        # Steps 1 to 3.
        owned = state["accounts"] + state["profit_reserve"]
        savers_part = np.divide(
            owned, state["book_value"], out=np.ones(owned.size), where=owned < state["book_value"]
        )
        income = self.assets.earn(state, market)
        conditions, market_rate = self._conditions(market, owned.size), self._expected_rate(market)
        # Steps 4 and 5.
        rows = state["in_force"], state["account"], state["credited"]
        rules = np.array([self.smoothing, self.leavers_share, self.surrender_charge, self.commissions], float)
        dynamic = self._cohorts.dynamic_lapses
        totals = cohorts.take_exits(*rows, running, conditions, market_rate, dynamic, rules, detail, costs)
        deaths, surrendered, expenses, premiums, interest, staying, wanted, maturing, guaranteed = totals
        surrenders = surrendered * (1 - self.surrender_charge)
        charges = self.surrender_charge * surrendered + self.premium_charge * premiums
        early_flows = deaths + surrenders + expenses - premiums
        self.assets.pay(state, early_flows)
        # Steps 6 to 8.
        income += self._trade(state, market, 0.0 if is_last else maturing)
        owed, realised = self._owe(state, income, savers_part, wanted, interest, charges - expenses)
        income += realised
        # Step 9.
        new_profit = np.maximum(owed, 0.0)
        bonus = reserves.draw_bonus(state["reserve_by_age"], new_profit, wanted, staying)
        state["profit_reserve"] = state["reserve_by_age"].sum(axis=0)
        granted = np.minimum(bonus, wanted)
        shares = _ratio(granted, wanted), _ratio(bonus - granted, staying)
        each_maturity = np.zeros(costs.shape)
        maturities, guaranteed_maturities, state["accounts"] = cohorts.credit_bonus(
            *rows, running, market_rate, float(self.smoothing), *shares, each_maturity
        )
        # Steps 10 and 11.
        final_bonus = self._final_bonus(state, savers_part) if is_last else np.zeros(bonus.size)
        shareholders = income - interest - new_profit - expenses + charges
        self.assets.pay(state, maturities + final_bonus + shareholders)
        sharing = savers_part, market_rate, interest, staying, charges, wanted, realised, income, owed, bonus
        state["sharing"] = np.array(Sharing(*sharing))
        paid = early_flows + maturities + final_bonus
        if not detail:
            return Flows(paid, shareholders)
        if by_policy:
            costs += each_maturity + (final_bonus * _shares_of_total(each_maturity) if is_last else 0.0)
        benefits = {
            "deaths": deaths,
            "surrenders": surrenders,
            "maturities": maturities,
            "final_bonus": final_bonus,
        }
        return Flows(
            paid,
            shareholders,
            benefits | {"expenses": expenses, "premiums": -premiums},
            costs if by_policy else None,
            discretionary_benefits=sum(benefits.values()) - guaranteed - guaranteed_maturities,
            expenses=expenses,
            premiums=premiums,
        )

    def _trade(self, state: State, market: MarketYear, set_aside: Array | float) -> Array:
        """Rebalance, and return what that adds to the book income once the reserves have taken their part."""
        bond_gains, index_gains = self.assets.rebalance(state, market, set_aside)
        if self.capitalisation_reserve is not None:
            bond_gains = reserves.absorb_bond_gains(state["capitalisation_reserve"], bond_gains)
        income = bond_gains + index_gains
        if self.loss_provision is not None:
            income -= reserves.provide_for_losses(
                state["loss_provision"], self.assets.unrealised_index_gains(state)
            )
        return income

    def _owe(
        self, state: State, income: Array, savers_part: Array, wanted: Array, interest: Array, margin: Array
    ) -> tuple[Array, Array]:
        """What savers are owed, and the gains realised for it. `margin` is the charges less the expenses."""
        fees, law = self.fee * state["accounts"], self.legal_minimum
        share, deductions = self.profit_share * savers_part, fees + interest
        by_contract = owed = share * income - deductions
        if law is not None:
            by_law = law.owed(savers_part * income, fees + margin) - deductions - state["legal_debit"]
            owed = np.maximum(by_contract, by_law)
        shortfall = np.maximum(wanted - state["profit_reserve"], 0.0) - owed
        realised = self.assets.realise_gains(state, _ratio(shortfall, share))
        owed = by_contract + share * realised
        if law is not None:
            by_law += law.financial * savers_part * realised
            owed, state["legal_debit"] = np.maximum(owed, by_law), np.maximum(-by_law, 0.0)
        return owed, realised

    def _final_bonus(self, state: State, savers_part: Array) -> Array:
        """Empty the profit reserve, and add the savers' share of the gains that were never realised."""
        gains = np.maximum(state["assets"] - state["book_value"], 0.0)
        bonus: Array = state["profit_reserve"] + self.profit_share * savers_part * gains
        state["profit_reserve"][:] = state["reserve_by_age"][:] = 0.0
        return bonus

    def lapse_at_once(self, state: State, share: float, policies: ChosenPolicies | None) -> Flows:
        """Leavers get their accounts less the surrender charge, which goes to the shareholders."""
        leaving = self.book.lapsing(share, policies)[:, None] * state["in_force"]
        accounts = leaving * state["account"]
        total = accounts.sum(axis=0)
        state["in_force"] -= leaving
        state["accounts"] = np.sum(state["in_force"] * state["account"], axis=0)
        self.assets.pay(state, total)
        paid = total * (1 - self.surrender_charge)
        return Flows(paid, total - paid, {"surrenders": paid}, accounts * (1 - self.surrender_charge))

    def made_paid_up(self, shares: Array) -> Self | None:
        """A cohort that can be surrendered can also keep its accounts and stop its premiums."""
        premiums = self.book.terms["premium"]
        stopped = shares * self.book.can_lapse * premiums
        if not stopped.any():
            return None
        return self._with_changed_book(lambda book: book.with_terms(premium=premiums - stopped))

    def state_totals(self, state: State) -> dict[str, Array]:
        return {name: state[name] for name in ("assets", "book_value", "accounts", "profit_reserve")}

    def workings(self, state: State, year: int) -> dict[str, Array]:
        """The assets, the sharing of the year's profit, the book balance sheet, and each cohort."""
        liabilities = {name: state[name] for name in self._opening_liabilities()}
        table_rates = self.book.death_rates[self.book.life, min(year, self.book.life_rates.shape[1]) - 1]
        return {
            **self.assets.workings(state, year),
            **(dict(zip(Sharing._fields, state["sharing"], strict=True)) if year else {}),
            **liabilities,
            "book_surplus": state["book_value"] - sum(liabilities.values()),
            **({"legal_debit": state["legal_debit"]} if self.legal_minimum else {}),
            **{f"reserve_aged_{age}": part for age, part in enumerate(state["reserve_by_age"]) if age},
            **({"table_death_rate": table_rates[:, None]} if year else {}),
            "in_force": state["in_force"],
            "account": state["in_force"] * state["account"],
            "credited": state["credited"],
        }

    def summary(self) -> dict[str, str]:
        book, terms = self.book, self.book.terms
        sharing = f"profit share {100 * self.profit_share:g}%, fee {self.fee:.2%}"
        lines = {
            "Business": f"with-profit fund, {self.term} years, {sharing}",
            "Book liabilities": _in_words(self._opening_liabilities()),
            "Guarantees": span(terms["guarantee"], ".2%"),
        }
        if terms["premium"].any():
            lines["Premiums"] = f"{self.earned_premiums:,.2f} a year"
        if book.can_lapse.any():
            kind = "dynamic" if self.lapses and self.lapses.dynamic else "static"
            lines["Lapses"] = (
                f"{span(self._cohorts.in_year(1)['base_lapse'], '.2%')} in the first year, {kind}"
            )
        if self._has_expenses:
            lines["Expenses"] = f"{self.expenses:.2%} of accounts, and {self._expenses_summary()}"
        return lines | self._book_summary(book)


def _in_words(amounts: dict[str, float]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {amount:,.2f}" for name, amount in amounts.items())


@kernel
def _ratio(amounts: Array, bases: Array) -> Array:
    """0 where there is nothing to divide by."""
    ratios = np.empty(amounts.size)
    for i in range(amounts.size):
        ratios[i] = amounts[i] / (bases[i] if bases[i] > 0 else np.inf)
    return ratios


def _shares_of_total(rows: Array) -> Array:
    """Each row's share on each path, or equal shares where all are 0."""
    total = rows.sum(axis=0)
    return np.asarray(np.divide(rows, total, out=np.full(rows.shape, 1 / len(rows)), where=total > 0))
