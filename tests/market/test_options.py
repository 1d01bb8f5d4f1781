import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import norm, poisson

from nestedscr.errors import InputError
from nestedscr.market.calibration.option_fits import fit_implied, fit_swaptions, swaption_prices
from nestedscr.market.calibration.requests.market import MarketCalibration
from nestedscr.market.calibration.requests.rates import RateCalibration
from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.flat import Flat
from nestedscr.market.factors.hull_white import HullWhite
from nestedscr.market.market import Market
from nestedscr.market.options.index_options import IndexOption, black_price
from nestedscr.market.options.swaptions import SwaptionGrid
from tests.option_cases import OPTIONS, RATES, QuantLibSwaptions, curve, ore_rates

HULL_WHITE = {"speed": 0.04, "volatility": 0.009}
G2 = {
    "speed_1": 0.5,
    "speed_2": 0.03,
    "volatility_1": 0.012,
    "volatility_2": 0.01,
    "factor_correlation": -0.7,
}


def quotes_of(values):
    grid = SwaptionGrid(OPTIONS, curve().log_prices)
    return dict(zip(OPTIONS, swaption_prices(grid, values) / grid.prices_per_volatility, strict=True))


def typed(quotes):
    return {
        "volatilities": {e: {t: v for (expiry, t), v in quotes.items() if expiry == e} for e, _ in quotes}
    }


@pytest.mark.parametrize("rates", [RATES, {1: -0.007, 10: -0.004, 40: -0.001}])
def test_prices_are_quantlibs(rates):
    pytest.importorskip("QuantLib")
    today, quotes = Curve(rates=rates), dict.fromkeys(OPTIONS[::5], 0.008)
    ours, theirs = SwaptionGrid(quotes, today.log_prices), QuantLibSwaptions(today, quotes)
    assert 0.008 * ours.prices_per_volatility == pytest.approx(theirs.market_prices(), rel=1e-9)
    assert ours.hull_white_prices(0.03, 0.008) == pytest.approx(
        theirs.hull_white_prices(0.03, 0.008), rel=1e-5
    )
    for a, s, b, h, rho in (
        (0.5, 0.01, 0.03, 0.01, -0.7),
        (0.12, 0.03, 0.06, 0.035, -0.99),
        (1, 0.02, 0.02, 0.005, 0.6),
    ):
        assert ours.g2_prices((a, b), (s, h), rho) == pytest.approx(
            theirs.g2_prices(a, s, b, h, rho), rel=1e-6
        )


def test_g2_with_one_brownian_motion_and_one_speed_is_hull_white():
    grid = SwaptionGrid(OPTIONS, curve().log_prices)
    expected = grid.hull_white_prices(0.05, 0.007)
    assert grid.g2_prices((0.05, 0.05), (0.01, 0.003), -1) == pytest.approx(expected, rel=1e-7)
    assert grid.g2_prices((0.7, 0.05), (0, 0.007), 0.3) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("model", "truth"), [("hull_white", HULL_WHITE), ("g2", G2)])
def test_a_fit_recovers_the_model_of_its_quotes(model, truth):
    fit = fit_swaptions(model, curve(), quotes_of(truth), {})
    assert fit.values == pytest.approx(truth, rel=1e-4)
    assert (fit.converged, fit.warnings) == (True, [])


def test_prices_and_fits_of_march_2024(shared):
    request = RateCalibration(model="hull_white", **ore_rates(shared))
    assert np.exp(request.curve.log_prices(np.array([10, 30]))) == pytest.approx(
        [0.7778527630, 0.4939815688], abs=1e-10
    )
    grid = SwaptionGrid([(10, 10)], request.curve.log_prices)
    found = [
        grid.annuities,
        grid.strikes,
        grid.prices_per_volatility * request.swaptions.quotes[10, 10],
        grid.hull_white_prices(0.03, 0.008),
        grid.g2_prices((0.5, 0.03), (0.01, 0.01), -0.7),
    ]
    assert np.ravel(found) == pytest.approx(
        [6.7289123544, 0.0266075808, 0.0626553801, 0.0526923677, 0.0631964317], abs=2e-10
    )
    (fit,) = request.fit().fits
    assert fit.values == pytest.approx({"speed": 0.033646, "volatility": 0.0098888}, rel=2e-5)
    assert fit.quality["volatility_rms_error"] == pytest.approx(3.155e-4, abs=5e-8)
    (fit,) = RateCalibration(model="g2", **ore_rates(shared)).fit().fits
    assert fit.converged and 3.09e-4 < fit.quality["volatility_rms_error"] < 3.12e-4


