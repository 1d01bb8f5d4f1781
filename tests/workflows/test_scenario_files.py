import numpy as np
import pytest

import nestedscr
from nestedscr.capital.curves import RateStress, StressedCurve, TodaysCurve
from nestedscr.capital.section import Capital
from nestedscr.errors import InputError
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.workflows.check import check
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.trace import write_trace
from nestedscr.workflows.validate import validate
from tests.reporting import reports
from tests.scenario_sets import CURVE, MARKET, columns_of, exported, simulated_own_funds, write_columns
from tests.test_combinations import BUSINESSES

PATHS = 203
"""No multiple of the groups that a valuation's error is taken from."""


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return exported(
        {"market": MARKET}, tmp_path_factory.mktemp("set") / "paths.parquet", paths=PATHS, years=10
    )


def simulated(business="participating"):
    return {"market": MARKET, "business": BUSINESSES[business] | {"model": business}}


def on_file(file, business="participating", **keys):
    return simulated(business) | {"market": {"scenarios": {"file": file, **keys}}}


def stressed_curve(direction):
    stress = RateStress.of(Capital(rules=2016).parameters(2016), direction)
    return StressedCurve(TodaysCurve.of(Market(**MARKET)), stress)


def loss(run, name):
    (position,) = run.figures("capital")["positions"]
    return position["charges"][name]["charge"]


@pytest.mark.parametrize("business", BUSINESSES)
def test_every_business_is_valued_and_stressed_as_on_the_same_simulated_paths(paths, tmp_path, business):
    config = on_file(paths, business) | {"capital": {"rules": 2016, "symmetric_adjustment": 0}}
    run = nestedscr.value(config, tmp_path, workers=1)
    found, own_funds = run.figures("valuation"), simulated_own_funds(simulated(business), PATHS)
    assert found["own_funds"] == pytest.approx(own_funds.mean(), rel=1e-9)
    # An error from 32 groups is itself off by an eighth.
    assert found["own_funds_standard_error"] == pytest.approx(own_funds.std(ddof=1) / PATHS**0.5, rel=0.45)
    certain = nestedscr.value(simulated(business), tmp_path, paths=256, workers=1).figures("valuation")
    assert found["certainty_equivalent"] == pytest.approx(certain["certainty_equivalent"])
    shocks = {f"interest_{way}": Shock(log_prices=stressed_curve(way)) for way in ("up", "down")}
    for name, shock in (shocks | {"equity": Shock({"equity": -0.39})}).items():
        expected = own_funds.mean() - simulated_own_funds(simulated(business), PATHS, shock).mean()
        assert loss(run, name) == pytest.approx(max(expected, 0), rel=1e-7, abs=1e-9)
    assert "scenarios_not_martingale" not in run.manifest["warning_codes"]


def test_the_insurer_is_valued_as_on_the_same_simulated_paths(shared, tmp_path):
    config = shared / "cases/insurer.yaml"
    file = exported(config, tmp_path / "paths.parquet", paths=20)
    with reports():
        run = nestedscr.value(config, tmp_path, overrides={"market.scenarios.file": str(file)}, workers=1)
    found, own_funds = run.figures("valuation"), simulated_own_funds(config, 20)
    assert found["own_funds"] == pytest.approx(own_funds.mean(), rel=1e-9)
    assert found["own_funds_standard_error"] == pytest.approx(own_funds.std(ddof=1) / 20**0.5)
    file.unlink()
    assert nestedscr.value(run.folder / "config.yaml", tmp_path, workers=1).figures("valuation") == found


def test_an_interest_stress_takes_the_set_that_starts_from_its_curve(paths, tmp_path):
    years = np.arange(1.0, 41)
    curve = {"rates": dict(zip(years, np.expm1(-stressed_curve("down")(years) / years), strict=True))}
    # Another volatility tells this set from the rescaled one.
    fallen = MARKET["rates"] | {"curve": curve, "volatility": 0.02}
    second = exported(
        {"market": MARKET | {"rates": fallen}}, tmp_path / "down.parquet", paths=PATHS, years=10
    )
    capital = {"capital": {"rules": 2016, "symmetric_adjustment": 0}}
    run = nestedscr.value(on_file(paths, interest_down={"file": second}) | capital, tmp_path, workers=1)
    shock = Shock(factors={"rates": Market(**MARKET | {"rates": fallen}).rates})
    expected = simulated_own_funds(simulated(), PATHS) - simulated_own_funds(simulated(), PATHS, shock)
    assert loss(run, "interest_down") == pytest.approx(expected.mean()) and expected.mean() > 0
    with pytest.raises(InputError, match=r"scenarios\.interest_up: .* bp from the stressed curve"):
        nestedscr.value(on_file(paths, interest_up={"file": second}) | capital, tmp_path)


def test_check_and_trace(paths, tmp_path):
    config = on_file(paths)
    config["market"]["quotes"] = {"swaptions": {"volatilities": {5: {5: "0.63%"}, 20: {5: "0.5%"}}}}
    with reports():
        run = check(config, tmp_path, workers=1)
    assert (run.breaches, run.figures("check")["paths"], run.table("options").num_rows) == ([], PATHS, 1)
    assert run.manifest["warning_codes"] == ["options_not_repriced"]
    traced = write_trace(config, tmp_path / "trace.csv", path=7)
    assert traced["own_funds"] == pytest.approx(simulated_own_funds(simulated(), PATHS)[7])
    assert "203" in validate(config, (), Progress())[0]["Market"]["Scenarios"]


