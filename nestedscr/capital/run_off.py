"""How each life charge of a fund runs off, for the risk margin. Arrays have an entry for each year from 0.

Where benefits are fixed and the fund shows its policies in force, each stress is in effect revalued at every
future year. A policy's flows after t are in proportion to the number in force at t. So the flows under a
stress that starts at t are those under today's stress, times the unstressed over the stressed number.

Elsewhere a charge follows a driver, after the simplifications of Art. 91-96.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestedscr.capital.losses import LossInFund
from nestedscr.capital.risk_margin import opening_prices, values_ahead
from nestedscr.capital.rules import Rules
from nestedscr.capital.stresses import Stress, standard_stresses, stressed
from nestedscr.capital.today import FundToday
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs


@dataclass(frozen=True)
class ChargeRunOff:
    shares: Array
    """The driver, as a share of today's."""
    revalued: Array
    """The charge in each year as far as it could be revalued, and otherwise 0."""

    def of(self, charge: Array) -> Array:
        """Today's net and gross charge, in each year. What the revaluation misses follows the driver."""
        missed = np.outer(np.maximum(charge, 0) - self.revalued[0], self.shares)
        return np.asarray(np.maximum(self.revalued + missed, 0))


def shares_of_first(driver: Array, otherwise: Array) -> Array:
    return driver / driver[0] if driver[0] > 0 else otherwise


def benefit_shares(benefits: Array, prices: Array) -> Array:
    """The value of all benefits to come. A class that does not split its flows nets premiums off them."""
    return shares_of_first(values_ahead(np.abs(benefits) * prices, prices), np.ones(prices.size))


class FundRunOff:
    """What it projects is shared by the rule sets."""

    def __init__(self, today: FundToday, prices: Array) -> None:
        self._today, self._model = today, today.fund.model
        self._prices = prices[: self._model.term]
        self._market = self._model.economy.market.without_volatility()
        self._under: dict[Stress, _CertainPath | None] = {}

    def charges(self, rules: Rules, losses: Mapping[str, LossInFund]) -> dict[str, ChargeRunOff]:
        """Of the life stresses in `losses`."""
        drivers = self._drivers(rules, losses)
        names = [name for name in losses if name in drivers]
        revalued = self._revalued(rules) if names and self._has_fixed_benefits else {}
        return {name: ChargeRunOff(drivers[name], revalued.get(name, 0 * self._prices)) for name in names}

    def _drivers(self, rules: Rules, losses: Mapping[str, LossInFund]) -> dict[str, Array]:
        prices, flows = self._prices, {kind: one.mean for kind, one in self._today.values.cash_flows.items()}
        benefits = np.abs(flows["guaranteed_benefits"] + flows["discretionary_benefits"])
        usual = benefit_shares(benefits, prices)
        deaths = self._base.deaths if {"mortality", "catastrophe"} & losses.keys() else 0 * prices
        if not deaths.any() and "mortality" in losses:
            deaths = np.maximum(losses["mortality"].by_year, 0)
        # Death rates rise with age, so capital at risk is at most in proportion to a year's death benefits.
        at_risk = np.minimum(shares_of_first(deaths / prices, usual), 1.0)
        years = np.subtract.outer(np.arange(1, prices.size + 1), np.arange(prices.size))
        dearer = (years > 0) * ((1 + rules.expense_rise) * (1 + rules.expense_inflation) ** years - 1)
        expenses = (flows["expenses"] * prices) @ dearer / opening_prices(prices)
        survivals = (
            np.maximum(benefits * prices - self._base.deaths, 0) if "longevity" in losses else 0 * prices
        )
        lapses = benefit_shares(benefits + flows["premiums"], prices)
        return {
            "mortality": shares_of_first(values_ahead(deaths, prices), usual),
            "longevity": shares_of_first(values_ahead(survivals, prices), usual),
            "expense": shares_of_first(expenses, usual),
            "catastrophe": at_risk,
            **dict.fromkeys(("lapse_up", "lapse_down", "lapse_mass"), lapses),
        }

    @cached_property
    def _base(self) -> "_CertainPath":
        return _CertainPath.of(Projection(self._market, self._model.business), self._today.line == "other")

    @property
    def _has_fixed_benefits(self) -> bool:
        return self._today.line == "other" and self._base.in_force.size > 0

    def _path_under(self, stress: Stress) -> "_CertainPath | None":
        if stress not in self._under:
            model = stressed(self._market, self._model.business, stress)
            self._under[stress] = None if isinstance(model, str) else _CertainPath.of(model, True)
        return self._under[stress]

    def _revalued(self, rules: Rules) -> dict[str, Array]:
        base, prices, stresses, found = self._base, self._prices, standard_stresses(rules, 0.0), {}
        provisions = values_ahead(base.flows, prices)
        for name in ("mortality", "longevity", "lapse_up", "lapse_down", "lapse_mass"):
            path = self._path_under(stresses[name])
            if path is None or path.in_force.shape != base.in_force.shape:
                continue
            left = _ratio(path.in_force, base.in_force, 1.0)
            if name == "lapse_mass":
                paid_today = path.flows[:, :1] - left[:, 1:2] * base.flows[:, :1]
                still_there = _ratio(base.in_force[:, :-1], base.in_force[:, :1]) * (base.in_force[:, 1:] > 0)
                rises = paid_today * still_there - (1 - left[:, 1:2]) * provisions
            else:
                rises = _ratio(values_ahead(path.flows, prices), left[:, :-1]) - provisions
            found[name] = np.maximum(rises, 0).sum(axis=0)
            if name == "mortality":
                at_risk = np.maximum(_at_risk(rises, left, prices), 0).sum(axis=0)
                found["catastrophe"] = rules.catastrophe_addition * at_risk
        return found


