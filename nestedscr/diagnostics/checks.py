"""Tests that a market is free of arbitrage and fits its curve, and that a business leaks no money."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from nestedscr.diagnostics.martingales import Leaks, MarketMartingales, OneYearValues, typical_size
from nestedscr.diagnostics.pairs import Sample, sample_pairs
from nestedscr.errors import RunError
from nestedscr.execution.executor import Executor
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.market.year import Today
from nestedscr.numerics.philox import stream_key
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.projection import Projection

FALSE_ALARM = 0.005
"""The most that all the tests together, by Bonferroni's bound, should wrongly find significant."""

Verdict = Literal["pass", "immaterial", "inconclusive", "fail"]

# A one-year risk's mean is integrated over these scores, finely enough for the kinks of its quantiles.
_SCORES = np.linspace(-9, 9, 36_001)
# Of a sample's mean. With more, not even a corrected score can tell a fault from missing rare paths.
_MOST_SKEWNESS = 0.1
# A mean this far below its price has underflowed on every path, and says nothing of the model.
_UNDERFLOW = 1e-30


@dataclass(frozen=True)
class Observation:
    """A simulated mean beside what it should be. `year` is None for a figure over all the years."""

    test: str
    year: float | None
    value: float
    expected: float
    standard_error: float
    scale: float
    """What a deviation is measured against: the price, or the size of the business."""
    skewness: float = 0.0

    @property
    def deviation(self) -> float:
        return (self.value - self.expected) / self.scale

    @property
    def score(self) -> float | None:
        """The deviation in standard errors, or None for a figure without sampling error."""
        is_exact = self.standard_error <= 1e-3 * ROUNDING * self.scale
        return None if is_exact else (self.value - self.expected) / self.standard_error

    def verdict(self, critical: float, tolerance: float) -> Verdict:
        if self.expected > 0 and 0 <= self.value < _UNDERFLOW * self.expected:
            return "inconclusive"
        score = self.score
        if abs(self.deviation) <= ROUNDING or (score is not None and abs(score) <= critical):
            return "pass"
        # A sample that misses its rare large values falls short of the mean and understates its error too.
        if score is not None and score * self.skewness < 0:
            skew = self.skewness
            corrected = score + skew / 6 + skew * score**2 / 3 + skew**2 * score**3 / 27  # Hall (1992)
            if abs(skew) > _MOST_SKEWNESS or abs(corrected) <= critical:
                return "inconclusive" if abs(self.deviation) > tolerance else "pass"
        return "fail" if abs(self.deviation) > tolerance else "immaterial"


@dataclass(frozen=True)
class OwnFundsBothWays:
    """Today's, by the direct and by the indirect valuation."""

    direct: float
    direct_error: float
    indirect: float
    indirect_error: float
    scale: float


def critical_score(observations: Sequence[Observation]) -> float:
    tests = sum(observation.score is not None for observation in observations)
    return float(-ndtri(FALSE_ALARM / (2 * max(tests, 1))))


def observe_curve(economy: Economy) -> list[Observation]:
    """The model's own bond prices today against the curve's, at the curve's points."""
    curve = economy.market.rates.fitted_curve
    if curve is None:
        return []
    maturities, today = curve.points()[0], Today(economy)
    prices = np.exp(curve.log_prices(maturities)).tolist()
    return [
        Observation("curve", maturity, float(today.zero_bond(maturity)), price, 0.0, price)
        for maturity, price in zip(maturities.tolist(), prices, strict=True)
    ]


def observe_market(
    economy: Economy, years: int, paths: int, seed: int, executor: Executor
) -> list[Observation]:
    key = stream_key(seed, "check/market")
    sample = sample_pairs(executor, economy, lambda runs: MarketMartingales(key, runs, years), paths)
    claims, today = economy.market.claims, MarketStep(MarketState.today(economy, 1))
    labels: list[tuple[str, int | None, float]] = []
    for year in range(1, years + 1):
        labels += [(claim.name, year, float(np.mean(today.claim_price(claim, year)))) for claim in claims]
        labels += [(f"{claim.name}_return", year, 1.0) for claim in claims]
    labels += [(f"{claim.name}_return", None, 0.0) for claim in claims]
    return [
        _observation(sample, row, test, year, expected, expected or 1.0)
        for row, (test, year, expected) in enumerate(labels)
    ]


def observe_one_year_risks(economy: Economy, paths: int, seed: int, executor: Executor) -> list[Observation]:
    """Each one's simulated mean against that of its stated distribution, which no dependence may change."""
    risks: dict[str, Any] = {name: risk for name, risk in economy.factors.items() if not risk.is_process}
    if not risks:
        return []
    key = stream_key(seed, "check/one_year")
    sample = sample_pairs(executor, economy, lambda runs: OneYearValues(key, runs, tuple(risks)), paths)
    density = np.exp(-(_SCORES**2) / 2)
    observations = []
    for row, (name, risk) in enumerate(risks.items()):
        values = risk.value(_SCORES)
        mean = float(np.average(values, weights=density))
        size = float(np.sqrt(np.average(values**2, weights=density)))
        observations.append(_observation(sample, row, name, 1, mean, size or 1.0))
    return observations


def titles_of_tests(market: Market) -> dict[str, str]:
    """What each test asks, by its name, in the order in which they are shown."""
    claims = market.claims
    return {
        "curve": "Model's bond prices = curve",
        **{claim.name: f"Mean discounted {claim.label} = price" for claim in claims},
        **{f"{claim.name}_return": f"Return on {claim.label} = cash rate" for claim in claims},
        **{name: f"Mean of {name} = as stated" for name, risk in market.risks.items() if not risk.is_process},
        "leak": "The business leaks no money",
        "indirect_less_direct": "Indirect value = direct value",
    }


def observe_business(
    model: Projection, paths: int, seed: int, executor: Executor
) -> tuple[list[Observation], OwnFundsBothWays]:
    scale = typical_size(model, stream_key(seed, "check/size"))
    key = stream_key(seed, "check/business")
    sample = sample_pairs(executor, model, lambda runs: Leaks(key, runs, 2 * scale), paths, model.block)
    years: list[int | None] = [*range(1, model.term + 1), None]
    observations = [_observation(sample, row, "leak", year, 0.0, scale) for row, year in enumerate(years)]
    observations.append(_observation(sample, -1, "indirect_less_direct", None, 0.0, scale))
    means, errors = sample.mean.tolist(), sample.standard_error.tolist()
    return observations, OwnFundsBothWays(means[-3], errors[-3], means[-2], errors[-2], scale)


def _observation(
    sample: Sample, row: int, test: str, year: int | None, expected: float, scale: float
) -> Observation:
    value, error, skewness = (float(x[row]) for x in (sample.mean, sample.standard_error, sample.skewness))
    if not (math.isfinite(value) and math.isfinite(error) and scale > 0):
        raise RunError(f"the {test} test{f' in year {year}' if year else ''} met a NaN or an infinity")
    return Observation(test, year, value, expected, error, scale, skewness)
