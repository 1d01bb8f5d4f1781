"""The savings fund of Floryszczak, Le Courtois and Majri (2016), on a book of cohorts.

Many cohorts under `g2` give a model of the same kind as Wolf's openIRM. We have not seen its equations, and
claim no match with it.
"""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import PrivateAttr

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.base import Business, ChosenPolicies, Flows, MarketYear, State
from nestedscr.business.policies.book import Book, span
from nestedscr.business.policies.grouping import Likeness
from nestedscr.business.policies.mortality import Mortality
from nestedscr.business.policies.reading import make_book, policy_columns
from nestedscr.business.policies.section import Policies
from nestedscr.business.policies.survival import (
    ScenarioSurvival,
    lapse_risks,
    live_through_year,
    start_survival,
    survival_workings,
)
from nestedscr.business.products.book_business import BookBusiness
from nestedscr.business.products.savings_fund.assets import Assets
from nestedscr.business.products.savings_fund.cohorts import (
    ACCOUNTS,
    DISCRETIONARY,
    PARTS,
    Cohort,
    CohortSchedule,
    SavingsLapses,
    credit,
)
from nestedscr.business.rows.columns import given
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Share


class SavingsFund(BookBusiness):
    """Cohorts that share one pool of assets. Each has an account L and a share M of market performance.

    With R the assets' log return, g the guarantee and p the profit share, M = max(M (1 + p R), L e^g), and L
    grows by F = e^g + p (M / L - e^g). Deaths, lapses and maturities are paid from cash, then by sales, and
    then by shareholders.
    """

    model: Literal["savings_fund"] = "savings_fund"
    assets: Assets
    """The pool of assets."""
    profit_share: Share
    """The cohorts' share of the assets' performance."""
    lapses: SavingsLapses | None = None
    """Static or dynamic lapses."""
    mortality: Mortality
    """The life table."""
    policies: Policies[Cohort]
    """A list of cohorts, or a file of them."""

    _cohorts: CohortSchedule = PrivateAttr()

    def model_post_init(self, context: Any, /) -> None:
        columns = policy_columns(self.policies, Cohort)
        own = columns.values
        terms = {
            "account": own["account"],
            "guarantee": own["guarantee"],
            "profit_share": given(own["profit_share"], self.profit_share),
            "lapse_rate": given(own["lapse_rate"], self._lapses.base),
        }
        self._cohorts = CohortSchedule(
            make_book(columns, self.mortality, terms, has_lapses=self.lapses is not None)
        )

    @property
    def book(self) -> Book:
        return self._cohorts.book

    @property
    def _lapses(self) -> SavingsLapses:
        return self.lapses or SavingsLapses()

    @property
    def curve_years(self) -> float:
        return max(self.term, self.assets.last_maturity(self.term))

    @property
    def step_cost(self) -> int:
        return 2 * self._cohorts.first.size + 15 + (2 * self.assets.bond.term if self.assets.bond else 0)

    def start(self, market: MarketYear) -> dict[str, float | Array]:
        ones = np.ones(self._cohorts.first.size)
        account = float(np.sum(self.book.count * self.book.terms["account"]))
        rows = {"accounts": ones, "performance": ones, **start_survival(self.book, market)}
        return {**self.assets.start(market), "account": account, **rows}

    def list_holdings(self, market: MarketYear) -> list[HeldAsset]:
        return self.assets.list_holdings(market)

    def start_after_falls(self, market: MarketYear, falls: Sequence[float]) -> dict[str, float | Array]:
        return {**self.start(market), **self.assets.start_after_falls(market, falls)}

    def _step(self, state: State, market: MarketYear, detail: bool, by_policy: bool) -> Flows:
        # Only the split of the flows needs this row, so other paths do not carry it.
        if detail and market.year == 1:
            state["guaranteed_share"] = np.ones_like(state["accounts"])
        guaranteed_share = state.get("guaranteed_share") if detail else None
        book, is_last = self.book, market.year == self.term
        lapses = self._lapses
        returns = self.assets.earn(state, market)
        market_growth = (
            1 / market.zero_bond(1) if lapses.sensitivity and not is_last else np.zeros_like(returns)
        )
        survival = live_through_year(book, state, market)
        credited = np.zeros(state["accounts"].shape if by_policy else (0, 0))
        totals = credit(
            state["accounts"],
            state["performance"],
            guaranteed_share,
            returns,
            market_growth,
            *self._cohorts.in_year(market.year, by_scenario=survival is not None),
            survival,
            (float(lapses.sensitivity), float(lapses.cap), float(lapses.penalty)),
            *lapse_risks(book, market, returns.size),
            credited,
        )
        state["account"] = totals[ACCOUNTS]
        paid = totals[:ACCOUNTS].sum(axis=0)
        shareholders = self.assets.pay(state, paid)
        if not is_last:
            self.assets.reinvest(state, market)
        return Flows(
            paid,
            shareholders,
            dict(zip(PARTS, totals, strict=False)),
            self._by_policy(market.year, survival, credited, state["accounts"]) if by_policy else None,
            discretionary_benefits=None if guaranteed_share is None else totals[DISCRETIONARY],
        )

    def _by_policy(self, year: int, survival: ScenarioSurvival | None, credited: Array, left: Array) -> Array:
        book, contract = self.book, self._cohorts.contract
        if survival is None:
            before, after = book.survival[:, year - 1 : year + 1].T[:, book.life, None]
        else:
            alive, scenario = survival
            before, after = (half[book.life] for half in np.split(alive[:, scenario], 2))
        running, staying, maturing = (accounts[:, None] for accounts in self._cohorts.exposed(year))
        surrendered = (1 - self._lapses.penalty) * (credited - left)
        ending = running * (before - after) + maturing * after
        return np.asarray(ending * credited[contract] + staying * after * surrendered[contract])

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        self.assets.shock(state, market)

    def lapse_at_once(self, state: State, share: float, policies: ChosenPolicies | None) -> Flows:
        accounts = self.book.lapsing(share, policies) * self._cohorts.size
        surrender_values = accounts * (1 - self._lapses.penalty)
        paid = np.full_like(state["assets"], surrender_values.sum())
        state["account"] -= accounts.sum()
        return Flows(paid, self.assets.pay(state, paid), {"surrenders": paid}, surrender_values[:, None])

    def remaining_after_lapse(self, share: float, policies: ChosenPolicies | None) -> Business:
        return self._with_changed_book(lambda book: book.without(book.lapsing(share, policies)))

    def _with_changed_book(self, change: Callable[[Book], Book]) -> Self:
        changed = self.model_copy()
        changed._cohorts = CohortSchedule(change(self.book))
        return changed

    def _likeness(self, book: Book) -> Likeness:
        """A difference of 1 is that of a guarantee which is a percentage point higher."""
        terms = book.terms
        measures = [100 * terms["guarantee"], 10 * terms["profit_share"], 20 * terms["lapse_rate"]]
        return Likeness(terms["account"], [], [*measures, book.age / 100])

    def state_totals(self, state: State) -> dict[str, Array]:
        return {"assets": state["assets"], "account": state["account"]}

    def workings(self, state: State, year: int) -> dict[str, Array]:
        """For a trace: the state in an actuary's terms, with a row for each cohort."""
        cohorts, book = self._cohorts, self.book
        figures = {
            name: state[name] for name in ("equity", "cash", "bond", "nominal", "coupon") if name in state
        }
        alive, mortality = survival_workings(book, state, year)
        accounts = cohorts.exposed(year)[1][:, None] * alive * state["accounts"][cohorts.contract]
        return figures | {
            "accounts": state["account"],
            **mortality,
            "account": accounts,
            "performance": accounts * state["performance"][cohorts.contract],
        }

    def summary(self) -> dict[str, str]:
        book, terms = self.book, self.book.terms
        accounts = np.sum(book.count * terms["account"])
        lines = {
            "Business": f"savings fund, {self.term} years, profit share {span(terms['profit_share'], '.0%')}",
            "Assets": self.assets.summary(),
            "Accounts": f"{accounts:,.2f}, guaranteed {span(terms['guarantee'], '.2%')}",
        }
        is_dynamic = self._lapses.sensitivity > 0
        if is_dynamic or terms["lapse_rate"].any():
            lines["Lapses"] = f"{span(terms['lapse_rate'], '.2%')}, {'dynamic' if is_dynamic else 'static'}"
        return lines | self._book_summary(book)

    def stated_market_values(self) -> list[str]:
        return ["assets.bond.value"] if self.assets.bond else []
