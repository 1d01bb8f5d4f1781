import math

import numpy as np
import pytest
from pydantic import ValidationError

import nestedscr
from nestedscr.config.loading import load
from nestedscr.config.proxy_config import ProxyConfig
from nestedscr.errors import InputError
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.numerics.philox import normals, stream_key
from nestedscr.simulation.tasks import StoredOuterStream
from tests import many_risks
from tests.cases import BASE
from tests.scenario_sets import MARKET, columns_of, exported, write_columns


def real_world(market, file, paths):
    return exported({"market": market}, file, paths=paths, years=1, measure="real_world", maturities="1,5,10")


def first_year(market, file):
    economy = Economy(Market(**market, outer_scenarios={"file": file}))
    count = economy.market.outer_set.count
    shocks = StoredOuterStream((1, 2), economy.outer_draws, count).shocks(np.arange(count, dtype=np.uint32))
    return MarketStep.advance(MarketState.today(economy, count), shocks, real_world=True)


@pytest.mark.parametrize(
    "rates",
    [{}, {"rates": {"model": "cir", "initial": 0.02, "speed": 0.2, "mean": 0.03, "volatility": 0.05}}],
)
def test_our_own_export_gives_back_the_very_year_that_made_it(tmp_path, rates):
    market = MARKET | many_risks.EVERY_RISK | rates
    del market["correlation"]
    if rates:
        market["risks"] = {name: risk for name, risk in market["risks"].items() if risk.get("of") != "rates"}
        market["correlations"] = {"rates": {"equity": 0.2}}
    read = first_year(market, real_world(market, tmp_path / "real.parquet", 300))
    economy, numbers = Economy(Market(**market)), np.arange(300, dtype=np.uint32)
    draws = normals(stream_key(0, "scenarios"), 0 * numbers, numbers, economy.outer_draws)
    made = MarketStep.advance(MarketState.today(economy, 300), draws, real_world=True)
    assert read.economy.market.warnings() == made.economy.market.warnings()
    for driver, values in made.drivers().items():
        assert read.drivers()[driver] == pytest.approx(values, rel=2e-6, abs=2e-7), driver.name
    for claim in economy.market.claims:
        for figure in (lambda step: step.claim_growth(claim), lambda step: step.claim_price(claim, 7)):  # noqa: B023
            assert figure(read) == pytest.approx(figure(made), rel=1e-6), claim.name


def test_inner_paths_start_from_a_curve_that_the_model_cannot_make(tmp_path):
    twisted = {
        "equity": [0.7, 1.2],
        "zero_rate_1": [0.05, 0.0],
        "zero_rate_3": [0.02, 0.04],
        "zero_rate_10": [0.04, 0.01],
    }
    year = first_year(MARKET, write_columns(tmp_path / "real.csv", twisted))
    prices = np.array([(1 + np.array(twisted[f"zero_rate_{years}"])) ** -years for years in (1, 3, 10)])
    assert year.zero_bonds((1.0, 3.0, 10.0)) == pytest.approx(prices)
    assert (year.cash_growth(), year.growth("equity")) == (
        pytest.approx([1.02, 1.02]),
        pytest.approx([0.7, 1.2]),
    )
    state, numbers = (
        year.state.picked(lambda values: values.repeat(20_000, axis=-1)),
        np.arange(40_000, dtype=np.uint32),
    )
    for inner in range(3):
        step = MarketStep.advance(state, normals((3, inner), numbers, 0 * numbers, state.economy.draws))
    for bought, today in zip(step.zero_bonds((0.0, 7.0)), prices[1:], strict=True):
        values = (state.discount() * bought).reshape(2, -1)
        assert (np.abs(values.mean(axis=1) - today) < 3.5 * values.std(axis=1) / math.sqrt(20_000)).all()


