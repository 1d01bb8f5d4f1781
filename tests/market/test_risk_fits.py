import math
from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import multivariate_normal
from threadpoolctl import threadpool_limits

from nestedscr.errors import InputError
from nestedscr.market.calibration.equity_fits import fit_black_scholes
from nestedscr.market.calibration.inflation_fit import InflationHistory
from nestedscr.market.calibration.kalman import YieldHistory, fit_yields
from nestedscr.market.calibration.lee_carter import DeathsHistory, fit_lee_carter
from nestedscr.market.calibration.requests.market import MarketCalibration
from nestedscr.market.calibration.requests.rates import RateCalibration
from nestedscr.market.factors.vasicek import Vasicek
from nestedscr.market.market import Market
from tests import histories
from tests.histories import MATURITIES, monthly, price_index, reverting, write, write_deaths, write_yields
from tests.option_cases import RATES

# The estimates of Bauer, Reuss and Singer.
VASICEK = {"speed": 0.1449, "mean": 0.0364, "volatility": 0.006, "price_of_risk": -0.5061, "noise": 0.0005}
SWAPTIONS = {"volatilities": {5: {5: "0.85%"}, 10: {10: "0.74%"}}}


def assert_recovers(fit, truth):
    assert fit.converged
    errors = {each.parameter: each.standard_error for each in fit.estimates}
    for name, value in truth.items():
        assert abs(fit.values[name] - value) < 3.5 * errors[name] < abs(value), name


def vasicek_constants():
    model = Vasicek(initial=0, **{name: value for name, value in VASICEK.items() if name != "noise"})
    terms = [model.bond_terms(years) for years in MATURITIES]
    return np.array([exposure[0] * VASICEK["mean"] - constant for constant, exposure in terms]) / MATURITIES


def vasicek_history(folder, months, seed=1):
    generator = np.random.default_rng(seed)
    factor = reverting(generator.normal(size=months), VASICEK["speed"], VASICEK["volatility"], 12)
    return write_yields(
        folder / "y.csv", [factor], [VASICEK["speed"]], vasicek_constants(), 0.0005, generator
    )


def test_the_filters_likelihood_is_that_of_all_the_rates_together(tmp_path):
    history = YieldHistory(**vasicek_history(tmp_path, 14))
    speed, times = VASICEK["speed"], np.arange(14) / 12
    loadings = -np.expm1(-speed * MATURITIES) / (speed * MATURITIES)
    factor = 0.006**2 / (2 * speed) * np.exp(-speed * np.abs(times[:, None] - times))
    covariance = np.kron(factor, np.outer(loadings, loadings)) + 0.0005**2 * np.eye(70)
    expected = multivariate_normal(np.tile(vasicek_constants(), 14), covariance).logpdf(
        history.yields.ravel()
    )
    assert fit_yields("vasicek", history, VASICEK)[0].quality["log_likelihood"] == pytest.approx(expected)


def test_the_filter_recovers_vasicek_with_its_price_of_risk(tmp_path):
    risk = RateCalibration(model="vasicek", history=vasicek_history(tmp_path, 1200)).fit()
    assert_recovers(risk.fits[0], VASICEK)
    assert risk.block["price_of_risk"] == pytest.approx(risk.fits[0].values["price_of_risk"], rel=1e-5)
    assert [each.code for each in risk.warnings] == ["no_option_prices"]


def test_the_filter_recovers_two_factors(tmp_path):
    generator = np.random.default_rng(2)
    shocks = generator.multivariate_normal([0, 0], [[1, -0.6], [-0.6, 1]], 900).T
    factors = [reverting(shocks[0], 0.8, 0.012, 12), reverting(shocks[1], 0.08, 0.008, 12)]
    history = write_yields(tmp_path / "y.csv", factors, [0.8, 0.08], 0.03, 0.0002, generator)
    (fit,) = RateCalibration(model="g2", curve={"rates": RATES}, history=history).fit().fits
    truth = {"speed_1": 0.8, "speed_2": 0.08, "volatility_1": 0.012, "volatility_2": 0.008}
    assert_recovers(fit, truth | {"factor_correlation": -0.6})


