import json
import math
import subprocess
import sys

import numpy as np
import pytest

import nestedscr
from nestedscr import InputError
from nestedscr.what_if.monitoring import cross_validated_proxy
from tests.reporting import reports
from tests.running import invoke, write
from tests.what_if_cases import LINEAR_MARKET, put_config, put_position

pytestmark = pytest.mark.xdist_group("monitor")

MOVES = "date,equity,rates\n2026-01-05,-18%,0.4%\n2026-01-02,0%,0%\n2026-01-06,12%,-0.7%\n"
LEVELS = "Datum;Equity;Rates (%)\n31.12.2025;5.000,0;2,5\n05.01.2026;4.100,0;2,9\n06.01.2026;5.600,0;1,8\n"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    config = put_config(monitor={"points": 24, "validation_points": 8}, valuation_date="2025-12-31")
    return nestedscr.run(config, tmp_path_factory.mktemp("runs"), workers=1)


def dates(source, folder, text, *overrides):
    run = nestedscr.monitor(source, write(folder, text, "moves.csv"), folder, overrides=overrides)
    return run.table("dates").to_pylist(), run


def test_each_date_has_its_closed_form_within_the_stated_error(source, tmp_path):
    rows, run = dates(source, tmp_path, MOVES)
    assert ([row["date"] for row in rows], run.warnings) == (["2026-01-02", "2026-01-05", "2026-01-06"], [])
    for row, (spot, shift) in zip(rows, [(100, 0), (82, 0.004), (112, -0.007)], strict=True):
        own_funds, scr = put_position(spot, math.log(math.exp(0.02) + shift))
        for name, exact in {"own_funds": own_funds, "scr": scr, "solvency_ratio": own_funds / scr}.items():
            assert row[f"{name}_standard_error"] < 0.01 * exact
            assert row[name] == pytest.approx(exact, abs=4 * row[f"{name}_standard_error"]), name


def test_levels_as_a_spreadsheet_saves_them_give_the_same(source, tmp_path):
    ratios = [
        [row["solvency_ratio"] for row in dates(source, tmp_path, *table)[0]]
        for table in ((MOVES,), (LEVELS, "table.levels=true"))
    ]
    assert ratios[1] == pytest.approx(ratios[0], rel=1e-9)
    with pytest.raises(InputError, match=r"too large a move of equity.*set `levels`"):
        dates(source, tmp_path, LEVELS)


def test_a_date_outside_the_range_is_flagged_and_passes_no_limit(source, tmp_path):
    rows, run = dates(source, tmp_path, MOVES + "2026-01-07,60%,0%\n", "limits.min_solvency_ratio=100%")
    assert [row["outside_range"] for row in rows] == [False, False, False, True]
    assert (rows[-1]["risks_outside_range"], rows[-1]["scr_standard_error"]) == (["equity"], None)
    assert [breach[:10] for breach in run.breaches] == ["2026-01-05", "2026-01-07"]
    assert "1 of 4 dates lie outside" in run.warnings[0]


def test_missing_and_unknown_columns_are_named(source, tmp_path):
    _, run = dates(source, tmp_path, "date,equity,gold\n2026-01-05,-1%,3%\n2026-01-06,-2%,4%\n")
    assert ["no column for rates" in run.warnings[0], "'gold'" in run.warnings[1]] == [True, True]


def test_the_command_prints_stores_and_reports(source, tmp_path):
    table = write(tmp_path, MOVES, "moves.csv")
    with reports():
        done = invoke("monitor", source.folder, table, "--out", tmp_path, "--json")
    found = json.loads(done.stdout)
    assert {"date", "own_funds", "scr", "solvency_ratio", "outside_range"} < set(found["dates"][0])
    assert "The ratio by date" in nestedscr.load_run(found["run"]).path("report.html").read_text("utf-8")
    breached = invoke("monitor", source.folder, table, "--out", tmp_path, "--set", "limits.max_scr=1")
    assert (breached.exit_code, "2026-01-06" in breached.stdout) == (3, True)


def test_monitoring_loads_no_compiler(source, tmp_path):
    script = "import sys, nestedscr; nestedscr.monitor(*sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, source.folder, write(tmp_path, MOVES, "moves.csv"), tmp_path]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "pyarrow" in loaded and "numba" not in loaded


def test_a_run_without_proxies_says_how_to_get_them(tmp_path):
    with pytest.raises(InputError, match="run its config with `monitor: true`"):
        dates(nestedscr.run(put_config(), tmp_path, workers=1), tmp_path, MOVES)


def test_a_position_that_lacks_a_stress_is_still_flagged_and_passes_no_limit(tmp_path):
    config = {
        "market": LINEAR_MARKET,
        "business": {"model": "python", "class": "tests.what_if_cases:Linear"},
        "estimators": [{"method": "nested", "outer": 2000, "inner": 2, "time_zero": 100}],
        "allocation": False,
        "capital": {"rules": 2016},
        "monitor": {"ranges": {"a": [-1, 1]}, "points": 8, "validation_points": 8},
    }
    run = nestedscr.run(config, tmp_path, workers=1)
    assert not any(position["complete"] for position in run.figures("capital")["positions"])
    _, found = dates(
        run, tmp_path, "date,a\n2026-01-02,0.1\n2026-01-05,0.2\n", "limits.min_solvency_ratio=1%"
    )
    assert len(found.breaches) == 2 and "lacks a stress" in found.breaches[0]
    assert found.manifest["warning_codes"] == ["missing_stress"]


def test_the_proxy_of_a_noisy_figure_does_not_fit_its_noise():
    random = np.random.default_rng(1)
    points, fresh = ({name: random.uniform(-1, 1, count) for name in "abcdef"} for count in (97, 2000))

    def exact(moves):
        return 3 * moves["a"] ** 2 + 2 * moves["b"] - moves["a"] * moves["c"]

    proxy = cross_validated_proxy(points, exact(points) + random.normal(size=97), np.ones(97))
    assert len(proxy.terms) <= 97 // 6 + 1
    # The noise has variance 1, so the proxy is nearer to the truth than one recalculation is.
    assert np.mean((proxy(fresh) - exact(fresh)) ** 2) < 1
