import math
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.stats import ncx2

from nestedscr.errors import InputError
from nestedscr.market.calibration import equity_fits, rate_fits
from nestedscr.market.calibration.correlation import Track, fit_correlation
from nestedscr.market.calibration.curve_fits import fit_curve
from nestedscr.market.calibration.fits import Unknown
from nestedscr.market.calibration.history import PriceHistory, RateHistory, Series
from nestedscr.market.calibration.likelihood import maximise
from nestedscr.market.calibration.requests.indices import IndexCalibration
from nestedscr.market.calibration.requests.rates import RateCalibration
from nestedscr.market.curves.curve import Curve
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from tests import histories
from tests.cases import black_scholes
from tests.histories import FITS, TRUTHS, simulate, weekly


def curve_of(rates):
    maturities = np.array([0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])
    log_prices = Economy(Market(rates=rates, equity=black_scholes(0, 0))).log_prices(maturities)
    return Curve(rates=dict(zip(maturities, -log_prices / maturities, strict=True)), compounding="continuous")


def correlation_of(prices, rates, jump_share=0):
    return fit_correlation(Track.of_prices(prices, jump_share), Track(rates))


def fitted(**keys):
    risk = RateCalibration(**keys).fit()
    return risk.block, risk.fits


def assert_recovers(fit, truth):
    assert fit.converged
    for estimate in fit.estimates[: len(truth)]:
        assert abs(estimate.value - truth[estimate.parameter]) < 3.5 * estimate.standard_error


@pytest.mark.parametrize("model", TRUTHS)
def test_a_likelihood_fit_recovers_its_own_history(model):
    fit = FITS[model](simulate(model, 1, 4000), {})
    assert_recovers(fit, TRUTHS[model])
    assert fit.quality["ks_p_value"] > 0.01
    assert fit.warnings == []


@pytest.mark.parametrize("model", ["black_scholes", "vasicek"])
def test_gaps_count_as_longer_steps(model):
    whole = simulate(model, 2, 6000)
    kept = np.arange(whole.dates.size) % 7 < 4
    assert_recovers(FITS[model](Series(whole.dates[kept], whole.values[kept], 52), {}), TRUTHS[model])


def test_black_scholes_has_its_closed_form():
    series = simulate("black_scholes", 3, 500)
    returns = np.diff(np.log(series.values))
    volatility = returns.std() * math.sqrt(52)
    drift, found = equity_fits.fit_black_scholes(series, {}).estimates
    assert (drift.value, found.value) == pytest.approx((52 * returns.mean() + volatility**2 / 2, volatility))
    assert found.standard_error == pytest.approx(volatility / math.sqrt(2 * returns.size), rel=1e-3)


def test_cirs_likelihood_is_noncentral_chi_squared():
    series, decay = simulate("cir", 4, 100), math.exp(-2 / 52)
    scale = 0.12**2 * (1 - decay) / 8
    expected = ncx2.logpdf(series.values[1:], 0.24 / 0.12**2, series.values[:-1] * decay / scale, scale=scale)
    assert rate_fits.fit_cir(series, TRUTHS["cir"]).quality["log_likelihood"] == pytest.approx(expected.sum())


def test_moments_invert_the_models_cumulants():
    series = simulate("merton", 5, 50_000)
    values, returns = equity_fits.fit_merton_moments(series).values, np.diff(np.log(series.values))
    rate, jump = values["jumps_per_observation"], values["jump_size"] ** 2
    k2, k4, k6 = values["volatility"] ** 2 / 52, 3 * rate * jump**2, 15 * rate * jump**3
    moments = [np.mean((returns - returns.mean()) ** power) for power in (2, 4, 6)]
    assert [k2, k4 + 3 * k2**2, k6 + 15 * k4 * k2 + 15 * k2**3] == pytest.approx(moments, rel=1e-9, abs=0)
    with pytest.raises(InputError, match="tails are too light"):
        equity_fits.fit_merton_moments(weekly(np.exp(np.arange(100) % 2 / 10)))


def test_a_fit_says_when_it_ends_on_a_bound_or_finds_no_maximum():
    rising = weekly(0.01 * np.exp(np.arange(200) / 100) + 1e-4 * np.random.default_rng(1).normal(size=200))
    assert "ended on its bound" in rate_fits.fit_vasicek(rising, {}).warnings[0]
    unknowns = dict.fromkeys("ab", Unknown(-1, 1, 1))
    assert not maximise(lambda values: -(values["a"] ** 2), unknowns, [{"a": 0.5, "b": 0.5}], {}).converged


