"""Simulated markets against closed forms."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.market.year import MarketYear
from tests.cases import black_scholes, vasicek
from tests.closed_forms import cir_bond, g2_variance, merton_put
from tests.many_risks import assert_mean

CURVE = {"rates": {1: -0.005, 2: 0.001, 5: 0.012, 10: 0.02, 30: 0.025}}
EQUITY = black_scholes(0.05, 0.2)
FLAT = {"model": "flat", "rate": 0.02}
HULL_WHITE = {"model": "hull_white", "curve": CURVE, "speed": 0.05, "volatility": 0.015, "price_of_risk": 0.3}
G2 = {
    "model": "g2",
    "curve": CURVE,
    "speeds": [0.5, 0.03],
    "volatilities": [0.02, 0.012],
    "factor_correlation": -0.6,
}
CIR = {"model": "cir", "initial": 0.00081, "speed": 0.224, "mean": 0.0485, "volatility": 0.05}
MERTON = {"model": "merton", "drift": 0.05, "volatility": 0.2, "jump_share": 0.6, "jump_intensity": 70}
MARKETS = {
    "flat": (FLAT, EQUITY, 0),
    "vasicek": (vasicek(0.03, 0.2, 0.05, 0.03, -0.4), EQUITY, 0.5),
    "negative rates": (vasicek(-0.01, 0.1, -0.005, 0.01), EQUITY, -0.3),
    "speed 0": (vasicek(0.05, 0, 0.05, 0.02, 0.2), EQUITY, 1),
    "volatility 0": (vasicek(0.01, 0.3, 0.04, 0), black_scholes(0.05, 0), -1),
    "hull-white": (HULL_WHITE, EQUITY, -1),
    "g2": (G2, MERTON, [0.3, -0.2]),
    "g2, singular": (G2 | {"factor_correlation": -1}, EQUITY, [1, -1]),
    "g2, twin factors": (G2 | {"speeds": [0, 0], "factor_correlation": 1}, EQUITY, 0.4),
    "cir": (CIR, MERTON, 0.07),
    "cir, far from feller": (
        CIR | {"initial": 0.01, "mean": 0.03, "speed": 0.1, "volatility": 0.4},
        EQUITY,
        -0.5,
    ),
    "cir, absorbed at 0": (CIR | {"initial": 0.02, "speed": 0, "volatility": 0.2}, EQUITY, 1),
    "cir, implicit": (CIR | {"scheme": "implicit", "steps_per_year": 100, "initial": 0.04}, EQUITY, 0.3),
}


def economy(rates, equity=EQUITY, correlation=0):
    return Economy(Market.model_validate({"rates": rates, "equity": equity, "correlation": correlation}))


def walk(economy, years, paths=40_000, real_world=False):
    generator, block = np.random.default_rng(1), MarketState.today(economy, paths)
    for _ in range(years):
        draws = generator.standard_normal(
            (economy.outer_draws if real_world else economy.draws, paths), np.float32
        )
        yield MarketYear(MarketStep.advance(block, draws, real_world)), block


@pytest.mark.parametrize("name", MARKETS)
def test_discounted_bonds_and_equity_are_martingales(name):
    market, index = economy(*MARKETS[name]), 1
    for year, block in walk(market, 8):
        index = index * year.equity_growth
        prices = np.exp(market.log_prices(np.array([year.year, year.year + 7.5])))
        assert_mean(block.discount(), prices[0])
        assert_mean(block.discount() * year.zero_bond(7.5), prices[1])
        assert_mean(block.discount() * index, 1)


@pytest.mark.parametrize("rates", [HULL_WHITE, G2])
def test_a_fitted_model_prices_its_curve(rates):
    maturities = np.array(list(CURVE["rates"]), dtype=float)
    expected = -maturities * np.log1p(list(CURVE["rates"].values()))
    np.testing.assert_allclose(economy(rates).log_prices(maturities), expected, atol=1e-14)


def test_hull_white_without_volatility_gives_back_its_curve_on_every_path():
    for year, block in walk(economy(HULL_WHITE | {"volatility": 0}), 10, paths=5):
        if year.year in CURVE["rates"]:
            np.testing.assert_allclose(
                block.discount(), (1 + CURVE["rates"][year.year]) ** -year.year, rtol=1e-13
            )


@pytest.mark.parametrize("speed", [0, 1e-8])
def test_the_vasicek_bond_without_mean_reversion(speed):
    price = math.exp(economy(vasicek(0.05, speed, 0.05, 0.01)).log_prices(np.array([10.0]))[0])
    assert price == pytest.approx(0.616724, abs=5e-7)


@pytest.mark.parametrize("k", [0.05, 1.0, 50.0])
def test_one_gaussian_year_has_the_textbook_covariance(k):
    s, c = 0.02, -0.4
    b, b2 = (1 - math.exp(-k)) / k, (1 - math.exp(-2 * k)) / (2 * k)
    expected = [
        [1, c * s * b, c * s * (1 - b) / k],
        [c * s * b, s**2 * b2, s**2 * b**2 / 2],
        [c * s * (1 - b) / k, s**2 * b**2 / 2, s**2 * (1 - 2 * b + b2) / k**2],
    ]
    loadings = economy(vasicek(0, k, 0, s), EQUITY, c).valuation_year.wirings["rates"].loadings
    root = np.vstack([[1, 0, 0], loadings * [[s], [1]]])
    np.testing.assert_allclose(root @ root.T, expected, rtol=1e-10)


def test_the_cir_bond_matches_the_textbook_form_and_its_deterministic_limit():
    a, b, r, t = 0.224, 0.0485, 0.00081, 12.0
    expected = math.log(cir_bond(t, **CIR))
    assert economy(CIR).log_prices(np.array([t]))[0] == pytest.approx(expected, rel=1e-12)
    certain = -b * t - (r - b) * (1 - math.exp(-a * t)) / a
    assert economy(CIR | {"volatility": 0}).log_prices(np.array([t]))[0] == pytest.approx(certain, rel=1e-12)


@pytest.mark.parametrize("name", ["g2", "g2, singular"])
def test_g2_has_the_textbook_variance_and_later_bond_prices(name):
    rates = MARKETS[name][0]
    *_, (year, block) = walk(economy(*MARKETS[name]), 2)
    logs = np.log(block.discount())
    assert_mean((logs - logs.mean()) ** 2, g2_variance(2, **rates))
    convexity = (g2_variance(8, **rates) - g2_variance(10, **rates) + g2_variance(2, **rates)) / 2
    exposures = -np.expm1(-8 * np.array(rates["speeds"])) / rates["speeds"]
    expected = 1.001**2 / 1.02**10 * np.exp(convexity - exposures @ block.rows["rates"])
    np.testing.assert_allclose(year.zero_bond(8), expected, rtol=1e-11)


def test_g2s_factors_have_their_own_correlations_with_equity():
    ((year, block),) = walk(economy(G2 | {"speeds": [0, 0]}, EQUITY, [0.3, -0.7]), 1, real_world=True)
    found = np.corrcoef([np.log(year.equity_growth), *block.rows["rates"]])[np.triu_indices(3, 1)]
    assert found == pytest.approx([0.3, -0.7, -0.6], abs=4 / math.sqrt(40_000))


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        (vasicek(0.03, 0.2, 0.05, 0.01, -0.5), 0.05 - 0.02 * math.exp(-0.2)),
        (HULL_WHITE, 0.3 * 0.015 * (1 - math.exp(-0.05)) / 0.05),
        (CIR | {"real_world": {"speed": 0.5, "mean": 0.02}}, 0.02 - (0.02 - 0.00081) * math.exp(-0.5)),
    ],
)
def test_the_first_year_has_the_real_world_drifts(rates, expected):
    ((year, block),) = walk(economy(rates, MERTON), 1, real_world=True)
    assert_mean(block.rows["rates"][0], expected)
    assert_mean(year.equity_growth, math.exp(0.05))


def test_a_risk_premium_is_earned_over_cash():
    equity = {"model": "black_scholes", "risk_premium": 0.04, "volatility": 0.1}
    ((year, _),) = walk(economy(vasicek(0.1, 0.2, 0.05, 0.03), equity, 0.5), 1, real_world=True)
    assert_mean(year.equity_growth / year.cash_growth, math.exp(0.04))


def test_equity_is_correlated_with_the_sum_of_cirs_steps():
    rates = CIR | {"initial": 0.2, "speed": 0, "volatility": 0.01}
    ((year, block),) = walk(economy(rates, EQUITY, -0.6), 1, real_world=True)
    correlation = np.corrcoef(np.log(year.equity_growth), block.rows["rates"][0])[0, 1]
    assert correlation == pytest.approx(-0.6, abs=4 * (1 - 0.6**2) / math.sqrt(40_000))


@pytest.mark.parametrize("intensity", [70, 0.2])
@pytest.mark.parametrize("strike", [0.6, 1.0])
def test_merton_puts_match_mertons_series(intensity, strike):
    expected = math.exp(0.02) * merton_put(strike, 0.02, **MERTON | {"jump_intensity": intensity})
    ((year, _),) = walk(economy(FLAT, MERTON | {"jump_intensity": intensity}), 1, paths=1_000_000)
    assert_mean(np.maximum(strike - year.equity_growth, 0), expected)


@pytest.mark.parametrize(
    ("market", "message"),
    [
        ((G2 | {"factor_correlation": -0.9}, EQUITY, 0.8), "impossible together"),
        ((FLAT, EQUITY, [0.1, 0.2]), "one correlation"),
        ((FLAT, EQUITY | {"risk_premium": 0.03}), "not both"),
        ((FLAT, {"model": "black_scholes", "volatility": 0.2}), "as drift or as risk_premium"),
        ((FLAT, MERTON | {"jump_intensity": 0}), "at least 0.006"),
        ((CIR | {"scheme": "implicit", "volatility": 0.3}, EQUITY), "at most 0.1474"),
        ((FLAT | {"rate": 3.5}, EQUITY), "write 3.5%"),
    ],
)
def test_impossible_markets_are_refused(market, message):
    with pytest.raises(ValidationError, match=message):
        economy(*market)
