"""The correlation of two risks' Brownian motions, from their histories, matched by date."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration.fits import FitTable, FittedParameter, ModelFit
from nestedscr.market.calibration.history import LEAST_OBSERVATIONS, Series, month_ends, period_ends
from nestedscr.market.factors.mean_reversion import MeanReversion
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.quadrature import gauss_legendre

_LONG_WEEKEND = 4
"""In days: the oldest that a daily value can be and still be the latest."""
_MOST_OFFSET = 0.1
"""Of a period. Dates that lie further apart share too little of their moves to give the correlation."""


@dataclass(frozen=True)
class Track:
    """A history whose changes follow one Brownian motion."""

    series: Series
    scale: Literal["plain", "log", "root", "yearly"] = "plain"
    """Changes count as they are, in logs, or over the root of the level. Inflation's are `yearly` already."""
    dilution: float = 1.0
    """The correlation of the changes with the Brownian motion's."""
    speed: float = 0.0
    """Of its mean reversion."""

    @classmethod
    def of_prices(cls, series: Series, jump_share: float = 0) -> "Track":
        return cls(series, "log", math.sqrt(max(1 - jump_share, 1e-12)))

    def changes(self, rows: Indices) -> Array:
        values = self.series.values[rows]
        return np.diff(np.log(values) if self.scale == "log" else values)

    def shocks(self, rows: Indices) -> Array:
        return self.changes(rows) / (np.sqrt(self.series.values[rows[:-1]]) if self.scale == "root" else 1)


def fit_correlation(first: Track, second: Track) -> ModelFit:
    """Over the periods of the coarser history."""
    if "yearly" in (first.scale, second.scale):
        return _fit_over_two_years(first, second)
    one, other = first.series, second.series
    rows = _by_period(one, other)
    fit = _fit(first, second, rows)
    if one.per_year == other.per_year:
        return replace(fit, remarks=_offset_remarks(one, other, rows))
    rows = _by_day(one, other)
    if rows[0].size < LEAST_OBSERVATIONS:
        return fit
    # A date may be a value's own day, or only a label for its period. Wrong pairs weaken a correlation.
    on_days = _fit(first, second, rows)
    weak, strong = sorted((fit, on_days), key=lambda each: abs(each.values["correlation"]))
    before, after = (each.values["correlation"] for each in (weak, strong))
    if abs(after - before) <= 2 * (weak.estimates[0].standard_error or 0):
        return fit if _labels_months(min(one, other, key=lambda each: each.per_year)) else on_days
    meanings = ["the day of each value", "labels for values at each period's end"]
    taken, rejected = meanings if strong is on_days else reversed(meanings)
    remark = Caution(
        "histories_misaligned",
        f"the coarser history's dates are taken as {taken}; as {rejected} they give only {before:.2f}",
    )
    return replace(strong, remarks=(remark,))


def _fit(first: Track, second: Track, rows: tuple[Indices, Indices]) -> ModelFit:
    per_year = min(first.series.per_year, second.series.per_year)
    _refuse_few(first, second, rows[0].size, "dates")
    matched = Series(first.series.dates[rows[0]], first.series.values[rows[0]], per_year)
    changes = first.changes(rows[0]), second.changes(rows[1])
    if min(map(np.ptp, changes)) == 0:
        raise InputError("one of the histories never changes on the dates that they share; widen them")
    shocks = (
        _per_root_step(track.shocks(at), matched) for track, at in zip((first, second), rows, strict=True)
    )
    estimates = _estimates(*shocks, dilution=first.dilution * second.dilution, independent=changes[0].size)
    pairs: FitTable = {"date": matched.dates[1:], "equity_return": changes[0], "rate_change": changes[1]}
    quality = {"observations": changes[0].size, "observations_per_year": per_year}
    return ModelFit(
        "correlation", "correlation", "matched_by_date", estimates, True, quality, {"pairs": pairs}
    )


def _refuse_few(first: Track, second: Track, shared: int, unit: str) -> None:
    if shared < LEAST_OBSERVATIONS:
        spans = " and ".join(f"{one.series.dates[0]} to {one.series.dates[-1]}" for one in (first, second))
        raise InputError(
            f"the histories ({spans}) share {shared} {unit} of the {LEAST_OBSERVATIONS} needed; widen their "
            "`start` and `end`"
        )