def test_a_wrong_quote_is_named():
    fit = fit_swaptions("hull_white", curve(), quotes_of(HULL_WHITE) | {(5, 10): 0.02}, {})
    assert [(each.code, "5 x 10 swaption" in each) for each in fit.warnings] == [("poor_option_fit", True)]


def test_index_volatilities_allow_for_the_rates():
    rates = HullWhite(curve=curve(), speed=0.03, volatility=0.008)
    table, fit = fit_implied("black_scholes", {5: 0.1707, 10: 0.1981}, rates, [0.2])
    assert table == pytest.approx({1: 0.16553163, 6: 0.20626134}, abs=5e-9)
    assert fit.tables["options"]["model_price"] == pytest.approx([0.1513556337, 0.2458892120], abs=1e-10)
    assert fit_implied("black_scholes", {10: 0.1981}, rates, [0.2])[0] == pytest.approx(
        {1: 0.18660509}, abs=5e-9
    )
    with pytest.raises(InputError, match=r"12.00% at 10 years is too low"):
        fit_implied("black_scholes", {5: 0.1707, 10: 0.12}, rates, [0.2])


def test_of_two_matching_volatilities_the_larger_is_taken():
    rates = HullWhite(curve=curve(), speed=0, volatility=0.01)
    # With no mean reversion the quote's square is v^2 + c s v T + (s T)^2 / 3.
    roots = np.roots([1, -0.9 * 0.01 * 30, 0.03 - 0.15**2])
    assert roots.min() > 0
    assert fit_implied("black_scholes", {30: 0.15}, rates, [-0.9])[0][1] == pytest.approx(roots.max())


def test_mertons_price_is_a_poisson_mixture_of_black_prices():
    counts, jump = np.arange(60), 0.6 * 0.25**2 / 0.4
    deviations = np.sqrt(3 * 0.4 * 0.25**2 + counts * jump)
    forwards = np.exp(counts * jump / 2 - 1.2 * math.expm1(jump / 2))
    upper = np.log(forwards) / deviations + deviations / 2
    expected = poisson.pmf(counts, 1.2) @ (forwards * norm.cdf(upper) - norm.cdf(upper - deviations))
    implied = IndexOption.under(Flat(rate=0), [], 3, 0.6, 0.4).implied_volatility(np.full(3, 0.25))
    assert black_price(implied, 3) == pytest.approx(expected, rel=1e-9)
    assert fit_implied("merton", {3: implied}, Flat(rate=0), [], 0.6, 0.4)[0][1] == pytest.approx(0.25)


def test_g2_keeps_to_what_the_stated_correlation_allows():
    rates = {"model": "g2", "curve": {"rates": RATES}, "swaptions": typed(quotes_of(G2))}
    rates["fixed"] = {"speeds": [0.5, 0.03], "volatilities": [None, 0.01]}
    equity = {"model": "black_scholes", "implied": {"volatilities": {5: "17%"}}}
    market = MarketCalibration(rates=rates, equity=equity, correlation=0.5).fit().market
    # Both factors at 0.5 with a third variable need at least 2 x 0.5^2 - 1 between them.
    assert -0.5 < market["rates"]["factor_correlation"] < -0.48
    assert (Market(**market).rates.speeds, market["correlation"]) == ((0.5, 0.03), [0.5, 0.5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"swaptions": {"volatilities": {10: {10: 0.74}}}}, r"If you mean 0.74%"),
        ({"swaptions": {"volatilities": {10: {10: 74}}}}, r"If you mean 0.74%"),
        ({"swaptions": {"volatilities": {10: {10: "28%"}}}}, r"lognormal \(Black\) ones are not"),
        ({"swaptions": {"volatilities": {30: {30: "1%"}}}}, "until year 60, but the curve ends at 40"),
        ({"swaptions": {"volatilities": {0.5: {2: "1%"}}}}, "whole years"),
        ({"swaptions": {"volatilities": {1: {2: "1%"}}, "tenors": [3]}}, "no quote for 3"),
        ({"model": "cir"}, "only hull_white and g2"),
        ({"model": "g2", "fixed": {"speeds": 0.1}}, "fixed.speeds|valid tuple"),
        ({"model": "g2", "fixed": {"volatilities": [5, None]}}, "if you mean 5%"),
    ],
)
def test_unusable_swaptions_are_refused(change, message):
    keys = {"model": "hull_white", "curve": {"rates": RATES}, "swaptions": {"volatilities": {1: {2: "1%"}}}}
    with pytest.raises(ValidationError, match=message):
        RateCalibration(**keys | change)