def test_a_lopsided_likelihood_has_the_error_of_its_flatter_side():
    def log_likelihood(values):
        return -50 * math.log(values["a"]) ** 2 - 50 * (values["b"] - values["a"]) ** 2

    unknowns = dict.fromkeys("ab", Unknown(0.1, 5, 1))
    found = maximise(log_likelihood, unknowns, [{"a": 2, "b": 2}], {}, skewed=["a"])
    assert found.estimates[0].standard_error == pytest.approx(0.1 * 0.196 / math.log(1.196), rel=1e-3)


def test_warnings_about_the_data():
    series = simulate("black_scholes", 6, 600)
    assert any("too few jumps" in warning for warning in equity_fits.fit_merton(series, {}).warnings)
    split = replace(series, values=series.values / np.where(np.arange(600) < 300, 1, 2))
    assert (
        f"on {series.dates[300]}; check for a share split"
        in equity_fits.fit_black_scholes(split, {}).warnings[-1]
    )


def test_the_backtest_holds_its_level_and_sees_only_the_past():
    series = simulate("cir", 7, 5000)
    table = rate_fits.backtest(series, 250)
    assert abs(table["outside"].mean() - 0.02) < 3.5 * math.sqrt(0.02 * 0.98 / 4750)
    jumped = rate_fits.backtest(weekly(np.append(series.values[:300], 0.2)), 250)
    assert jumped["outside"][-1]
    assert np.array_equal(jumped["high"], table["high"][:50])


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_a_curve_fit_recovers_the_model_of_the_curve(model):
    truth = {"initial": 0.01, "speed": 0.3, "mean": 0.04, "volatility": 0.02 if model == "vasicek" else 0.1}
    _, (fit,) = fitted(model=model, curve=curve_of({"model": model} | truth))
    assert fit.converged
    assert {name: fit.values[name] for name in truth} == pytest.approx(truth, rel=1e-4)
    with pytest.raises(InputError, match="4 parameters cannot be fitted to 1 points"):
        fit_curve("cir", Curve(rates={1: 0.02}), {})


def test_a_history_and_a_curve_give_both_measures(tmp_path):
    history = {"file": histories.write(tmp_path / "r.csv", simulate("cir", 8, 300))}
    truth = {"model": "vasicek", "initial": 0.02, "price_of_risk": -0.5} | TRUTHS["vasicek"]
    block, _ = fitted(model="vasicek", history=history, curve=curve_of(truth), fixed=TRUTHS["vasicek"])
    assert block == pytest.approx(truth)
    block, (past, _) = fitted(model="cir", history=history, curve=curve_of(truth))
    assert block["real_world"] == pytest.approx(past.values, rel=1e-5)
    assert block["volatility"] == block["real_world"]["volatility"]
    held = {"fixed": {"mean": 0.04}, "fixed_real_world": {"mean": 0.02}}
    block, _ = fitted(model="cir", history=history, curve=curve_of(truth), **held)
    assert (block["mean"], block["real_world"]["mean"]) == (0.04, 0.02)


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_a_fixed_short_rate_takes_the_place_of_the_historys_last(tmp_path, model):
    history = {"file": histories.write(tmp_path / "r.csv", simulate("cir", 8, 50))}
    block, _ = fitted(model=model, history=history, fixed={"initial": 0.0123})
    assert block["initial"] == 0.0123


def test_correlation_is_matched_by_date_and_by_the_coarser_period():
    days = np.arange("1950-01-01", "2020-01-01", dtype="datetime64[D]")
    shocks = (
        np.random.default_rng(9).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], days.size).cumsum(axis=0)
    )
    rates = Series(days[900:], shocks[900:, 1] / 1e4, 365)
    daily = Series(days[:-500], np.exp(shocks[:-500, 0] / 100), 365)
    assert_recovers(correlation_of(daily, rates), {"correlation": 0.5})
    assert_recovers(correlation_of(daily, rates, jump_share=0.36), {"correlation": 0.5 / 0.8})
    ends = np.flatnonzero(np.diff(days.astype("datetime64[M]")))
    labelled_by_first_day = days[ends].astype("datetime64[M]").astype("datetime64[D]")
    monthly = Series(labelled_by_first_day, np.exp(shocks[ends, 0] / 100), 12)
    assert_recovers(correlation_of(monthly, rates), {"correlation": 0.5})
    with pytest.raises(InputError, match="share 0 dates"):
        correlation_of(Series(days[:100], daily.values[:100], 365), rates)


