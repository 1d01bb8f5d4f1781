"""The round trip of `proxy`: scenarios, the SCR and its correction, and the stored proxy."""

import json
import shutil

import numpy as np
import pytest
from scipy.stats import kstest, norm

from nestedscr import InputError
from nestedscr.estimators.proxy.units import refuse_other_units
from tests.cases import BASE
from tests.proxy_files import (
    CURVED_SCR,
    base_case,
    curved_case,
    curved_own_funds,
    files_of,
    life_model,
    read_csv,
    round_trip,
    run,
    write_csv,
)
from tests.running import bits, invoke, write_config

CURVED = curved_case(1)[0]
FITTED = CURVED | files_of("fitting") | files_of("validation")


@pytest.fixture(scope="module")
def trip(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trip")
    return folder, *round_trip(folder, *curved_case(1))


@pytest.fixture
def folder(trip, tmp_path):
    """With the files of a finished round trip."""
    for path in trip[0].glob("*.csv"):
        shutil.copy(path, tmp_path)
    return tmp_path


def has_warning(stored, text):
    return any(text in warning for warning in stored.warnings)


def test_the_base_case_comes_back_within_its_interval_and_within_one_percent(tmp_path):
    before, after = (one.rows[0] for one in round_trip(tmp_path, *base_case(1, 4096, 32_768, 2000)))
    assert before["ci_low"] < BASE.scr < before["ci_high"]
    assert after["ci_low"] < BASE.scr < after["ci_high"]
    assert after["scr"] == pytest.approx(BASE.scr, rel=0.01)
    assert after["details"]["discount"] == pytest.approx(0.9579476, abs=1e-7)


def test_stated_factors_give_the_closed_form(trip):
    for stored, source in zip(trip[1:], ("validation", "tail"), strict=True):
        (row,) = stored.rows
        assert abs(row["scr"] - row["bias"] - CURVED_SCR) < 3.5 * row["standard_error"] < 0.1 * CURVED_SCR
        assert row["details"]["error_from"] == source
        assert not stored.verify()


def test_the_tail_corrects_a_poor_proxy(tmp_path):
    config, system = curved_case(1)
    basis = ["[Equity fall]", "[Equity fall]^2"]
    before, after = round_trip(tmp_path, config | {"basis": basis}, system)
    assert abs(before.rows[0]["scr"] - CURVED_SCR) > 100
    assert has_warning(before, "The proxy's error")
    assert after.rows[0]["ci_low"] < CURVED_SCR < after.rows[0]["ci_high"]
    assert abs(after.rows[0]["scr"] - CURVED_SCR) < abs(before.rows[0]["scr"] - CURVED_SCR) / 2


def test_scenarios_fill_the_stated_ranges_and_follow_the_stated_distribution(trip):
    fitting, validation, outer, tail = (
        read_csv(trip[0] / f"{name}_scenarios.csv") for name in ("fitting", "validation", "outer", "tail")
    )
    assert np.histogram(fitting["costs"], 64, (-4, 4))[0].tolist() == [16] * 64
    assert kstest(outer["lapses"], norm.cdf).statistic < 0.004
    assert np.corrcoef(outer["Equity fall"], outer["lapses"])[0, 1] == pytest.approx(0.25, abs=0.005)
    keys = [*fitting["scenario"], *validation["scenario"], *outer["scenario"]]
    assert len(set(keys)) == len(keys)
    assert set(tail["scenario"]) < set(outer["scenario"])
    assert np.median(2000 - curved_own_funds(tail)) == pytest.approx(CURVED_SCR, rel=0.03)


def test_the_markets_scenarios_have_its_moments_and_its_curve(tmp_path):
    sizes = {"fitting": 1024, "outer": 4096, "widening": 2, "maturities": [1]}
    run(tmp_path, {"market": BASE.market, "generate": sizes}, export=True)
    fitting, outer = (read_csv(tmp_path / f"{name}_scenarios.csv") for name in ("fitting", "outer"))
    assert outer["equity"].mean() == pytest.approx(np.exp(0.0425), abs=2e-4)
    assert np.log(outer["equity"]).std() == pytest.approx(0.0428, rel=0.01)
    assert np.log(fitting["equity"]).std() == pytest.approx(2 * 0.0428, rel=0.01)
    slope = np.polyfit(outer["rate"], np.log1p(outer["spot_rate_1"]), 1)[0]
    assert slope == pytest.approx(-np.expm1(-0.1449) / 0.1449, rel=1e-6)


def test_the_users_outer_scenarios_give_their_own_quantile_and_count_outside(folder):
    outer = read_csv(folder / "outer_scenarios.csv")
    outer["costs"][:7] = 9.0
    write_csv(folder / "mine.csv", outer)
    stored = run(folder, {"own_funds": 2000, "discount": 0.9, "outer": "mine.csv"} | files_of("fitting"))
    values, fitting = read_csv(stored.folder / "outer_values.csv"), read_csv(folder / "fitting_scenarios.csv")
    assert values["loss"] == pytest.approx(2000 - 0.9 * values["own_funds"])
    (row,) = stored.rows
    assert row["scr"] == np.sort(values["loss"])[16_302 - 1]
    assert (row["bias"], row["ci_low"]) == (None, None)
    assert has_warning(stored, "Without validation")
    beyond = [(outer[n] < fitting[n].min()) | (outer[n] > fitting[n].max()) for n in CURVED["factors"]]
    assert stored.figures("proxy")["outer"]["outside"] == np.any(beyond, axis=0).sum() >= 7


def test_a_stored_proxy_gives_the_same_values_and_ranges(folder, trip):
    stored = run(folder, CURVED | {"proxy": "proxy.csv"} | files_of("tail"))
    assert stored.rows[0]["scr"] == pytest.approx(trip[2].rows[0]["scr"], rel=1e-12)
    assert stored.figures("proxy")["outer"] == trip[2].figures("proxy")["outer"]


def test_a_typed_proxy_is_evaluated_on_a_few_new_scenarios(tmp_path):
    (tmp_path / "terms.csv").write_text('term,coefficient\n1,10\n"max(a, 0)^2",2\nidle,0\n')
    (tmp_path / "new.csv").write_text("scenario,a\nup,3\n=1+1,-1\n")
    stored = run(tmp_path, {"proxy": "terms.csv", "outer": "new.csv"})
    assert (stored.folder / "outer_values.csv").read_text() == "scenario,own_funds\nup,28.0\n'=1+1,10.0\n"
    assert stored.rows == []


def test_the_stored_config_runs_again_to_the_same_result(trip, tmp_path):
    result = invoke("proxy", trip[2].folder / "config.yaml", "--out", tmp_path, "--json")
    (row,) = json.loads(result.stdout)["results"]
    assert {key: row[key] for key in row if key != "seconds"} == bits(trip[2])[0]


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"own_funds": 20_000}, "in the same units"),
        ({"factors": CURVED["factors"] | {"costs": [-4, 4]}}, "takes costs to be uniform"),
        (
            {"factors": CURVED["factors"] | {"lapses": {"low": -4, "high": 4, "standard_deviation": 2}}},
            "outside the fitted range",
        ),
    ],
)
def test_doubtful_input_gets_a_warning(folder, trip, changes, warning):
    assert has_warning(run(folder, FITTED | changes), warning)
    assert not trip[2].warnings