def test_beside_options_a_history_gives_only_the_real_world(tmp_path):
    rates = {"model": "hull_white", "curve": {"rates": RATES}, "swaptions": SWAPTIONS}
    equity = {"model": "black_scholes", "implied": {"volatilities": {5: "17%", 10: "19%"}}}
    alone = MarketCalibration(rates=rates, equity=equity, correlation=0.1).fit().market
    calm = histories.vasicek_rates(np.random.default_rng(3), 1000, 0.5, 0.03, 0.0026)
    rates["history"] = {"file": write(tmp_path / "r.csv", calm)}
    equity["history"] = {"file": write(tmp_path / "p.csv", histories.simulate("black_scholes", 4, 1000))}
    market, _, warnings = MarketCalibration(rates=rates, equity=equity, correlation=0.1).fit()
    for name, truth in (("rates", 0.0026), ("equity", 0.2)):
        assert market[name]["volatility"] == alone[name]["volatility"]
        assert market[name]["real_world"] == {"volatility": pytest.approx(truth, rel=3.5 / math.sqrt(2000))}
    assert [each.code for each in warnings] == ["calm_history", "no_price_of_risk"]


def test_moves_that_continue_are_warned_of_and_fewer_dates_mend_them(tmp_path):
    noise = np.random.default_rng(5).normal(0, 0.01, 3001)
    series = histories.weekly(np.exp(np.cumsum(noise[1:] + noise[:-1])))
    assert [each.code for each in fit_black_scholes(series, {}).warnings] == ["trending_history"]
    history = {"file": write(tmp_path / "p.csv", series), "every": "quarter"}
    (fit,) = MarketCalibration(equity={"model": "black_scholes", "history": history}).fit().fits
    assert_recovers(fit, {"volatility": 0.01 * math.sqrt(4 * 52 - 8)})


def test_lee_carter_on_england_and_wales(shared):
    fit = fit_lee_carter(DeathsHistory(file=shared / "data/mortality/EWMaleData.csv").observed)
    ages, years = fit.tables["ages"], fit.tables["years"]
    assert fit.quality["poisson_log_likelihood"] == pytest.approx(-15163.7795, abs=1e-4)
    found = [ages["a"][10], ages["b"][10], years["k"][-1], fit.values["drift"], fit.values["step_deviation"]]
    assert found == pytest.approx([-3.682852, 0.035060, -21.758047, -0.663604, 0.861260], abs=1e-6)
    risks = [fit.values[name] for name in ("drift_error", "one_year_level", "one_year_trend")]
    assert risks == pytest.approx([0.00348, 0.02412, 0.0004825], rel=3e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("1855,60,", "1855,54,"), "no row for age 60 in 1855"),
        (lambda text: text + "\n1850,55,1,100", "one sex at a time"),
        (lambda text: text.replace("Deaths,Exposure", "Exposure,Deaths"), "not swapped"),
    ],
)
def test_unusable_deaths_are_refused(tmp_path, change, message):
    file = write_deaths(tmp_path / "d.csv", np.random.default_rng(6), np.full(20, -0.5))["file"]
    file.write_text(change(file.read_text()))
    with pytest.raises(ValidationError, match=message):
        DeathsHistory(file=file)


def test_rates_of_inflation_are_not_taken_for_an_index(tmp_path):
    index = price_index(np.random.default_rng(7).normal(size=3600), 0.4, 0.004, 0.03)
    rates = write(tmp_path / "r.csv", monthly(100 * (index.values[12:] / index.values[:-12] - 1)))
    expected = InflationHistory(file=write(tmp_path / "i.csv", index)).yearly_changes.values
    assert InflationHistory(file=rates, holds="yearly_rates").yearly_changes.values == pytest.approx(expected)
    with pytest.raises(ValidationError, match="holds: yearly_rates"):
        InflationHistory(file=rates)