@pytest.mark.parametrize("sampling", ["Mon", "Wed", "Fri", 0, 14])
def test_a_coarse_history_is_paired_on_its_own_days(sampling):
    days = np.busday_offset("1990-01-01", np.arange(8000))
    shocks = np.random.default_rng(9).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 8000).cumsum(axis=0)
    if isinstance(sampling, str):
        rows, per_year = np.flatnonzero(np.is_busday(days, weekmask=sampling)), 52
    else:
        months = np.unique(days.astype("datetime64[M]"))[:-1].astype("datetime64[D]")
        rows, per_year = days.searchsorted(months + sampling), 12
    rates = Series(days[rows], shocks[rows, 1] / 1e4, per_year)
    fit = correlation_of(Series(days, np.exp(shocks[:, 0] / 100), 252), rates)
    assert_recovers(fit, {"correlation": 0.6})
    assert bool(fit.warnings) == (sampling != "Fri")


@pytest.mark.parametrize(("offset", "is_warned"), [(0, False), (4, True)])
def test_weekly_histories_of_different_days_are_warned_of(offset, is_warned):
    mondays = np.datetime64("1990-01-01") + 7 * np.arange(100)
    prices, rates = np.exp(np.random.default_rng(9).normal(size=(2, 100)).cumsum(axis=1) / 100)
    fit = correlation_of(Series(mondays + offset, prices, 52), Series(mondays, rates / 50, 52))
    assert any("4 day(s) apart" in warning for warning in fit.warnings) == is_warned


def monthly_file(folder, values, header="Date,Close"):
    rows = [f"{2000 + row // 12}-{row % 12 + 1:02}-28,{value}" for row, value in enumerate(values)]
    (folder / "h.csv").write_text("\n".join([header, *reversed(rows)]))
    return folder / "h.csv"


def test_a_history_is_sorted_cut_and_its_gaps_reported(tmp_path):
    history = PriceHistory(file=monthly_file(tmp_path, [0, 1, 2, "null", *range(4, 20)]), start="2000-02-01")
    assert history.series.values[:3].tolist() == [1, 2, 4]
    assert history.series.years[:3] == pytest.approx([1 / 12, 2 / 12, 1 / 12])
    assert history.summary()["Rows with no value"] == "1 (18)"
    assert RateHistory(file=monthly_file(tmp_path, range(1, 14), "Date,3m")).series.values[0] == 0.01


@pytest.mark.parametrize(
    ("values", "header", "message"),
    [
        (range(20), "Date,Close", "row 21 has '0'; expected a price above 0"),
        (range(1, 5), "Date,Close", "needs at least 12"),
        ([1] * 20, "Date,Close", "never changes"),
        (["1,2"] * 20, "Date,Close,Adj Close", "set `column` to one of them"),
        (["1,2"] * 20, "Date,A,B", "set `column`"),
        ([*range(1, 20), "5\n2000-01-28,7"], "Date,Close", "each date may stand only once"),
    ],
)
def test_unusable_histories_are_refused(tmp_path, values, header, message):
    with pytest.raises(ValidationError, match=message):
        PriceHistory(file=monthly_file(tmp_path, values, header))


def test_impossible_requests_are_refused(tmp_path):
    history = {"file": monthly_file(tmp_path, np.linspace(0.02, -0.01, 20), "date,rate")}
    with pytest.raises(ValidationError, match=r"7 that do not, from 2001-02-28 \(row 8\)"):
        RateCalibration(model="cir", history=history)
    with pytest.raises(ValidationError, match="if you mean 5%"):
        RateCalibration(model="vasicek", history=history, fixed={"volatility": 5})
    with pytest.raises(ValidationError, match="no such parameter"):
        RateCalibration(model="vasicek", history=history, fixed={"sigma": 0.01})
    with pytest.raises(ValidationError, match="give a `history` to fit volatility"):
        IndexCalibration(model="black_scholes", fixed={"drift": 0.05})


@pytest.mark.parametrize(
    ("kind", "file", "column", "size", "per_year", "first", "last"),
    [
        (
            PriceHistory,
            "BNP.PA_yahoo.csv",
            "Close",
            7792,
            252,
            ("1993-10-18", 21.42597),
            ("2024-01-30", 62.200001),
        ),
        (PriceHistory, "CAC*", None, 412, 12, ("1987-08-31", 1533.59), ("2021-11-30", 7163.1)),
        (RateHistory, "ECB*", None, 374, 12, ("1994-01-31", 0.0691), ("2025-02-28", 0.025249)),
        (
            RateHistory,
            "euro_benchmark_daily.csv",
            "3m",
            6958,
            252,
            ("1999-01-04", 0.03234),
            ("2026-03-05", 0.02046),
        ),
    ],
)
def test_published_histories(shared, kind, file, column, size, per_year, first, last):
    series = kind(file=shared / "data/history" / file, column=column).series
    assert (series.values.size, series.per_year) == (size, per_year)
    assert [(str(series.dates[row]), series.values[row]) for row in (0, -1)] == [first, last]
