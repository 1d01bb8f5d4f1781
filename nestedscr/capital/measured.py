"""Everything that is measured on one market: today's values, the losses, and the charges that need none."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.base import Business
from nestedscr.capital import counterparty, formula
from nestedscr.capital.coverage import Coverage, coverage
from nestedscr.capital.curves import TodaysCurve
from nestedscr.capital.exposures import exposed_funds, stresses_by_fund
from nestedscr.capital.formula import Charges, Volumes
from nestedscr.capital.losses import StressLoss, measure_losses
from nestedscr.capital.market_risk import concentration_losses
from nestedscr.capital.revaluation import Revaluer
from nestedscr.capital.risk_margin import values_ahead
from nestedscr.capital.rules import Rules
from nestedscr.capital.run_off import ChargeRunOff, FundRunOff, benefit_shares, shares_of_first
from nestedscr.capital.section import Capital
from nestedscr.capital.stresses import Absence
from nestedscr.capital.today import FundToday, UnstressedValues
from nestedscr.execution.executor import Executor
from nestedscr.market.market import Market
from nestedscr.numerics.arrays import Array

LossesByCharge = Mapping[str, StressLoss | Absence]

_NOT_UNIT_LINKED = ("with_profit", "other")
_UNDERWRITING = (*formula.LIFE_CHARGES, "health", "non_life")


@dataclass(frozen=True)
class Measured:
    """Under one rule set."""

    capital: Capital
    rule_set: int
    today: UnstressedValues
    losses: LossesByCharge
    coverage: Coverage
    unsimulated: LossesByCharge
    """For each charge that the simulation covers, the loss on what it leaves out."""
    run_offs: Sequence[Mapping[str, ChargeRunOff]]
    """For each fund."""
    revaluers: Sequence[Revaluer]

    @cached_property
    def rules(self) -> Rules:
        return self.capital.parameters(self.rule_set)

    @cached_property
    def typed(self) -> dict[str, float]:
        return self.capital.typed_charges

    @cached_property
    def holdings(self) -> list[HeldAsset]:
        return [asset for one in self.today.funds for asset in one.fund.holdings or ()]

    @cached_property
    def cash_at_bank(self) -> list[HeldAsset]:
        """A product without a ledger keeps its cash in the market's risk-free account, and at no bank."""
        cash = (asset for asset in self.holdings if asset.kind == "cash" and asset.market_value > 0)
        return [asset for asset in cash if asset.source is not None and not asset.is_unit_linked]

    @cached_property
    def concentrations(self) -> dict[str, float]:
        if "concentration" in self.typed:
            return {}
        return concentration_losses(self.rules, self.holdings, self.capital.ratings)

    @cached_property
    def given(self) -> dict[str, float]:
        """The charges that take no revaluation: the typed ones, and those that follow from the accounts."""
        found, items = {}, self.capital.balance_sheet
        has_ledger = any(one.fund.has_ledger for one in self.today.funds)
        if has_ledger:
            found["concentration"] = math.hypot(*self.concentrations.values())
        if "default" not in self.typed:
            found |= self._default_charges(self.cash_at_bank) or ({"default": 0.0} if has_ledger else {})
        if items.intangible_assets:
            found["intangibles"] = self.rules.intangibles_charge * items.intangible_assets
        return found | {name: charge for name, charge in self.typed.items() if name != "tax_adjustment"}

    def _default_charges(self, cash: Sequence[HeldAsset]) -> dict[str, float]:
        rules, items, steps = self.rules, self.capital.balance_sheet, self.capital.ratings
        exposures = [
            *counterparty.bank_exposures(rules, cash, steps),
            *counterparty.reinsurance_exposures(rules, items, steps),
        ]
        found = {"default_type_1": counterparty.type_1_charge(rules, exposures)} if exposures else {}
        if items.receivables or items.overdue_receivables:
            found["default_type_2"] = counterparty.type_2_charge(rules, items)
        return found

    def all_losses(self, weights: Array) -> Charges:
        revalued = {name: one for name, one in self.losses.items() if isinstance(one, StressLoss)}
        found = {name: loss.value.groups @ weights for name, loss in revalued.items()}
        return found | {name: formula.both(charge) for name, charge in self.given.items()}

    @cached_property
    def _stated_volumes(self) -> tuple[float, float, float]:
        """For the operational charge: earned premiums, those of the year before, and unit-linked expenses."""
        capital, today = self.capital, self.today
        premiums = sum(one.fund.model.business.earned_premiums for one in today.of(_NOT_UNIT_LINKED))
        expenses = sum(one.fund.model.business.last_years_expenses for one in today.of(["unit_linked"]))
        premiums = premiums if capital.earned_premiums is None else capital.earned_premiums
        return (
            premiums,
            premiums if capital.previous_earned_premiums is None else capital.previous_earned_premiums,
            expenses if capital.unit_linked_expenses is None else capital.unit_linked_expenses,
        )

    def operational(self, gross_basic_scr: float, weights: Array) -> float:
        premiums, previous, expenses = self._stated_volumes
        life = Volumes(premiums, previous, self.today.best_estimate(weights, *_NOT_UNIT_LINKED), expenses)
        non_life = formula.non_life_volumes(self.capital.non_life)
        return float(formula.operational(self.rules, gross_basic_scr, life, non_life))

    @cached_property
    def _benefit_shares(self) -> Array:
        benefits = self.today.flows("guaranteed_benefits") + self.today.flows("discretionary_benefits")
        return benefit_shares(benefits, self.today.prices)

    @cached_property
    def _given_by_year(self) -> Charges:
        """Banks are left out of the default charge, since a buyer of the business could choose others."""
        stated = self.capital.default_in_risk_margin
        charges = self._default_charges(()) if stated is None else {"default": stated}
        charges |= {name: charge for name, charge in self.typed.items() if name in _UNDERWRITING}
        return {
            name: np.outer(formula.both(charge), self._benefit_shares) for name, charge in charges.items()
        }

    def life_charges_by_year(self, weights: Array, *lines: str) -> Charges:
        today, found = self.today, dict[str, list[Array]]()
        for number, (fund, run_offs) in enumerate(zip(today.funds, self.run_offs, strict=True)):
            for name, run_off in run_offs.items():
                loss = self.losses[name]
                if isinstance(loss, StressLoss) and (not lines or fund.line in lines):
                    found.setdefault(name, []).append(run_off.of(loss.funds[number].value.groups @ weights))
        return {name: today.added(each) for name, each in found.items()}

    def unhedgeable_by_year(self, weights: Array) -> Charges:
        """From today: the tree of the SCR that the risk margin rests on, which has no market risk or tax."""
        today, rules, usual = self.today, self.rules, self._benefit_shares
        tree = formula.basic_tree(rules, self.life_charges_by_year(weights) | self._given_by_year, False)
        basic = tree.get("basic_scr", np.zeros((2, usual.size)))
        bonuses = values_ahead(today.flows("discretionary_benefits") * today.prices, today.prices)
        bonuses = today.value_of("discretionary_benefits", weights) * shares_of_first(bonuses, usual)
        premiums, previous, expenses = self._stated_volumes
        premium_shares = shares_of_first(today.flows("premiums", *_NOT_UNIT_LINKED), usual)
        earned = premiums * _a_year_later(premium_shares, 1)
        spent = expenses * _a_year_later(shares_of_first(today.flows("expenses", "unit_linked"), usual), 1)
        provisions = today.run_off(weights, *_NOT_UNIT_LINKED).best_estimates
        life = Volumes(earned, _a_year_later(earned, previous), provisions, spent)
        non_life = formula.non_life_volumes(self.capital.non_life, usual)
        operational = formula.operational(rules, basic[formula.GROSS], life, non_life)
        scr = basic[formula.GROSS] - formula.absorbed_by_provisions(basic, bonuses) + operational
        return tree | {"operational": np.array([operational] * 2), "scr": np.array([scr] * 2)}


