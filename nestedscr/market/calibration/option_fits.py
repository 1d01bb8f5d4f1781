"""Risk-neutral parameters from option prices: rates from swaptions, and an index's volatility by year."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration.fits import FitTable, FittedParameter, ModelFit, Unknown, Values
from nestedscr.market.calibration.least_squares import minimise_squares, survey
from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.rates import RateModel
from nestedscr.market.options.index_options import IndexOption, black_price
from nestedscr.market.options.quotes import USUAL_TOLERANCE
from nestedscr.market.options.swaptions import SwaptionGrid
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.roots import root_between

G2_PARAMETERS = ("speed_1", "speed_2", "volatility_1", "volatility_2", "factor_correlation")
FACTOR_CORRELATIONS = (-0.999, 0.999)
"""At -1 or 1 the two factors are one Brownian motion, and an index's correlations with them are tied."""

_SPEED, _VOLATILITY = Unknown(0, 5, 0.1), Unknown(0, 0.15, 0.01)
# G2's parameters slide along a nearly flat valley, where further steps change no price that matters.
_TOLERANCES = {"hull_white": 1e-12, "g2": 1e-6}
# A fast or a slow first factor beside a slow second one, with which it makes a hump, cancels or adds up.
_G2_STARTS = [
    (speed, 0.03, 1.0, 1.3, correlation) for speed in (0.1, 0.6) for correlation in (-0.9, -0.5, 0.3)
]
_MOST_INDEX_VOLATILITY = 1.0
# Forward volatilities that differ by more than this factor from one quote to the next suggest a wrong quote.
_SUSPECT_STEP = 2.0


def swaption_prices(grid: SwaptionGrid, values: Values) -> Array:
    """Under Hull-White or G2, whichever these are the parameters of."""
    if "speed" in values:
        return grid.hull_white_prices(values["speed"], values["volatility"])
    speed_1, speed_2, *volatilities, correlation = (values[name] for name in G2_PARAMETERS)
    return grid.g2_prices((speed_1, speed_2), volatilities, correlation)


def fit_swaptions(
    model: str,
    curve: Curve,
    quotes: Mapping[tuple[int, ...], float],
    fixed: Values,
    factor_correlations: tuple[float, float] = FACTOR_CORRELATIONS,
) -> ModelFit:
    """By least squares on the model's prices over the market's, less 1."""
    grid, quoted = SwaptionGrid(quotes, curve.log_prices), np.array(list(quotes.values()))
    market_prices, typical = grid.prices_per_volatility * quoted, float(np.median(quoted))
    if model == "hull_white":
        unknowns = {"speed": _SPEED, "volatility": _VOLATILITY}
        starts = [{"speed": 0.05, "volatility": typical}]
    else:
        ranges = (_SPEED, _SPEED, _VOLATILITY, _VOLATILITY, Unknown(*factor_correlations, 1))
        unknowns = dict(zip(G2_PARAMETERS, ranges, strict=True))
        starts = [_g2_start(grid, market_prices, typical, unknowns, fixed)]
    free = [name for name in unknowns if name not in fixed]
    if quoted.size < len(free):
        raise InputError(
            f"{len(free)} parameters cannot be fitted to {quoted.size} swaption(s); give more, or hold some "
            "parameters with `fixed`",
            "swaptions",
        )
    estimates, converged = minimise_squares(
        lambda values: swaption_prices(grid, values) / market_prices - 1,
        unknowns,
        starts,
        fixed,
        _TOLERANCES[model],
    )
    fit = ModelFit("swaptions", model, "least_squares", estimates, converged)
    prices = swaption_prices(grid, fit.values)
    table: FitTable = {
        "expiry": grid.expiries,
        "tenor": grid.tenors,
        "strike": grid.strikes,
        "market_price": market_prices,
        "model_price": prices,
        "market_volatility": quoted,
        "model_volatility": prices / grid.prices_per_volatility,
    }
    shares = prices / market_prices - 1
    worst = int(np.argmax(np.abs(shares)))
    remark = Caution(
        "poor_option_fit",
        f"the model misses the price of the {grid.expiries[worst]} x {grid.tenors[worst]} swaption by "
        f"{shares[worst]:+.0%}, so `check` will fail; check that quote, choose `expiries` and `tenors` like "
        "those of your guarantees, or free more parameters",
    )
    remarks = (remark,) if abs(shares[worst]) > USUAL_TOLERANCE else ()
    return replace(fit, quality=_quality(table), tables={"swaptions": table}, remarks=remarks)


