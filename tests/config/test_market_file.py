import json
import shutil

import pytest
import yaml

from nestedscr.config.loading import load
from nestedscr.config.market_config import MarketConfig
from nestedscr.config.plan import make_plan
from nestedscr.config.run_config import RunConfig
from nestedscr.errors import InputError
from nestedscr.workflows.calibrate import calibrate
from nestedscr.workflows.check import check
from tests import cases
from tests.reporting import reports
from tests.running import write

MARKET = """valuation_date: 2025-12-31
market:
  rates: {model: hull_white, curve: {file: curve.csv}, speed: 0.05, volatility: 1%}
  equity: {model: black_scholes, drift: 5%, volatility: 20%}
"""
CURVE = "maturity,rate\n1,2%\n40,3%\n"


@pytest.fixture
def config(tmp_path):
    write(tmp_path, MARKET, "markets/a.yaml")
    write(tmp_path, MARKET.replace("20%", "30%"), "markets/b.yaml")
    write(tmp_path, CURVE, "markets/curve.csv")
    return write(tmp_path, "market: {file: markets/a.yaml, equity: {drift: 6%}}\n", "run.yaml")


def test_keys_beside_the_file_and_overrides_change_its_market(config):
    overrides = ["market.rates.speed=0.1", "market.file=markets/b.yaml"]
    market = load(MarketConfig, config, overrides).config.market
    assert (market.rates.speed, market.equity.drift, market.equity.volatility) == (0.1, 0.06, 0.3)
    assert market.rates.curve.file == config.parent / "markets/curve.csv"


def test_a_file_that_is_set_replaces_a_typed_market_whole(config):
    market = load(MarketConfig, config.parent / "markets/a.yaml", ["market.file=b.yaml"]).config.market
    assert market.equity.volatility == 0.3


def test_a_sweep_compares_markets_from_files(config):
    def swept(key, values):
        keys = {"business": cases.BASE.business, "sweep": {"grid": {key: values}}}
        return make_plan(load(RunConfig, config, keys)).points

    points = swept("market", [{"file": "markets/b.yaml"}, {"file": "markets/a.yaml"}])
    assert [point.config.market.equity.volatility for point in points] == [0.3, 0.2]
    with pytest.raises(InputError, match="sweep `market` itself"):
        swept("market.file", ["markets/b.yaml"])


def test_faults_are_placed_in_the_markets_own_file(config):
    with pytest.raises(
        InputError, match="is the market of 2025-12-31, but the `valuation_date` is 2026-01-31"
    ):
        load(MarketConfig, config, ["valuation_date=2026-01-31"])
    write(config.parent, MARKET.replace("1%}", "1}"), "markets/a.yaml")
    with pytest.raises(InputError, match=r"a\.yaml, line 3: market\.rates\.volatility"):
        load(MarketConfig, config)


def test_a_job_goes_from_quotes_to_repriced_options_with_no_pasting(tmp_path):
    swaptions = {"volatilities": {2: {2: "0.93%", 10: "0.87%"}, 5: {2: "0.88%", 10: "0.8%"}}}
    calibration = {
        "rates": {"model": "hull_white", "curve": {"file": "data/curve.csv"}, "swaptions": swaptions},
        "equity": {"model": "black_scholes", "implied": {"volatilities": {2: "15%", 6: "20%"}}},
        "correlation": 0.4,
        "report": False,
    }
    write(tmp_path, CURVE, "data/curve.csv")
    fitted = calibrate(write(tmp_path, yaml.safe_dump(calibration), "c.yaml"), tmp_path / "runs")
    shutil.rmtree(tmp_path / "data")
    config = write(tmp_path, "market: {file: ../runs/c/*/market.yaml}\n", "job/m.yaml")
    with reports():
        run = check(config, tmp_path, paths=200_000, years=1, workers=1)
    formulas = [
        *fitted.table("tables/swaptions/swaptions").to_pylist(),
        *fitted.table("tables/equity.implied/options").to_pylist(),
    ]
    for row, formula in zip(run.table("options").to_pylist(), formulas, strict=True):
        assert row["market_price"] == pytest.approx(formula["market_price"])
        assert (
            abs(row["model_price"] - formula["model_price"])
            < 3.5 * row["model_price_standard_error"]
            < 0.012 * row["model_price"]
        )
    assert {each["key"] for each in run.manifest["inputs"]} == {"market.file", "market.rates.curve.file"}
    assert run.breaches == [] and "Swaptions" in (run.folder / "report.html").read_text()
    cheap = check(
        config,
        tmp_path,
        paths=10_000,
        years=1,
        workers=1,
        overrides=["market.rates.volatility=0.26%", "report=false"],
    )
    assert not cheap.figures("check")["passed"] and "swaption by -7" in cheap.breaches[0]


@pytest.mark.parametrize("harm", ["failed", "no market", "cut market", "no manifest"])
def test_a_pattern_never_passes_over_the_last_calibration(tmp_path, harm):
    calibration = {
        "name": "c",
        "rates": {
            "model": "hull_white",
            "curve": {"rates": {40: 0.02}},
            "swaptions": {"volatilities": {2: {2: 0.0093, 10: 0.0087}}},
        },
        "equity": {"model": "black_scholes", "implied": {"volatilities": {2: 0.15}}},
        "correlation": 0,
    }
    _, last = (calibrate(calibration, tmp_path) for _ in range(2))
    config, market = write(tmp_path, "market: {file: c/*/market.yaml}\n"), last.folder / "market.yaml"
    assert market in load(MarketConfig, config).document.sightings
    if harm == "cut market":
        market.write_text(market.read_text()[:-2])
    else:
        market.unlink()
    if harm == "failed":
        (last.folder / "manifest.json").write_text(json.dumps(last.manifest | {"status": "failed"}))
    if harm == "no manifest":
        (last.folder / "manifest.json").unlink()
    with pytest.raises(InputError, match=last.folder.name):
        load(MarketConfig, config)
