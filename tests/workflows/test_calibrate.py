import json

import pytest
import yaml
from typer.testing import CliRunner

from nestedscr.cli import build_app
from nestedscr.config.examples import examples_folder
from nestedscr.errors import InputError
from nestedscr.market.calibration import likelihood
from nestedscr.workflows.calibrate import calibrate
from nestedscr.workflows.check import check
from tests import histories
from tests.running import invoke, write

CURVE = {"rates": {1: 0.02, 2: 0.022, 5: 0.026, 10: 0.029, 20: 0.031}}


@pytest.fixture
def config(tmp_path):
    rates = histories.write(tmp_path / "rates.csv", histories.simulate("cir", 1, 300))
    prices = histories.write(tmp_path / "prices.csv", histories.simulate("merton", 2, 300))
    return {
        "rates": {"model": "cir", "history": {"file": rates}, "curve": CURVE},
        "equity": {"model": "merton", "history": {"file": prices, "start": "1900-02-01"}},
    }


def command(config, folder, *flags):
    (folder / "c.yaml").write_text(yaml.safe_dump(config))
    return CliRunner().invoke(
        build_app(), ["calibrate", str(folder / "c.yaml"), "--out", str(folder), *flags]
    )


@pytest.mark.parametrize("model", ["cir", "vasicek", "hull_white"])
def test_the_printed_market_can_be_pasted_and_checked(config, tmp_path, model):
    result = command(config, tmp_path, "--set", f"rates.model={model}")
    block = result.stdout[result.stdout.index("\nmarket:") : result.stdout.index("Stored in")]
    (tmp_path / "pasted.yaml").write_text(block)
    run = check(tmp_path / "pasted.yaml", tmp_path, paths=10_000, years=3, workers=1)
    assert (run.config["market"]["rates"]["model"], run.breaches) == (model, [])


def test_the_folder_holds_every_figure_and_repeats_without_the_originals(config, tmp_path):
    run = calibrate(config, tmp_path)
    names = ["rate_history/residuals", "rate_history/backtest", "rate_curve/prices", "equity/residuals"]
    assert set(run.tables) == {
        "parameters",
        "tables/correlation/pairs",
        *(f"tables/{name}" for name in names),
    }
    for name in ("rates.csv", "prices.csv"):
        (tmp_path / name).unlink()
    assert calibrate(run.folder / "config.yaml", tmp_path).table("parameters") == run.table("parameters")


def test_a_repeat_with_a_curve_file_has_equal_bits_and_another_curve_has_not(config, tmp_path):
    def on_curve(rate):
        curve = {"file": write(tmp_path, f"maturity,rate\n1,2%\n10,{rate}\n", "curve.csv")}
        rates = {"model": "hull_white", "curve": curve, "fixed": {"speed": 0.05, "volatility": 0.01}}
        return calibrate(config | {"rates": rates}, tmp_path).folder

    first, other = on_curve("3%"), on_curve("3.000001%")
    again = calibrate(first / "config.yaml", tmp_path).folder
    assert [invoke("compare", first, each, "--exact").exit_code for each in (again, other)] == [0, 3]


@pytest.mark.parametrize("typed", ["data/curve_2025-12.csv", "data/curve_*.csv"])
def test_the_market_names_its_curve_as_the_config_does_and_so_moves_with_it(config, tmp_path, typed):
    project = tmp_path / "project"
    curve = write(project, "maturity,rate\n1,2%\n10,3%\n", "data/curve_2025-12.csv")
    rates = {"model": "hull_white", "curve": {"file": typed}, "fixed": {"speed": 0.05, "volatility": 0.01}}
    result = command(config | {"rates": rates}, project)
    (stored,) = project.glob("c/*/market.yaml")
    assert "file: data/curve_2025-12.csv" in result.stdout and str(tmp_path) not in stored.read_text()
    absolute = command(config | {"rates": rates | {"curve": {"file": str(curve)}}}, project, "--json")
    assert json.loads(absolute.stdout)["market"]["rates"]["curve"]["file"] == str(curve)
    write(project, stored.read_text(), "market.yaml")
    moved = project.rename(tmp_path / "moved")
    assert invoke("validate", moved / "market.yaml").exit_code == 0


def test_a_fit_that_does_not_converge_exits_with_3(config, tmp_path, monkeypatch):
    monkeypatch.setattr(likelihood, "_GAIN_LEFT", -1)
    result = command({"equity": config["equity"]}, tmp_path, "--json")
    assert (result.exit_code, json.loads(result.stdout)["fits"][0]["converged"]) == (3, False)
    assert "did not converge" in result.stderr
    assert "no `rates` yet" in result.stderr


def test_validate_shows_what_was_understood_of_a_calibration(config, tmp_path):
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(config))
    result = CliRunner().invoke(build_app(), ["validate", str(tmp_path / "c.yaml")])
    assert (result.exit_code, "values in B ('value') as decimal" in result.stdout) == (0, True)


def test_the_example_needs_only_its_own_files(tmp_path):
    run = calibrate(examples_folder() / "calibration.yaml", tmp_path)
    assert [fit["fit"] for fit in run.figures("calibration")["fits"]] == ["swaptions", "equity.implied"]
    assert run.warnings == run.breaches == []


def test_a_historys_volatility_does_not_pass_for_the_markets(config, tmp_path):
    result = command(config, tmp_path, "--set", "rates.model=hull_white")
    assert result.stderr.count("[no_option_prices]") == 2 and "real-world parameters only" in result.stdout


def test_a_runs_config_is_refused_with_advice(tmp_path):
    with pytest.raises(InputError, match="nestedscr init calibration"):
        calibrate({"market": {}}, tmp_path)


@pytest.mark.parametrize(
    ("day", "quoted", "held", "said"),
    [
        (None, "2025-12-30", {"initial": 0.01}, None),
        (
            None,
            "2025-11-28",
            {"initial": 0.01},
            "curve is dated 2025-12-31; rates.swaptions is dated 2025-11-28",
        ),
        ("2025-12-31", "2025-12-31", {}, "risks.corporate.history ends on 1905-"),
    ],
)
def test_prices_of_different_months_are_warned_of(config, tmp_path, day, quoted, held, said):
    curve = write(tmp_path, "maturity,rate\n1,2%\n20,3%\n", "curve-2025-12-31.csv")
    lines = (f"{quoted} SWAPTION/RATE_NVOL/EUR/5Y/{tenor}Y/ATM 0.008\n" for tenor in (5, 10))
    quotes = write(tmp_path, "".join(lines), "quotes.txt")
    rates = {"curve": {"file": curve}, "swaptions": {"file": quotes}, "fixed": {"speed": 0.05}}
    credit = {"model": "credit", "history": config["rates"]["history"], "scales": {"A": 1}, "fixed": held}
    given = {"valuation_date": day, "rates": {"model": "hull_white", **rates}, "risks": {"corporate": credit}}
    found = [warning for warning in calibrate(given, tmp_path).warnings if "different months" in warning]
    assert [said in warning for warning in found] == ([True] if said else [])


def test_fitted_parameters_that_the_market_does_not_take_are_named(config, tmp_path):
    config["rates"] |= {"model": "hull_white", "swaptions": {"volatilities": {5: {5: 0.008, 10: 0.007}}}}
    config["equity"] |= {"model": "black_scholes", "fixed": {"risk_premium": 0.04}}
    lines = [" ".join(line.split()) for line in command(config, tmp_path).stdout.splitlines()]
    unused = [line for line in lines if line.startswith("Not in the market")]
    assert unused == ["Not in the market speed, mean", "Not in the market drift"]