def test_risks_that_the_file_lacks_keep_their_correlations_with_it(tmp_path):
    market = MARKET | {"risks": {"lapses": {"model": "lapse_level", "lognormal": 0.2}}}
    market["correlations"] = {"lapses": {"equity": -0.6}}
    growths = np.exp(0.3 * np.random.default_rng(1).normal(size=4000))
    year = first_year(market, write_columns(tmp_path / "real.csv", {"equity": growths, "note": growths}))
    drivers = {driver.name: values for driver, values in year.drivers().items()}
    found = np.corrcoef(np.log(growths), [np.log(drivers["lapses"]), drivers["rate"]])[0, 1:]
    assert found == pytest.approx([-0.6, 0.2], abs=3.5 / math.sqrt(4000))
    assert np.log(drivers["lapses"]).std() == pytest.approx(0.2, rel=3.5 / math.sqrt(8000))
    assert "do not give rates, lapses" in year.economy.market.warnings()[0]


def test_the_scr_agrees_with_the_simulated_one_and_its_error_counts_the_files_size(tmp_path):
    config = {"market": BASE.market, "business": BASE.business | {"term": 4}}
    (truth,) = nestedscr.run(
        config | {"estimators": [{"method": "auto", "budget": 200_000}]}, tmp_path, workers=1
    ).rows
    file, errors = real_world(BASE.market, tmp_path / "real.parquet", 40_000), []
    for count in (2_500, 40_000):
        outer = {"market.outer_scenarios": {"file": str(file), "count": count}}
        run = nestedscr.run(config, tmp_path, overrides=outer, workers=1)
        (row,) = run.rows
        assert abs(row["scr"] - truth["scr"]) < 3 * math.hypot(row["standard_error"], truth["standard_error"])
        assert run.table("tables/nested/scenarios")["equity"].to_numpy() == pytest.approx(
            columns_of(file)["equity"][1::2][:count]
        )
        errors.append(row["standard_error"])
    assert 2.5 < errors[0] / errors[1] < 6.4 and errors[1] < 0.02 * truth["scr"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"estimators": [{"method": "lsmc", "outer": 5000, "inner": 2, "time_zero": 1000}]},
            "lsmc makes its own outer scenarios",
        ),
        ({"estimators": [{"method": "nested", "budget": 1e6}]}, "give `outer: 50`"),
        ({"allocation": True}, "cannot use the file's"),
        ({"reverse_stress": 1}, "cannot use the file's"),
    ],
)
def test_what_needs_more_scenarios_is_refused(tmp_path, keys, message):
    market = MARKET | {"outer_scenarios": {"file": real_world(MARKET, tmp_path / "real.parquet", 50)}}
    with pytest.raises(InputError, match=message):
        nestedscr.run({"market": market, "business": BASE.business, **keys}, tmp_path)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"equity": [0.05, -0.3, 0.1], "lapses": [1, 1, 1]}, "set `holds: returns`"),
        ({"equity": [1.05, 0.7, 1.1], "lapses": [80, 100, 120]}, "check the unit"),
    ],
)
def test_figures_of_the_wrong_kind_are_refused(tmp_path, columns, message):
    risks = {"lapses": {"model": "lapse_level", "lognormal": 0.2}}
    with pytest.raises(ValidationError, match=message):
        Market(**MARKET, risks=risks, outer_scenarios={"file": write_columns(tmp_path / "real.csv", columns)})


def test_a_stress_of_spreads_that_the_file_would_undo_is_refused(tmp_path):
    market = MARKET | {"risks": {"corporate": many_risks.CREDIT}}
    market["outer_scenarios"] = {"file": real_world(market, tmp_path / "real.parquet", 50)}
    for moves in ({"spreads": 0.01}, {"corporate": 0.01}):
        with pytest.raises(InputError, match="level of corporate in a year, which would undo"):
            nestedscr.stress(
                {"market": market, "business": BASE.business, "stresses": {"x": moves}}, tmp_path
            )


def test_a_proxy_does_not_take_a_few_of_the_files_rows_for_its_scenarios(tmp_path):
    market = MARKET | {"outer_scenarios": {"file": real_world(MARKET, tmp_path / "real.parquet", 50)}}
    with pytest.raises(InputError, match=r"market\.outer_scenarios: `proxy` draws"):
        load(ProxyConfig, {"market": market})
