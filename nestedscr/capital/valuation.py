"""Today's balance sheet: the best estimate and its split, the time value of options, and the cash flows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from nestedscr.business.base import Business
from nestedscr.business.company import funds_apart
from nestedscr.capital.revaluation import Revaluer, is_leak, more_paths
from nestedscr.capital.section import SCRAMBLINGS
from nestedscr.capital.split import adding_up, split_of
from nestedscr.cautions import Caution
from nestedscr.execution.executor import Executor, Threads
from nestedscr.market.market import Market
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.breakdown import CASH_FLOWS, Breakdown, PresentValue, breakdown
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan

TOLERANCE = 0.0005
"""The standard error to reach for own funds and discretionary benefits, as a share of own funds."""
_LEAST_OWN_FUNDS = 0.05
"""Own funds may be near 0, so the tolerance applies to at least this share of the assets."""


@dataclass(frozen=True)
class ValuedFund:
    figures: dict[str, PresentValue]
    parts: dict[str, PresentValue]
    """The business's own names for parts of the best estimate."""
    cash_flows: dict[str, PresentValue]
    """Each by year: the expected flows, and the present value of those to policyholders."""

    def __add__(self, other: "ValuedFund") -> "ValuedFund":
        """The groups of paths are added one by one, so the errors allow for any random numbers in common."""
        figures = {
            name: PresentValue(one.groups + other.figures[name].groups) for name, one in self.figures.items()
        }
        flows = {name: _padded_sum(one, other.cash_flows[name]) for name, one in self.cash_flows.items()}
        return ValuedFund(figures, {}, flows)

    def record(self) -> dict[str, Any]:
        years = range(len(self.cash_flows["policyholders"].groups))
        by_year = [
            {name: PresentValue(one.groups[year]) for name, one in self.cash_flows.items()} for year in years
        ]
        return _with_errors(self.figures) | {
            "parts": {name: _with_errors({"value": part}) for name, part in self.parts.items()},
            "cash_flows": [{"year": year, **_with_errors(flows)} for year, flows in enumerate(by_year, 1)],
        }


@dataclass(frozen=True)
class BalanceSheet:
    total: ValuedFund
    funds: Mapping[str, ValuedFund]
    """Empty unless the business is a company."""
    paths: int
    warnings: tuple[Caution, ...]

    def record(self) -> dict[str, Any]:
        """As plain JSON values."""
        funds = {name: fund.record() for name, fund in self.funds.items()}
        return self.total.record() | {"funds": funds, "paths": self.paths}


def value_business(
    market: Market,
    business: Business,
    seed: int = 0,
    executor: Executor | None = None,
    paths: int | None = None,
) -> BalanceSheet:
    """Each fund is valued apart, in the way that suits it best. Without `paths`, it takes what it needs."""
    funds, warnings, spent = {}, list[Caution](), 0
    for name, (own_market, fund) in funds_apart(market, business).items():
        model = Projection(own_market, fund)
        revaluer = Revaluer(model, seed, executor or Threads(), paths, cash_flows=True)
        values = revaluer.base(revaluer.most_paths) if paths else _to_tolerance(revaluer)
        funds[name] = _valued(model, values, _without_volatility(own_market, fund))
        warnings += [one.about(f"the fund {name}") if name else one for one in _warnings(funds[name], values)]
        spent += revaluer.paths
    total = reduce(add, funds.values())
    return BalanceSheet(total, {name: fund for name, fund in funds.items() if name}, spent, tuple(warnings))


def _to_tolerance(revaluer: Revaluer) -> Breakdown:
    paths = revaluer.first_paths
    while True:
        values = revaluer.base(paths)
        size = max(abs(float(values.own_funds.mean)), _LEAST_OWN_FUNDS * abs(revaluer.model.assets))
        watched = values.own_funds, values.present_values["discretionary_benefits"]
        error = max(float(figure.standard_error) for figure in watched)
        if error <= TOLERANCE * size or paths >= revaluer.most_paths or not size:
            return values
        paths = more_paths(paths, error / (TOLERANCE * size), revaluer.most_paths)


def _without_volatility(market: Market, business: Business) -> Breakdown:
    """Every path is then the same, and a breakdown asks for two."""
    model = Projection(market.without_volatility(), business)
    return breakdown(
        Simulation(model, 0), 2, "certainty_equivalent", Plan(np.zeros(model.term)), cash_flows=True
    )


def _valued(model: Projection, values: Breakdown, certain: Breakdown) -> ValuedFund:
    def exact(value: Array | float) -> PresentValue:
        return PresentValue(np.full(SCRAMBLINGS, value))

    assets, certainty_equivalent = exact(model.assets), exact(certain.own_funds.mean)
    best_estimate, present = assets - values.own_funds, values.present_values
    figures = {
        "assets": assets,
        "best_estimate": best_estimate,
        "own_funds": values.own_funds,
        **split_of(best_estimate, present),
        "certainty_equivalent": certainty_equivalent,
        "time_value_of_options": certainty_equivalent - values.own_funds,
        "certainty_equivalent_discretionary_benefits": exact(
            certain.present_values["discretionary_benefits"].mean
        ),
        "leak": assets - present["policyholders"] - present["shareholders"],
    }
    parts = dict(zip(values.parts, adding_up(values.parts.values(), best_estimate), strict=True))
    flows = {name: values.cash_flows[name] for name in CASH_FLOWS} | {"present_value": values.years}
    return ValuedFund(figures, parts, flows)


def _warnings(fund: ValuedFund, values: Breakdown) -> Iterator[Caution]:
    if is_leak(*(fund.figures[name] for name in ("leak", "assets", "best_estimate"))):
        yield Caution(
            "valuation_leak",
            "the business gains or loses money that its flows do not account for, so own funds are "
            "assets less the flows to policyholders; `nestedscr check` shows in which years",
        )
    if not values.is_split:
        yield Caution(
            "flows_not_split",
            "the class does not split its flows, so all of the best estimate is shown as guaranteed "
            "benefits; give `Flows` its `discretionary_benefits`, `expenses` or `premiums`",
        )


def _padded_sum(first: PresentValue, second: PresentValue) -> PresentValue:
    shorter, longer = sorted((first.groups, second.groups), key=len)
    return PresentValue(longer + np.pad(shorter, ((0, len(longer) - len(shorter)), (0, 0))))


def _with_errors(figures: Mapping[str, PresentValue]) -> dict[str, float]:
    record = {}
    for name, figure in figures.items():
        # Equal numbers can have a mean that is rounded, and so a deviation that is not quite 0.
        is_exact = np.ptp(figure.groups) == 0
        record[name] = float(figure.groups[0] if is_exact else figure.mean)
        record[f"{name}_standard_error"] = 0.0 if is_exact else float(figure.standard_error)
    return record