def _at_risk(rises: Array, left: Array, prices: Array) -> Array:
    """What the deaths of all would cost in each year.

    A rise is the year's extra deaths times that, plus next year's rise on those who do not die.
    """
    dying = 1 - _ratio(left[:, 1:], left[:, :-1], 1.0)
    next_years = np.pad(rises[:, 1:], ((0, 0), (0, 1))) * prices / opening_prices(prices)
    return _ratio(rises - (1 - dying) * next_years, np.where(dying > ROUNDING, dying, 0.0))


def _ratio(amounts: Array, bases: Array, otherwise: float = 0.0) -> Array:
    return np.where(bases > 0, amounts / np.where(bases > 0, bases, 1.0), otherwise)


@dataclass(frozen=True)
class _CertainPath:
    """A projection without volatility. Flows are present values, with a column for each year from 1."""

    deaths: Array
    """The part of the flows that is named `deaths`, or 0."""
    flows: Array
    in_force: Array
    """Both have a row for each policy, or are empty. This one starts today."""

    @classmethod
    def of(cls, model: Projection, by_policy: bool) -> "_CertainPath":
        noise = Noise((0, 0), Runs.from_today(np.full(1, 1)), model.shape(today=True))
        deaths, flows = [], []
        counts = [_in_force(model, model.initial, 0)] if by_policy else []
        for number, year in enumerate(model.walk(noise, detail=True, by_policy=by_policy), 1):
            discount = float(year.paths.discount()[0])
            deaths.append(discount * float(np.mean(year.flows.parts.get("deaths", 0.0))))
            if by_policy and year.flows.by_policy is not None:
                flows.append(discount * year.flows.by_policy[:, 0])
                counts.append(_in_force(model, year.state, number))
        if len(flows) < model.term or len({each.shape for each in (*flows, *counts)}) > 1:
            return cls(np.array(deaths), np.empty(0), np.empty(0))
        return cls(np.array(deaths), np.array(flows).T, np.array(counts).T)


def _in_force(model: Projection, state: dict[str, Array], year: int) -> Array:
    """An annuity stays in force while a second life draws it."""
    shown = model.business.workings(state, year) or state
    return (
        np.ravel(shown["in_force"] + shown.get("in_reversion", 0.0)) if "in_force" in shown else np.empty(0)
    )
