"""The correlation of equity returns and rate changes, matched by date."""

import math
from dataclasses import replace

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration.fits import Columns, FittedParameter, ModelFit
from nestedscr.market.calibration.history import LEAST_OBSERVATIONS, Series
from nestedscr.numerics.arrays import Array, Indices

_LONG_WEEKEND = 4
_MOST_OFFSET = 0.1
"""Of a period."""


def fit_correlation(
    prices: Series, rates: Series, jump_share: float = 0, square_root: bool = False
) -> ModelFit:
    """Over the periods of the coarser series. With `square_root`, rate changes are scaled as CIR's are.

    Jumps dilute the observed correlation by sqrt(1 - jump_share); the market's is that of the Brownian parts.
    """
    rows = _by_period(prices, rates)
    fit = _fit(prices, rates, rows, jump_share, square_root)
    if prices.per_year == rates.per_year:
        return replace(fit, remarks=_offset_remarks(prices, rates, rows))
    rows = _by_day(prices, rates)
    if rows[0].size < LEAST_OBSERVATIONS:
        return fit
    # A date may be a value's own day, or only a label for its period. Wrong pairs weaken a correlation.
    on_days = _fit(prices, rates, rows, jump_share, square_root)
    weak, strong = sorted((fit, on_days), key=lambda one: abs(one.values["correlation"]))
    before, after = (one.values["correlation"] for one in (weak, strong))
    if abs(after - before) <= 2 * (weak.estimates[0].standard_error or 0):
        return fit if _labels_months(min(prices, rates, key=lambda one: one.per_year)) else on_days
    meanings = ["the day of each value", "labels for values at each period's end"]
    taken, other = meanings if strong is on_days else reversed(meanings)
    remark = Caution(
        "histories_misaligned",
        f"the coarser history's dates are taken as {taken}; as {other} they give only {before:.2f}",
    )
    return replace(strong, remarks=(remark,))


def _fit(
    prices: Series, rates: Series, rows: tuple[Indices, Indices], jump_share: float, square_root: bool
) -> ModelFit:
    per_year, (price_rows, rate_rows) = min(prices.per_year, rates.per_year), rows
    if price_rows.size < LEAST_OBSERVATIONS:
        raise InputError(
            f"the prices ({prices.dates[0]} to {prices.dates[-1]}) and the rates ({rates.dates[0]} to "
            f"{rates.dates[-1]}) share {price_rows.size} dates of the {LEAST_OBSERVATIONS} needed; "
            "widen their `start` and `end`, or state `correlation`",
            key="correlation",
        )
    matched = Series(prices.dates[price_rows], prices.values[price_rows], per_year)
    returns, changes = np.diff(np.log(matched.values)), np.diff(rates.values[rate_rows])
    if np.ptp(returns) == 0 or np.ptp(changes) == 0:
        raise InputError("prices or rates never change on the dates they share; state it", key="correlation")
    shocks = changes / np.sqrt(rates.values[rate_rows[:-1]]) if square_root else changes
    observed = float(np.corrcoef(_per_root_step(returns, matched), _per_root_step(shocks, matched))[0, 1])
    error = (1 - observed**2) / math.sqrt(returns.size - 3)
    dilution = math.sqrt(max(1 - jump_share, 1e-12))
    estimates = [FittedParameter("correlation", observed / dilution, error / dilution, "fitted")]
    if abs(observed) >= dilution:
        estimates = [FittedParameter("correlation", math.copysign(1, observed), None, "on_bound")]
    if jump_share:
        estimates.append(FittedParameter("observed_correlation", observed, error, "derived"))
    pairs: Columns = {"date": matched.dates[1:], "equity_return": returns, "rate_change": changes}
    quality = {"observations": returns.size, "observations_per_year": per_year}
    return ModelFit(
        "correlation", "correlation", "matched_by_date", tuple(estimates), True, quality, {"pairs": pairs}
    )


def _per_root_step(moves: Array, matched: Series) -> Array:
    """A move across a gap would otherwise outweigh the rest."""
    return np.asarray((moves - moves.sum() * matched.steps / matched.steps.sum()) / np.sqrt(matched.steps))


def _by_period(prices: Series, rates: Series) -> tuple[Indices, Indices]:
    """The rows of each series' last value in the periods that they share."""
    per_year = min(prices.per_year, rates.per_year)
    (price_periods, price_rows), (rate_periods, rate_rows) = (
        _period_ends(series, per_year) for series in (prices, rates)
    )
    _, in_prices, in_rates = np.intersect1d(price_periods, rate_periods, return_indices=True)
    return price_rows[in_prices], rate_rows[in_rates]


def _by_day(prices: Series, rates: Series) -> tuple[Indices, Indices]:
    """The rows that pair each date of the coarser series with the finer one's latest, if that is recent."""
    coarse, fine = sorted((prices, rates), key=lambda one: one.per_year)
    latest = np.searchsorted(fine.dates, coarse.dates, "right") - 1
    age = (coarse.dates - fine.dates[latest]).astype(float)
    kept = np.flatnonzero((latest >= 0) & (age <= max(366 / fine.per_year, _LONG_WEEKEND)))
    kept = kept[np.diff(latest[kept], prepend=-1) > 0]
    return (kept, latest[kept]) if coarse is prices else (latest[kept], kept)


def _offset_remarks(prices: Series, rates: Series, rows: tuple[Indices, Indices]) -> tuple[Caution, ...]:
    days = float(np.median(np.abs(prices.dates[rows[0]] - rates.dates[rows[1]]).astype(float)))
    if days * prices.per_year < _MOST_OFFSET * 365 or _labels_months(prices) or _labels_months(rates):
        return ()
    remark = f"prices and rates are dated {days:g} day(s) apart; if they were taken so, it is understated"
    return (Caution("histories_misaligned", remark),)


def _labels_months(series: Series) -> bool:
    """Whether every date is the first of a month."""
    return bool((series.dates == series.dates.astype("datetime64[M]")).all())


def _period_ends(series: Series, per_year: float) -> tuple[Indices, Indices]:
    """The days, weeks or groups of months that the series has, and the row of its last value in each."""
    days = series.dates.astype(np.int64)
    if per_year > 100:
        periods = days
    elif per_year > 12:
        # Day 0 was a Thursday, and weeks run from Monday.
        periods = (days + 3) // 7
    else:
        periods = series.dates.astype("datetime64[M]").astype(np.int64) // round(12 / per_year)
    rows = np.flatnonzero(np.append(np.diff(periods) > 0, True))
    return periods[rows], rows