def test_a_set_that_fails_its_martingale_test_is_warned_of(paths, tmp_path):
    columns = columns_of(paths)
    columns["equity"] = columns["equity"] * 0.96 ** columns["year"]
    config = on_file(write_columns(tmp_path / "prices.csv", columns))
    assert (
        "scenarios_not_martingale" in nestedscr.value(config, tmp_path, workers=1).manifest["warning_codes"]
    )
    assert check(config, tmp_path, workers=1).breaches[0].startswith("equity: off by -")


def test_a_stated_curve_stays_only_if_the_set_starts_from_it(paths):
    def market(curve):
        return Market(rates={"model": "file_rates", "curve": curve}, scenarios={"file": paths})

    assert (market(CURVE).rates.fitted_curve.last_maturity, market(CURVE).warnings()) == (40, [])
    other = market({"rates": {1: 0.021, 5: 0.025, 40: 0.03}})
    assert other.rates.fitted_curve.zero_rates(np.ones(1)) == pytest.approx(0.02)
    assert "by up to 9.8 bp" in other.warnings()[0]


def test_what_a_set_cannot_give_is_refused_before_anything_is_stored(paths, tmp_path):
    short = exported({"market": MARKET}, tmp_path / "short.parquet", paths=4, years=10, maturities="1")
    for command, config, overrides, message in [
        (nestedscr.run, on_file(paths), {}, "market.scenarios: an SCR needs inner paths"),
        (
            nestedscr.value,
            on_file(paths),
            {"business.term": 11},
            "ends at year 10, but .* is needed in year 11",
        ),
        (nestedscr.value, on_file(short, "savings_fund"), {}, "reach 1 years, .* set `extrapolation"),
        (nestedscr.value, on_file(paths, columns={"property": "EQ"}), {}, "no use for 'property'"),
    ]:
        with pytest.raises(InputError, match=message):
            command(config, tmp_path / "runs", overrides=overrides)
    assert not (tmp_path / "runs").exists()


def simbel(shared, *names, **keys):
    folder = shared / "data/scenarios/simbel"
    tables = {
        "discount_factor": "Simulation_Deflateurs/Deflateur.csv",
        "zero_rates": "Simulation_CourbeDesTaux/Courbe_Taux_dans_{year}_an_*.csv",
        "equity": "Simulation_Indices/ActionsGlobales.csv",
        "property": "Simulation_Indices/Immobilier.csv",
        "other": "Simulation_Indices/ActionsAutres.csv",
        "prices": "Simulation_Indices/Inflation.csv",
        "corporate_BB": "Simulation_Credits/*QBB.csv",
    }
    tables = {name: str(folder / file) for name, file in tables.items() if not names or name in names}
    risks = {
        "property": {"model": "file_index"},
        "other": {"model": "file_index"},
        "prices": {"model": "file_inflation"},
    }
    risks["corporate"] = {"model": "file_credit", "grades": ["BB"]}
    return {"scenarios": {"tables": tables, **keys}, "risks": risks}


def test_simbels_export_has_its_stated_figures(shared, tmp_path):
    market = simbel(shared, "discount_factor", "equity", "property", "zero_rates")
    today = next((shared / "data/scenarios/simbel/Simulation_CourbeDesTaux").glob("*dans_0_an*"))
    # Today's curve is the same in every row, so one of them serves all 50 scenarios.
    (tmp_path / "today.csv").write_text("\n".join(today.read_text().splitlines()[:2]))
    market["scenarios"]["tables"]["zero_rates"] = {"years": {0: str(tmp_path / "today.csv")}}
    run = check({"market": market}, tmp_path, workers=1)
    rows = {(row["test"], row["year"]): row for row in run.table("checks").to_pylist()}
    for key, figures in {
        ("bond", 1): (1.002996, 0.000126, 1.003029),
        ("bond", 10): (0.945010, 0.010277, 0.944653),
        ("bond", 30): (0.569938, 0.046270, 0.593197),
        ("equity", 10): (0.942535, 0.077432, 1),
        ("equity", 50): (0.663547, 0.110222, 1),
        ("property", 30): (0.941174, 0.063370, 1),
    }.items():
        assert [rows[key][name] for name in ("value", "standard_error", "expected")] == pytest.approx(
            figures, abs=6e-7
        )
        assert rows[key]["verdict"] == ("fail" if key == ("equity", 50) else "pass")
    assert "scenarios_not_martingale" in run.manifest["warning_codes"]


def test_simbels_export_values_a_ten_year_fund(shared, tmp_path):
    business = BUSINESSES["savings_fund"] | {
        "model": "savings_fund",
        "policies": [{"age": 60, "term": 10, "account": 120, "guarantee": 0.01}],
    }
    with pytest.raises(InputError, match=r"has 50 scenarios, but .* has 30.*count: 30"):
        nestedscr.value({"market": simbel(shared), "business": business}, tmp_path)
    config = {"market": simbel(shared, count=30), "business": business}
    found = nestedscr.value(config, tmp_path, workers=1).figures("valuation")
    assert (
        found["paths"] == 30 and abs(found["leak"]) < 2 * found["leak_standard_error"] < 0.2 * found["assets"]
    )
    years = write_trace(config, tmp_path / "trace.csv", path=1)["years"]
    assert years[10]["discount"] == pytest.approx(0.969450179)
    assert np.prod([year["equity_growth"] for year in years[1:]]) == pytest.approx(0.512513822)