def _estimates(*shocks: Array, dilution: float, independent: float) -> tuple[FittedParameter, ...]:
    observed = float(np.asarray(np.corrcoef(shocks))[0, 1])
    error = (1 - observed**2) / math.sqrt(independent - 3)
    estimate = FittedParameter("correlation", observed / dilution, error / dilution, "fitted")
    if abs(observed) >= dilution:
        estimate = FittedParameter("correlation", math.copysign(1, observed), None, "on_bound")
    return (estimate, FittedParameter("observed_correlation", observed, error, "derived"))[
        : 1 + (dilution < 1)
    ]


def _fit_over_two_years(first: Track, second: Track) -> ModelFit:
    """A year's inflation is a surprise to the year before's through the Brownian moves of both years.

    So it is set against the other risk's move over those two years, in each month. The windows overlap, and
    the standard error counts only the years.
    """
    (first_months, first_moves), (second_months, second_moves) = map(_two_year_moves, (first, second))
    months, in_first, in_second = np.intersect1d(first_months, second_months, return_indices=True)
    years = np.unique(months // 12).size
    _refuse_few(first, second, years, "years")
    times, weights = gauss_legendre(1.0)
    shapes = np.array([_two_year_shape(track, times) for track in (first, second)])
    products = (shapes * np.tile(weights, 2)) @ shapes.T
    dilution = first.dilution * second.dilution * products[0, 1] / math.sqrt(products[0, 0] * products[1, 1])
    estimates = _estimates(
        first_moves[in_first], second_moves[in_second], dilution=dilution, independent=years
    )
    return ModelFit("correlation", "correlation", "matched_by_date", estimates)


def _two_year_moves(track: Track) -> tuple[Indices, Array]:
    """The months in which they end, and the moves, with the pull to the mean taken out."""
    series, lag, decay = track.series, 12, math.exp(-track.speed)
    if track.scale != "yearly":
        levels = series.values[:-1]
        pull = track.speed * (levels - levels.mean()) * series.years
        shocks = track.shocks(np.arange(series.values.size))
        shocks = shocks + (pull / np.sqrt(levels) if track.scale == "root" else pull)
        series, lag, decay = replace(series, values=np.append(0.0, shocks.cumsum())), 24, 1.0
    months, series = month_ends(series)
    ends, now, before = np.intersect1d(months, months + lag, return_indices=True)
    return ends, series.values[now] - decay * series.values[before]


def _two_year_shape(track: Track, times: Array) -> Array:
    """The weight of the Brownian motion in a two-year move, at these times before the end of each year."""
    if track.scale != "yearly":
        return np.ones(2 * times.size)
    process, year = MeanReversion(0.0, track.speed, 1.0), np.array(1.0)
    earlier = process.exposure(year) * process.decay(times) - process.decay(year) * process.exposure(times)
    return np.append(process.exposure(times), earlier)


def _per_root_step(moves: Array, matched: Series) -> Array:
    """A move across a gap would otherwise outweigh the rest."""
    return np.asarray((moves - moves.sum() * matched.steps / matched.steps.sum()) / np.sqrt(matched.steps))


def _by_period(first: Series, second: Series) -> tuple[Indices, Indices]:
    """The rows of each series' last value in the periods that they share."""
    per_year = min(first.per_year, second.per_year)
    (first_periods, first_rows), (second_periods, second_rows) = (
        period_ends(series, per_year) for series in (first, second)
    )
    _, in_first, in_second = np.intersect1d(first_periods, second_periods, return_indices=True)
    return first_rows[in_first], second_rows[in_second]


def _by_day(first: Series, second: Series) -> tuple[Indices, Indices]:
    """The rows that pair each date of the coarser series with the finer one's latest, if that is recent."""
    coarse, fine = sorted((first, second), key=lambda one: one.per_year)
    latest = np.searchsorted(fine.dates, coarse.dates, "right") - 1
    age = (coarse.dates - fine.dates[latest]).astype(float)
    kept = np.flatnonzero((latest >= 0) & (age <= max(366 / fine.per_year, _LONG_WEEKEND)))
    kept = kept[np.diff(latest[kept], prepend=-1) > 0]
    return (kept, latest[kept]) if coarse is first else (latest[kept], kept)


def _offset_remarks(first: Series, second: Series, rows: tuple[Indices, Indices]) -> tuple[Caution, ...]:
    days = float(np.median(np.abs(first.dates[rows[0]] - second.dates[rows[1]]).astype(float)))
    if days * first.per_year < _MOST_OFFSET * 365 or _labels_months(first) or _labels_months(second):
        return ()
    remark = f"the two histories are dated {days:g} day(s) apart; if they were taken so, it is understated"
    return (Caution("histories_misaligned", remark),)


def _labels_months(series: Series) -> bool:
    """Whether every date is the first of a month."""
    return bool((series.dates == series.dates.astype("datetime64[M]")).all())
