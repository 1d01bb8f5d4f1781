"""The martingale tests of a vendor's set, with errors as if its scenarios were independent."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr, stdtrit

from nestedscr.cautions import Caution
from nestedscr.diagnostics.checks import Observation, Verdict, critical_score
from nestedscr.diagnostics.martingales import BOND_YEARS
from nestedscr.market.factor import Claim
from nestedscr.market.market import Market
from nestedscr.market.scenario_files.paths import CASH, StoredPaths, curve_name
from nestedscr.numerics.arrays import Array

USUAL_TOLERANCE = 0.001
# A valuation takes the set as it is, so a deviation this large spoils it even if so many tests could give one
# by chance. It fails at three standard errors.
_GROSS, _GROSS_SCORE = 0.05, 3.0


def observe_set(market: Market, years: int) -> list[Observation]:
    """As far as the set has the figures, and today's curves the prices to hold them against."""
    paths = market.stored_paths
    assert paths is not None
    cash = paths.growths[CASH].values[:years]
    return [found for claim in market.claims for found in _observe_claim(paths, claim, cash)]


def _observe_claim(paths: StoredPaths, claim: Claim, cash: Array) -> Iterator[Observation]:
    name, curve = curve_name(claim), paths.read.figures.get(curve_name(claim))
    if (claim.risk != "rates" and claim.name not in paths.growths) or (claim.is_bond and curve is None):
        return
    growths = np.ones_like(cash) if claim.risk == "rates" else paths.growths[claim.name].values[: len(cash)]
    returns, every = growths / cash[: len(growths)], np.arange(paths.count)
    for year, (amounts, over_cash) in enumerate(zip(returns.cumprod(axis=0), returns, strict=True), 1):
        if curve is None:
            yield _mean(claim.name, year, amounts, 1.0)
            yield _mean(f"{claim.name}_return", year, over_cash, 1.0)
            continue
        if year <= curve.maturities[-1]:
            yield _mean(claim.name, year, amounts, math.exp(paths.todays_log_prices(name, [year])[0]))
        term = min(BOND_YEARS, curve.maturities[-1])
        # Between a few maturities, constant forwards would price the older bond too roughly.
        if year <= curve.last_year and np.isin([term - 1, term], [0, *curve.maturities]).all():
            gain = paths.log_prices(name, year, [term - 1], every) - paths.log_prices(
                name, year - 1, [term], every
            )
            yield _mean(f"{claim.name}_return", year, over_cash * np.exp(gain[0]), 1.0)


def _mean(test: str, year: int, values: Array, expected: float) -> Observation:
    error = float(values.std(ddof=1)) / math.sqrt(values.size)
    return Observation(test, year, float(values.mean()), expected, error, expected)


def critical_score_of_set(found: list[Observation], scenarios: int) -> float:
    """With few scenarios the standard errors are rough too, which Student's law allows for."""
    return float(stdtrit(scenarios - 1, ndtr(critical_score(found))))


def verdict_on_set(found: Observation, critical: float, tolerance: float) -> Verdict:
    return found.verdict(
        min(critical, _GROSS_SCORE) if abs(found.deviation) > _GROSS else critical, tolerance
    )


def set_warnings(market: Market, years: int) -> list[Caution]:
    if market.stored_paths is None:
        return []
    found = observe_set(market, years)
    critical = critical_score_of_set(found, market.stored_paths.count)
    failed = [one for one in found if verdict_on_set(one, critical, USUAL_TOLERANCE) == "fail"]
    if not failed:
        return []
    worst = max(failed, key=lambda one: abs(one.deviation))
    sentence = (
        f"the scenarios fail {len(failed):,} of {len(found):,} martingale tests, so values are biased. "
        f"The worst is {worst.test} in year {worst.year}, off by {worst.deviation:+.2%}; `check` shows all"
    )
    return [Caution("scenarios_not_martingale", sentence)]