def test_a_market_of_histories_is_recovered_with_its_correlations(tmp_path):
    generator, years = np.random.default_rng(8), 240
    names = ["equity", "rates", "risks.prices", "risks.spread", "risks.longevity"]
    truth = np.eye(5)
    truth[0, 1:], truth[1, 2] = (0.3, -0.4, -0.5, 0.4), 0.4
    truth = np.maximum(truth, truth.T) + np.minimum(truth, truth.T) - np.eye(5)
    shocks = generator.multivariate_normal(np.zeros(5), truth, 120 * years).T
    spreads = [0.01]
    for shock in shocks[3]:
        spreads.append(
            spreads[-1] + 0.8 * (0.012 - spreads[-1]) / 120 + 0.05 * math.sqrt(spreads[-1] / 120) * shock
        )
    steps = -0.3 - 0.9 * shocks[4].reshape(years, 120).sum(axis=1)[1:] / math.sqrt(120)

    def history(name, series):
        return {"file": write(tmp_path / f"{name}.csv", series)}

    calibration = MarketCalibration(
        rates={
            "model": "vasicek",
            "history": history("r", monthly(0.04 + reverting(shocks[1], 0.5, 0.008, 120)[9::10])),
        },
        equity={
            "model": "black_scholes",
            "history": history("e", monthly(np.exp(shocks[0].cumsum()[9::10] / 60))),
        },
        risks={
            "prices": {
                "model": "inflation",
                "breakeven": "2%",
                "history": history("i", price_index(shocks[2], 0.5, 0.01, 0.025)),
            },
            "spread": {
                "model": "credit",
                "scales": {"A": 1},
                "history": history("s", monthly(spreads[10::10])),
            },
            "longevity": {
                "model": "mortality_trend",
                "method": "one_year",
                "history": write_deaths(tmp_path / "d.csv", generator, steps),
            },
            "lapses": {"model": "lapse_level", "lognormal": "18%"},
        },
        correlations={"lapses": {"equity": -0.1}},
    )
    with threadpool_limits(1):
        market, fits, _ = calibration.fit()
    fit = {each.name: each for each in fits}
    assert_recovers(fit["risks.prices"], {"speed": 0.5, "volatility": 0.01, "mean": 0.025})
    assert_recovers(fit["risks.spread"], {"speed": 0.8, "mean": 0.012, "volatility": 0.05})
    assert_recovers(fit["risks.longevity"], {"drift": -0.3, "step_deviation": 0.9})
    assert_recovers(fit["correlation"], {"correlation": 0.3})
    short = [name.removeprefix("risks.") for name in names]
    pairs = {f"{short[i]} and {short[j]}": truth[i, j] for i, j in ((0, 2), (0, 3), (0, 4), (1, 2))}
    assert_recovers(fit["correlations"], pairs)
    between = Market(**market).dependence.between
    assert between("equity", "prices") == pytest.approx(
        fit["correlations"].values["equity and prices"], abs=1e-4
    )
    assert (between("longevity", "longevity_level"), between("lapses", "equity")) == (-1, -0.1)
    assert between("equity", "longevity_level") == -between("equity", "longevity")


def test_estimates_give_way_to_stated_correlations(tmp_path):
    prices = np.exp(
        np.random.default_rng(9).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 400).cumsum(0) / 30
    ).T
    first, second = (
        {"model": "black_scholes", "history": {"file": write(tmp_path / f"{at}.csv", monthly(values))}}
        for at, values in enumerate(prices)
    )
    risks = {"property": second, "lapses": {"model": "lapse_level", "lognormal": 0.1}}
    fitted = partial(MarketCalibration, equity=first, risks=risks)
    market, _, warnings = fitted(correlations={"lapses": {"equity": 0.7, "property": -0.7}}).fit()
    # Those two leave the pair at most 1 - 2 x 0.7^2.
    assert market["correlations"]["equity"] == {"property": pytest.approx(0.02, abs=0.002), "lapses": 0.7}
    assert "correlations_mended" in [each.code for each in warnings]
    with pytest.raises(InputError, match="impossible together"):
        fitted(correlations={"lapses": {"equity": 0.7, "property": -0.7}, "equity": {"property": 0.6}}).fit()