def _a_year_later(by_year: Array, first: float) -> Array:
    """At the start of each year, the figure of the 12 months before."""
    return np.append(first, by_year[:-1])


def measure(
    capital: Capital,
    rule_sets: Sequence[int],
    market: Market,
    business: Business,
    seed: int,
    executor: Executor,
) -> dict[int, Measured]:
    """The rule sets share today's valuations, and every stress that they have in common."""
    funds = exposed_funds(market, business)
    rules = {rule_set: capital.parameters(rule_set) for rule_set in rule_sets}
    stresses = {rule_set: stresses_by_fund(capital, own, funds) for rule_set, own in rules.items()}
    covers = {rule_set: coverage(capital, own, funds, stresses[rule_set]) for rule_set, own in rules.items()}
    revaluers = [Revaluer(fund.model, seed, executor, capital.max_paths, cash_flows=True) for fund in funds]
    every = [*stresses.values(), *(one.rest for one in covers.values())]
    losses = measure_losses(
        revaluers, (parts for named in every for parts in named.values()), capital.tolerance
    )
    curve, years = TodaysCurve.of(market), np.arange(1.0, business.term + 1)
    today = UnstressedValues(
        [FundToday(fund, revaluer.best_base) for fund, revaluer in zip(funds, revaluers, strict=True)],
        np.exp(curve.log_prices(years)),
        np.exp(curve.basic_log_prices(years)),
        0.0 if market.rates.fitted_curve is None else market.rates.fitted_curve.adjustment,
    )
    projected, found = [FundRunOff(fund, today.prices) for fund in today.funds], {}
    for rule_set in rule_sets:
        own = {name: losses[parts] for name, parts in stresses[rule_set].items()}
        rest = {name: losses[parts] for name, parts in covers[rule_set].rest.items()}
        revalued = {name: loss.funds for name, loss in own.items() if isinstance(loss, StressLoss)}
        run_offs = [
            fund.charges(rules[rule_set], {name: each[at] for name, each in revalued.items() if at in each})
            for at, fund in enumerate(projected)
        ]
        found[rule_set] = Measured(capital, rule_set, today, own, covers[rule_set], rest, run_offs, revaluers)
    return found
