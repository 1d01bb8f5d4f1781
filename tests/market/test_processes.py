"""Further indices, inflation and credit, against closed forms that are written out here."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from nestedscr.errors import InputError
from nestedscr.market.shock import Shock
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.market.year import MarketYear, Today
from tests.closed_forms import cir_bond
from tests.many_risks import (
    CREDIT,
    DEFAULTS,
    EQUITY,
    EVERY_RISK,
    HULL_WHITE,
    INFLATION,
    RATES,
    SPREAD,
    assert_mean,
    economy_of,
    first_year,
    years_of,
)

JUMPS = {"model": "merton", "drift": 0.05, "volatility": 0.2, "jump_share": 0.5, "jump_intensity": 2}


def risky_ratio(years, scale, spread=SPREAD["initial"]):
    """A risky zero bond over the risk-free one."""
    mean, volatility = scale * SPREAD["mean"], math.sqrt(scale) * SPREAD["volatility"]
    return cir_bond(years, initial=scale * spread, speed=SPREAD["speed"], mean=mean, volatility=volatility)


@pytest.mark.parametrize("rates", RATES)
def test_a_payment_of_the_price_index_is_worth_its_breakeven(rates):
    economy = economy_of(rates, risks={"cpi": INFLATION}, correlations={"rates": {"cpi": 0.45}})
    today = Today(economy)
    for market, discount in years_of(economy, 20):
        if market.year in (1, 8, 20):
            owed = discount * market.level("cpi")
            assert_mean(owed, today.zero_bond(market.year) * 1.02**market.year)
            later = market.year + 15
            assert_mean(owed * market.zero_bond(15, "cpi"), today.zero_bond(later) * 1.02**later)


def test_a_linked_bond_is_its_textbook_function_of_both_short_rates():
    economy = economy_of(risks={"cpi": INFLATION}, correlations={"rates": {"cpi": 0.45}})
    (k, s), (a, v) = ((model["speed"], model["volatility"]) for model in (INFLATION, HULL_WHITE))

    def b(speed, years):
        return -math.expm1(-speed * years) / speed

    def convexity(years):
        variance = s**2 / k**2 * (years - 2 * b(k, years) + b(2 * k, years))
        return variance / 2 - 0.45 * s * v / (k * a) * (years - b(k, years) - b(a, years) + b(k + a, years))

    *_, (market, _) = years_of(economy, 3, paths=50)
    z = market._step.state.rows["cpi"][0]
    expected = 1.02**7 * np.exp(b(k, 7) * z + convexity(7) - convexity(10) + convexity(3))
    np.testing.assert_allclose(market.zero_bond(7, "cpi") / market.zero_bond(7), expected, rtol=1e-12)


def test_breakevens_by_maturity_have_constant_forwards():
    today = Today(economy_of(risks={"cpi": INFLATION | {"breakeven": {2: 0.03, 10: 0.02}}}))
    forward = (1.02**10 / 1.03**2) ** (1 / 8)
    expected = [1.03, 1.03**2 * forward**3, 1.02**10 * forward**5]
    assert today.zero_bonds([1, 5, 15], "cpi") / today.zero_bonds([1, 5, 15]) == pytest.approx(expected)


def test_inflation_is_valued_apart_from_cir_rates_and_the_market_says_so():
    keys = {"risks": {"cpi": INFLATION}, "correlations": {"rates": {"cpi": 0.45}}}
    assert [one.code for one in economy_of("cir", **keys).market.warnings()] == [
        "correlation_not_in_valuations"
    ]
    assert economy_of("g2", **keys).market.warnings() == []


@pytest.mark.parametrize("rates", RATES)
def test_risky_bonds_have_cirs_price_and_earn_the_cash_rate_after_losses(rates):
    economy = economy_of(rates, risks={"corporate": CREDIT}, correlations={"corporate": {"rates": -0.45}})
    today, left = Today(economy), 1.0
    for rating, scale in CREDIT["scales"].items():
        expected = today.zero_bond(25) * risky_ratio(25, scale)
        assert today.zero_bond(25, "corporate", rating) == pytest.approx(expected, rel=1e-12)
    for market, discount in years_of(economy, 15):
        left = left * market.survival("corporate", "BBB")
        held = discount * left * market.zero_bond(25 - market.year, "corporate", "BBB")
    assert_mean(held, today.zero_bond(25) * risky_ratio(25, 1.8))


@pytest.mark.parametrize(("real_world", "expected"), [(True, (-0.6, -0.5)), (False, (0, -0.475))])
def test_a_spread_keeps_its_correlation_with_rates_in_the_real_world_alone(real_world, expected):
    """In valuations its correlation with equity is (-0.5 + 0.6 x 0.2) / sqrt(1 - 0.6^2)."""
    nearly_normal = CREDIT | {"initial": 0.3, "speed": 0, "volatility": 0.01}
    correlations = {"corporate": {"rates": -0.6, "equity": -0.5}, "rates": {"equity": 0.2}}
    economy = economy_of(
        HULL_WHITE | {"speed": 0}, risks={"corporate": nearly_normal}, correlations=correlations
    )
    ((market, _),) = years_of(economy, 1, real_world_first=real_world)
    rows = market._step.state.rows
    equity = np.log(market.equity_growth / market.cash_growth)
    found = np.corrcoef([rows["corporate"][0], rows["rates"][0], equity])[0, 1:]
    assert found == pytest.approx(expected, abs=4 / 200)


def test_defaults_replace_the_real_world_years_loss_only():
    economy = economy_of(risks={"corporate": CREDIT, "defaults": DEFAULTS})
    years = years_of(economy, 2, 200_000, real_world_first=True)
    lost = 1 - next(years)[0].survival("corporate", "BBB")
    assert_mean(lost, 0.6 * 0.003)
    worst = 0.6 * norm.cdf((norm.ppf(0.003) + math.sqrt(0.2) * norm.ppf(0.99)) / math.sqrt(0.8))
    assert_mean(lost > worst, 0.01)
    assert next(years)[0].survival("corporate", "BBB").mean() < 0.99
    ((today, _),) = years_of(economy, 1)
    assert_mean(today.survival("corporate", "BBB"), risky_ratio(1, 1.8))


@pytest.mark.parametrize("table", [{1: 0.3, 2: 0.1, 4: 0.2}, [0.3, 0.1, 0.1, 0.2]])
def test_each_entry_of_a_volatility_table_holds_until_the_next(table):
    economy = economy_of("flat", risks={"property": EQUITY | {"volatility": table}})
    found = [np.log(market.growth("property")).std() for market, _ in years_of(economy, 5)]
    assert found == pytest.approx([0.3, 0.1, 0.1, 0.2, 0.2], rel=4 / math.sqrt(80_000))


@pytest.mark.parametrize("risks", [{}, {"cpi": INFLATION}])
def test_the_real_world_has_volatilities_of_its_own(risks):
    rates = HULL_WHITE | {"speed": 0, "real_world": {"volatility": 0.02}}
    economy = economy_of(rates, EQUITY | {"real_world": {"volatility": 0.3}}, risks=risks)
    before = 0
    for (market, _), expected in zip(
        years_of(economy, 2, real_world_first=True), [(0.3, 0.02), (0.18, 0.008)], strict=True
    ):
        rate = market._step.state.rows["rates"][0].copy()
        found = np.log(market.equity_growth / market.cash_growth).std(), (rate - before).std()
        assert found == pytest.approx(expected, rel=4 / math.sqrt(80_000))
        before = rate


def test_an_index_may_state_its_first_year_by_quantiles():
    stated = {0.005: 0.6, 0.5: 1.05, 0.9: 1.2}
    index = {"model": "black_scholes", "volatility": 0.1, "real_world": {"quantiles": stated}}
    growth = first_year(economy_of(risks={"private": index})).growth("private")
    for probability, value in stated.items():
        assert_mean(growth <= value, probability)


@pytest.mark.parametrize(("rates", "equity"), [("hull_white", EQUITY), ("g2", JUMPS), ("vasicek", JUMPS)])
def test_a_volatility_level_scales_later_years_and_keeps_every_martingale(rates, equity):
    doubled = {"model": "volatility_level", "quantiles": {0.1: 2, 0.9: 2}}
    risks = {"cpi": INFLATION, "of_rates": doubled | {"of": "rates"}, "of_equity": doubled | {"of": "equity"}}
    keys = {"correlations": {"rates": {"cpi": 0.45}}}
    years = years_of(economy_of(rates, equity, risks=risks, **keys), 9, real_world_first=True)
    first, _ = next(years)
    bond, linked, index = first.zero_bond(18), first.zero_bond(18, "cpi") * first.level("cpi"), 1.0
    for market, discount in years:
        index = index * market.equity_growth
        assert_mean(discount * index, 1)
        excess = np.log(market.equity_growth / market.cash_growth)
        assert excess.std() == pytest.approx(2 * equity["volatility"], rel=0.03)
    assert_mean(discount * market.zero_bond(10) / bond, 1)
    assert_mean(discount * market.level("cpi") * market.zero_bond(10, "cpi") / linked, 1)
    plain = years_of(economy_of(rates, equity, risks={"cpi": INFLATION}, **keys), 9, real_world_first=True)
    usual = 1 / next(plain)[0].zero_bond(8)
    usual = usual * [discount for _, discount in plain][-1]
    again = next(years_of(economy_of(rates, equity, risks=risks, **keys), 1, real_world_first=True))[0]
    assert np.log(discount / again.zero_bond(8)).std() == pytest.approx(2 * np.log(usual).std(), rel=0.02)


def test_every_risk_takes_an_instant_shock_in_its_own_unit():
    moves = {"rates": 0.01, "property": -0.25, "usd": 0.1, "corporate": 0.005, "inflation": 0.01}
    moves |= {"mortality": 0.15, "longevity": 0.01, "mass_lapse": 0.3, "equity_volatility": 0.5}
    economy = economy_of(**EVERY_RISK, shock=Shock(moves))
    now = MarketYear(MarketStep(MarketState.today(economy, 1)))
    assert [now.growth(name)[0] for name in ("equity", "property", "usd")] == [1, 0.75, 1.1]
    assert now.zero_bond(5) == pytest.approx(1.035**-5)
    assert now.zero_bond(5, "inflation") == pytest.approx((1.03 / 1.035) ** 5)
    assert now.zero_bond(5, "corporate", "AA") == pytest.approx(1.035**-5 * risky_ratio(5, 0.6, 0.013))
    ((market, _),) = years_of(economy, 1)
    assert (market.life.mortality_factor, market.life.mass_lapse) == pytest.approx(
        (1.15 * math.exp(-0.01), 0.3)
    )
    assert (market.growth("usd") == 1).all()
    assert np.log(market.equity_growth / market.cash_growth).std() == pytest.approx(0.27, rel=0.02)


def test_a_price_asked_for_today_does_not_hide_a_volatility_level_that_is_drawn_later():
    level = {"model": "volatility_level", "of": "rates", "lognormal": 0.5}
    economy = economy_of(risks={"cpi": INFLATION, "level": level}, correlations={"rates": {"cpi": 0.45}})
    draws = np.random.default_rng(1).standard_normal((economy.outer_draws, 8), np.float32)
    asked, unasked = (MarketState.today(economy, 8) for _ in range(2))
    MarketYear(MarketStep(asked)).zero_bond(10, "cpi")
    years = [MarketYear(MarketStep.advance(state, draws, real_world=True)) for state in (asked, unasked)]
    np.testing.assert_array_equal(*(year.zero_bond(10, "cpi") for year in years))


@pytest.mark.parametrize("rates", RATES)
def test_without_volatility_every_path_follows_todays_curve(rates):
    market = economy_of(rates, risks={"cpi": INFLATION}).market
    economy = type(economy_of())(market.without_volatility())
    *_, (year, discount) = years_of(economy, 6, paths=3)
    price = math.exp(market.curve_fit().log_prices(np.array([6.0]))[0])
    assert (discount, year.level("cpi")) == (pytest.approx(price, rel=1e-5), pytest.approx(1.02**6))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda market: market.growth("propery"), "no risk 'propery'; did you mean property"),
        (lambda market: market.zero_bond(5, "corporate", "B"), "no rating 'B'; its `scales` give AA, BBB"),
        (lambda market: market.zero_bond(5, "corporate"), "needs a rating"),
        (lambda market: market.zero_bond(5, rating="AA"), "needs a credit risk"),
        (lambda market: market.zero_bond(5, "property"), "black_scholes, which has no bonds"),
        (lambda market: market.growth("mortality"), "mortality_level, which has no growth"),
    ],
)
def test_a_business_that_asks_for_what_is_not_there_is_told(ask, message):
    with pytest.raises(InputError, match=message):
        ask(Today(economy_of(**EVERY_RISK)))


@pytest.mark.parametrize("real_world", [{}, {"mean": 0.012}, {"mean": 0.03, "speed": 0.6}])
def test_a_rise_of_all_spreads_is_not_expected_to_fade_in_the_real_world_year(real_world):
    credit = economy_of(risks={"corporate": CREDIT | {"real_world": real_world}}).factors["corporate"]
    wider = economy_of(risks={"corporate": credit.after_parallel_move(0.005)})
    draws = np.random.default_rng(1).standard_normal((wider.outer_draws, 20_000), np.float32)
    step = MarketStep.advance(MarketState.today(wider, 20_000), draws, True)
    spread, _ = step.drivers_of("corporate").values()
    speed, mean = ((SPREAD | real_world)[key] for key in ("speed", "mean"))
    assert_mean(spread, mean + (SPREAD["initial"] - mean) * math.exp(-speed) + 0.005)
