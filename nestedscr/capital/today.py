"""The unstressed business, fund by fund."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestedscr.capital.accounts import Line
from nestedscr.capital.exposures import ExposedFund
from nestedscr.capital.risk_margin import RunOff
from nestedscr.capital.split import split_of
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.breakdown import Breakdown, PresentValue


@dataclass(frozen=True)
class FundToday:
    fund: ExposedFund
    values: Breakdown

    @cached_property
    def best_estimate(self) -> PresentValue:
        return PresentValue(self.fund.model.assets - self.values.own_funds.groups)

    @cached_property
    def split(self) -> dict[str, PresentValue]:
        return split_of(self.best_estimate, self.values.present_values)

    @cached_property
    def line(self) -> Line:
        if self.fund.model.business.unit_linked:
            return "unit_linked"
        return "with_profit" if self.split["discretionary_benefits"].groups.any() else "other"

    def by_year(self, weights: Array) -> Array:
        """The years' values are scaled to the best estimate, which the tuned valuation knows better."""
        values, best_estimate = self.values.years.groups @ weights, self.best_estimate.groups @ weights
        return np.asarray(
            values * (best_estimate / values.sum() if best_estimate * values.sum() > 0 else 1.0)
        )


@dataclass(frozen=True)
class UnstressedValues:
    """Figures are means over the scramblings with the given `weights`, and of the given lines or else all."""

    funds: Sequence[FundToday]
    prices: Array
    """Of zero bonds, for each year of the business."""
    basic_prices: Array
    volatility_adjustment: float

    @property
    def assets(self) -> float:
        return sum(one.fund.model.assets for one in self.funds)

    def of(self, lines: Sequence[str] = ()) -> list[FundToday]:
        return [one for one in self.funds if not lines or one.line in lines]

    def best_estimate(self, weights: Array, *lines: str) -> float:
        return float(sum(one.best_estimate.groups @ weights for one in self.of(lines)))

    def value_of(self, kind: str, weights: Array, *lines: str) -> float:
        return float(sum(one.split[kind].groups @ weights for one in self.of(lines)))

    def run_off(self, weights: Array, *lines: str) -> RunOff:
        values = self.added(one.by_year(weights) for one in self.of(lines))
        return RunOff(values, self.prices, self.basic_prices)

    def flows(self, kind: str, *lines: str) -> Array:
        """Expected in each year, and not discounted."""
        return self.added(one.values.cash_flows[kind].mean for one in self.of(lines))

    def added(self, by_year: Iterable[Array]) -> Array:
        """Funds' figures, whose last axis ends with each one's term."""
        total = np.zeros(self.prices.size)
        for figures in by_year:
            padded = np.zeros((*figures.shape[:-1], self.prices.size))
            padded[..., : figures.shape[-1]] = figures
            total = total + padded
        return total
