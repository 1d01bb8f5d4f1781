"""Policies with fixed benefits, and the portfolio that backs them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, Tag

from nestedscr.business.assets.pricing import risk_fault
from nestedscr.business.base import ChosenPolicies, Flows, MarketYear, State
from nestedscr.business.policies.book import Book, span
from nestedscr.business.policies.grouping import Likeness
from nestedscr.business.policies.mortality import Mortality
from nestedscr.business.products.fund import EXPENSE_PRICES, PortfolioFund
from nestedscr.business.products.non_profit.policies import ANNUITY, FixedPolicy, read_book
from nestedscr.business.products.non_profit.schedule import PARTS, PaymentSchedule, pay_benefits
from nestedscr.business.rows.section import LIST_OR_FILE, FromFile
from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Term, with_quick_private_attributes


@with_quick_private_attributes
class NonProfit(PortfolioFund):
    """Annuities, term assurances and endowments. Nothing goes to shareholders before the end.

    Of n policies, n q die and n' = n (1 - q)(1 - w) are left at the year's end. An annuity pays n' x amount,
    an assurance n q x amount, and an endowment also n' x amount at its term. A fund without policies holds
    the shareholders' own assets.
    """

    model: Literal["non_profit"] = "non_profit"
    stated_term: Term | None = Field(None, alias="term")
    """The years for which it runs. By default the longest of its policies' terms, or 1 if it has none."""
    mortality: Mortality | None = None
    """The life table. Needed only with policies."""
    policies: Annotated[Annotated[tuple[FixedPolicy, ...], Tag("listed")] | FromFile, LIST_OR_FILE] = ()
    """A list of policies, or a file of them."""

    _schedule: PaymentSchedule | None = PrivateAttr(None)

    def model_post_init(self, context: Any, /) -> None:
        if self.policies == ():
            return
        if self.mortality is None:
            raise InputError("a fund with policies needs a life table", key="mortality")
        book = read_book(self.policies, self.mortality)
        self._schedule = PaymentSchedule(book, self.policy_expenses, self.expense_inflation)
        if (longest := int(book.first_lives.term.max())) > self.term:
            message = f"the policies run for up to {longest} years, so benefits would go unpaid; leave it out"
            raise InputError(message, key="term")

    def _with_changed_book(self, change: Callable[[Book], Book]) -> Self:
        """The second lives of annuities change with the first."""
        if self._schedule is None:
            return self
        changed = self.model_copy()
        changed._schedule = replace(self._schedule, book=self._schedule.book.changed(change))
        return changed

    def _likeness(self, book: Book) -> Likeness:
        """A difference of 1 is that of ten years of age."""
        assert self._schedule is not None
        terms, second_lives = book.terms, self._schedule.book.second_lives or book
        measures = [
            *(
                years / 10
                for years in (book.age, second_lives.age, terms["deferment"], terms["premium_term"])
            ),
            *(30 * terms[name] for name in ("lapse_rate", "indexation")),
            terms["reversion"],
        ]
        kinds = [terms["kind"], terms["price_index"], terms["reversion"] > 0, terms["lapse_rate"] > 0]
        return Likeness(terms["amount"], kinds, measures)

    @property
    def book(self) -> Book | None:
        return None if self._schedule is None else self._schedule.book.first_lives

    @property
    def term(self) -> int:
        return self.stated_term or super().term

    @property
    def curve_years(self) -> float:
        """No bond is bought in the last year."""
        return max(self.term, self.assets.curve_years(self.term - 1))

    @property
    def step_cost(self) -> int:
        return self.assets.step_cost + (0 if self._schedule is None else 2 * self._schedule.statuses)

    def start(self, market: MarketYear) -> dict[str, float | Array]:
        state = super().start(market)
        if self._schedule is None:
            return state
        for name, place in self._schedule.book.places.items():
            if reason := risk_fault(market, "inflation", name):
                raise InputError(f"{place}: expected a rate or a risk's name, but {reason}", key="policies")
        return state | {"in_force": np.ones(self._schedule.statuses)}

    def _step(self, state: State, market: MarketYear, detail: bool, by_policy: bool) -> Flows:
        self.assets.earn(state, market)
        flows = Flows(0.0, 0.0, expenses=0.0)
        if self._schedule is not None:
            flows = self._policy_flows(self._schedule, state["in_force"], market, by_policy)
            self.assets.pay(state, flows.policyholders)
        if market.year < self.term:
            self.assets.rebalance(state, market)
        return flows

    def _policy_flows(
        self, schedule: PaymentSchedule, in_force: Array, market: MarketYear, by_policy: bool
    ) -> Flows:
        paths = in_force.shape[1]
        conditions = self._conditions(market, paths)
        indices = (market.level(name) for name in schedule.book.inflation_risks)
        multipliers = np.array([np.ones(paths), conditions[EXPENSE_PRICES], *indices])
        totals = np.zeros((len(PARTS) + by_policy * len(self.policy_ids), paths))
        statuses, payments = schedule.in_year(market.year, by_policy=by_policy)
        pay_benefits(in_force, statuses, payments, conditions, multipliers, totals)
        parts = dict(zip(PARTS, totals, strict=False))
        return Flows(
            totals[: len(PARTS)].sum(axis=0),
            0.0,
            parts,
            totals[len(PARTS) :] if by_policy else None,
            expenses=parts["expenses"],
            premiums=-parts["premiums"],
        )

    def lapse_at_once(self, state: State, share: float, policies: ChosenPolicies | None) -> Flows:
        if self.book is None:
            return Flows(0.0, 0.0)
        each = self.book.lapsing(share, policies) * self.book.count * self.book.terms["surrender_value"]
        paid = float(each.sum())
        self.assets.pay(state, paid)
        return Flows(paid, 0.0, {"surrenders": paid}, each[:, None])

    def remaining_after_lapse(self, share: float, policies: ChosenPolicies | None) -> Self:
        return self._with_changed_book(lambda book: book.without(book.lapsing(share, policies)))

    def made_paid_up(self, shares: Array) -> Self | None:
        """Flows are linear in the amount and the premium, so a policy takes the mean of its two parts."""
        if self.book is None or not (shares := shares * self.book.terms["can_stop"]).any():
            return None
        terms = self.book.terms
        amount = terms["amount"] + shares * (terms["paid_up_amount"] - terms["amount"])
        premium = (1 - shares) * terms["premium"]
        return self._with_changed_book(lambda book: book.with_terms(amount=amount, premium=premium))

    def state_totals(self, state: State) -> dict[str, Array]:
        """After a year, the policies in force follow from the life risks, which are drivers already."""
        return {"assets": state["assets"]}

    def workings(self, state: State, year: int) -> dict[str, Array]:
        figures = self.assets.workings(state, year, has_traded=year < self.term)
        if self._schedule is None or self.book is None:
            return figures
        book, legs = self.book, self._schedule.legs
        counts = (book.count * (book.term >= year))[:, None]
        if 0 < year <= book.term.max():
            figures["table_death_rate"] = np.minimum(
                self._schedule.life_rates[book.life, year - 1, None], 1.0
            )
        figures["in_force"] = counts * state["in_force"][legs.status[: len(book)]]
        if self._schedule.book.second_lives is not None:
            bereaved, later = np.zeros_like(figures["in_force"]), slice(len(book), None)
            np.add.at(
                bereaved,
                legs.policy[later],
                legs.expenses[later, None] * state["in_force"][legs.status[later]],
            )
            figures["in_reversion"] = counts * bereaved
        return figures

    def summary(self) -> dict[str, str]:
        if self.book is None:
            return {"Business": "the shareholders' own assets, with no policies"}
        book, terms = self.book, self.book.terms
        lines = {"Business": f"non-profit fund, {self.term} years"}
        for kind, label in enumerate(("Annuities", "Term assurances", "Endowments")):
            if (counts := book.count * (terms["kind"] == kind)).any():
                amounts = f"{counts @ terms['amount']:,.2f} {'a year' if kind == ANNUITY else 'assured'}"
                lines[label] = f"{counts.sum():,.2f}".removesuffix(".00") + f" policies, {amounts}"
                lines[label] += f", premiums {counts @ terms['premium']:,.2f} a year" * bool(
                    counts @ terms["premium"]
                )
        if book.can_lapse.any():
            lines["Lapses"] = span(terms["lapse_rate"][book.can_lapse], ".2%")
        if self._has_expenses:
            lines["Expenses"] = self._expenses_summary()
        return lines | self._book_summary(book)