def _g2_start(
    grid: SwaptionGrid,
    market_prices: Array,
    volatility: float,
    unknowns: Mapping[str, Unknown],
    fixed: Values,
) -> dict[str, float]:
    """The best fit of the rough prices; and again, after scaling them to the exact ones at that point."""
    ranges = [
        Unknown(fixed[name], fixed[name], 1) if name in fixed else each for name, each in unknowns.items()
    ]

    def nearest(starts: Array, prices: Array) -> Array:
        return survey(lambda points: grid.rough_g2_prices(points) / prices - 1, starts, ranges)

    point = nearest(np.array(_G2_STARTS) * (1, 1, volatility, volatility, 1), market_prices)
    exact = swaption_prices(grid, dict(zip(unknowns, point.tolist(), strict=True)))
    if exact.min() > 0:
        point = nearest(point[None], market_prices * grid.rough_g2_prices(point) / exact)
    return dict(zip(unknowns, point.tolist(), strict=True))


def fit_implied(
    model: str,
    quotes: Mapping[int, float],
    rates: RateModel,
    correlations: Sequence[float],
    jump_share: float = 0.0,
    jump_intensity: float = 0.0,
) -> tuple[dict[int, float], ModelFit]:
    """The volatility from each year in which it changes. It is constant between the quoted expiries."""
    by_year: Array = np.empty(0)
    table, implied = {}, []
    for expiry, quote in quotes.items():
        option = IndexOption.under(rates, correlations, expiry, jump_share, jump_intensity)
        first = by_year.size + 1
        table[first] = _matching_volatility(option, by_year, quote)
        by_year = _extended(by_year, table[first], expiry)
        implied.append(option.implied_volatility(by_year))
    expiries, quoted = np.array(list(quotes)), np.array(list(quotes.values()))
    columns: FitTable = {
        "expiry": expiries,
        "market_price": black_price(quoted, expiries),
        "model_price": black_price(np.array(implied), expiries),
        "market_volatility": quoted,
        "model_volatility": np.array(implied),
        "index_volatility": np.array(list(table.values())),
    }
    estimates = tuple(
        FittedParameter(f"volatility_from_year_{year}", value, None, "fitted")
        for year, value in table.items()
    )
    steps = np.abs(np.diff(np.log(columns["index_volatility"])))
    remarks = tuple(
        Caution(
            "uneven_volatilities",
            f"the quote at {expiries[at + 1]} years takes the volatility from {estimates[at].value:.1%} "
            f"to {estimates[at + 1].value:.1%}; check that quote and the one before it",
        )
        for at in np.flatnonzero(steps > math.log(_SUSPECT_STEP))
    )
    fit = ModelFit(
        "implied", model, "bootstrap", estimates, True, _quality(columns), {"options": columns}, remarks
    )
    return table, fit


def _extended(earlier: Array, volatility: float, expiry: int) -> Array:
    return np.append(earlier, np.full(expiry - earlier.size, volatility))


def _matching_volatility(option: IndexOption, earlier: Array, quote: float) -> float:
    """Under a negative correlation two volatilities can match, and this is the larger."""
    expiry = option.covariances.size
    extended = partial(_extended, earlier, expiry=expiry)
    least = max(-math.sqrt(1 - option.jump_share) * float(option.covariances[earlier.size :].mean()), 0.0)
    most = _MOST_INDEX_VOLATILITY
    lowest, highest = (option.implied_volatility(extended(volatility)) for volatility in (least, most))
    if not lowest < quote < highest:
        fault = (
            f"too low: they alone make it {lowest:.2%}" if quote <= lowest else "too high for any volatility"
        )
        raise InputError(
            f"beside the rates{' and the earlier quotes' if earlier.size else ''}, {quote:.2%} at {expiry} "
            f"years is {fault}. Check the quote, or leave it out with `expiries`",
            "implied",
        )
    return root_between(lambda value: option.implied_volatility(extended(value)) - quote, least, most, 1e-13)


def _quality(table: FitTable) -> dict[str, float]:
    gaps = np.abs(table["model_volatility"] - table["market_volatility"])
    return {
        "points": gaps.size,
        "volatility_rms_error": float(np.sqrt(np.mean(gaps**2))),
        "volatility_largest_error": float(gaps.max()),
    }
