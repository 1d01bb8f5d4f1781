"""The risk margin: the cost of holding the SCR until the business has run off."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nestedscr.capital.rules import Rules
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.roots import root_between

_YIELDS = (-0.5, 1.0)
"""The range in which the yield of the best estimate is looked for."""


def opening_prices(prices: Array) -> Array:
    """Of the zero bonds that mature as each year starts, from those that mature as it ends."""
    return np.append(1.0, prices[:-1])


def values_ahead(present_values: Array, prices: Array) -> Array:
    """At the start of each year, the value then of the flows that are still to come."""
    ahead = np.cumsum(present_values[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray(ahead / opening_prices(prices))


@dataclass(frozen=True)
class RunOff:
    """The best estimate through time. Each array has an entry for each year from 1."""

    present_values: Array
    """Of the year's flows to policyholders."""
    prices: Array
    """Of zero bonds on the curve that values those flows."""
    basic_prices: Array
    """The same without any volatility adjustment."""

    @cached_property
    def best_estimates(self) -> Array:
        """At the start of each year: the value of the flows still to come, carried forward on the curve."""
        return values_ahead(self.present_values, self.prices)

    @property
    def is_measurable(self) -> bool:
        """Whether the best estimate is positive, without which it cannot stand for the risk that is left."""
        return bool(self.best_estimates[0] > 0)

    @property
    def shares(self) -> Array:
        """SCR(t) / SCR(0) from t = 0. Without a positive best estimate the SCR stays level to the end."""
        if not self.is_measurable:
            return np.ones(self.prices.size)
        return np.asarray(np.maximum(self.best_estimates, 0) / self.best_estimates[0])

    @property
    def present_shares(self) -> Array:
        """The share of today's value that is still to pay in each year. They add up to the duration."""
        return self.shares * opening_prices(self.prices)

    def mean_of(self, weights: Array) -> float:
        """Of a figure for each year, where a year counts as it does in the duration."""
        return float(np.average(weights, weights=self.present_shares))

    @property
    def modified_duration(self) -> float:
        return float(self.present_shares.sum()) / (1 + self._yield())

    def _yield(self) -> float:
        """The one rate that gives the best estimate, or the last spot rate where there is none."""
        years, flows = np.arange(1, self.prices.size + 1), self.present_values / self.prices

        def gap(rate: float) -> float:
            return float(flows @ (1 + rate) ** -years - self.best_estimates[0])

        if self.is_measurable and gap(_YIELDS[0]) * gap(_YIELDS[1]) < 0:
            return root_between(gap, *_YIELDS, tolerance=1e-14)
        return float(self.prices[-1] ** (-1 / years[-1]) - 1)


def year_weights(rules: Rules, years: int) -> Array:
    """From t = 0. All 1 under the 2016 rules."""
    return np.maximum(
        rules.risk_margin_decay ** np.arange(years, dtype=float), rules.risk_margin_least_weight
    )


def cost_of_holding(rules: Rules, scr_by_year: Array, basic_prices: Array) -> float:
    """Cost of capital x the sum over t of weight(t) SCR(t) / (1 + r(t + 1))^(t + 1)."""
    return rules.cost_of_capital * float(year_weights(rules, basic_prices.size) * scr_by_year @ basic_prices)


def by_each_method(
    rules: Rules, scr_by_year: Array, whole_scr: float | None, run_off: RunOff, modified_duration: float
) -> dict[str, float]:
    """`scr_by_year` leaves out market risk and follows each risk's run-off. The others use its first entry.

    The shortcuts are cost of capital x modified duration x SCR(0) / (1 + r(1)), and weight the years as the
    projection does.
    """
    duration = modified_duration * run_off.mean_of(year_weights(rules, run_off.prices.size))
    shortcut = rules.cost_of_capital * duration * float(run_off.basic_prices[0])
    return {
        "run_off": cost_of_holding(rules, scr_by_year, run_off.basic_prices),
        "projection": cost_of_holding(rules, scr_by_year[0] * run_off.shares, run_off.basic_prices),
        "duration": shortcut * float(scr_by_year[0]),
        **({} if whole_scr is None else {"duration_whole_scr": shortcut * whole_scr}),
    }