@pytest.mark.parametrize("factor", [1e-3, 100, 1e6])
@pytest.mark.parametrize("purpose", ["fitting", "validation", "tail"])
def test_results_in_other_units_are_refused(folder, purpose, factor):
    results = read_csv(folder / f"{purpose}_results.csv")
    scaled = {name: factor * results[name] for name in ("own_funds", "standard_error")}
    write_csv(folder / f"{purpose}_results.csv", results | scaled)
    with pytest.raises(InputError, match=r"(validation|tail)\.results: .* in different units"):
        run(folder, FITTED | files_of("tail"))


@pytest.mark.parametrize("own_funds", [2, 2_000_000])
def test_own_funds_in_other_units_than_the_results_are_refused(folder, own_funds):
    with pytest.raises(InputError, match=r"own_funds: .* in different units"):
        run(folder, FITTED | {"own_funds": own_funds})


def test_own_funds_near_zero_in_the_tail_are_no_sign_of_other_units():
    proxy = np.linspace(0.5, 1.5, 20)
    for results in (proxy + 40, 0 * proxy):
        refuse_other_units(proxy, results, today=2000)


def test_scenarios_beyond_the_worst_outer_one_do_not_correct_the_scr(folder):
    falls = np.append([3.0, 3.1], np.linspace(6, 7, 20))
    tail = {"scenario": np.arange(22), "Equity fall": falls, "lapses": 0 * falls, "costs": 0 * falls}
    write_csv(folder / "far.csv", tail | {"own_funds": curved_own_funds(tail)})
    changes = {"tail": {"scenarios": "far.csv", "results": "far.csv"}, "generate": {"outer": 1024}}
    stored = run(folder, FITTED | changes)
    assert has_warning(stored, "The SCR is not corrected")
    assert stored.rows[0]["details"]["error_from"] == "validation"


def test_the_terminal_shows_the_result_and_the_next_step(folder):
    result = invoke("proxy", write_config(folder, FITTED), "--out", folder / "runs")
    shown = invoke("show", result.stdout.rpartition("Stored in ")[2].strip())
    for text in ("SCR at 99.5%", "95% interval", "Outside the fitted range", "Next: to correct the SCR"):
        assert text in result.stdout
        assert text in shown.stdout


def test_an_export_overwrites_nothing(folder):
    before = (folder / "fitting_scenarios.csv").read_bytes()
    arguments = "proxy", write_config(folder, CURVED), "--out", folder / "runs", "--export", folder
    assert invoke(*arguments).exit_code == 0
    result = invoke(*arguments, "--set", "seed=2")
    assert result.exit_code == 2
    assert "already has fitting_scenarios.csv" in " ".join(result.stderr.split())
    assert (folder / "fitting_scenarios.csv").read_bytes() == before


def test_the_german_life_model_is_matched_in_its_tail(shared, tmp_path):
    figures = run(tmp_path, life_model(shared)).figures("proxy")
    assert (len(figures["fitting"]["factors"]), figures["validation"]["scenarios"]) == (13, 129)
    assert figures["validation"]["mean_absolute_error"] <= 0.05
    linear = run(tmp_path, life_model(shared) | {"basis": figures["fitting"]["factors"]}).figures("proxy")
    assert linear["validation"]["mean_absolute_error"] == pytest.approx(0.063, abs=5e-4)
