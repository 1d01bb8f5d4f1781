"""`thresholds` and the shortfall's interval, from the config to everything that a user sees."""

import json

import pytest

import nestedscr
from tests import running
from tests.cases import PUT
from tests.reporting import reports

CONFIG = running.PUT.replace("inner: 31", "inner: 128") + f"thresholds: [{PUT.scr}, -5, 1e3]\n"


def invoke(tmp_path, *options, text=CONFIG):
    return running.invoke("run", running.write(tmp_path, text), "--out", tmp_path / "runs", *options)


def test_each_row_has_the_thresholds_in_their_order_wherever_it_is_read(tmp_path):
    printed = json.loads(invoke(tmp_path, "--json").stdout)
    (row,), stored = printed["results"], nestedscr.load_run(printed["run"])
    assert row["exceedance"] == stored.rows[0]["exceedance"] == stored.results["exceedance"][0].as_py()
    at_scr, gain, impossible = row["exceedance"]
    assert list(at_scr) == ["threshold", "probability", "ci_low", "ci_high"]
    assert at_scr["ci_low"] < 0.005 < at_scr["ci_high"] < 0.015
    assert (gain["threshold"], impossible["probability"]) == (-5, 0)
    assert row["expected_shortfall_low"] < row["expected_shortfall"] < row["expected_shortfall_high"]


def test_the_terminal_and_the_report_show_them(tmp_path):
    with reports():
        result = invoke(tmp_path)
    (folder,) = running.run_folders(tmp_path / "runs")
    for text in (result.stdout, (folder / "report.html").read_text(encoding="utf-8")):
        assert "Loss of at least" in text and "1,000" in text


def test_a_sweep_may_change_them(tmp_path):
    result = invoke(tmp_path, text=running.PUT + "sweep: {grid: {thresholds: [[], [10], [10, 20]]}}\n")
    assert "P(loss >= 20)" in result.stdout
    rows = nestedscr.load_run(running.run_folders(tmp_path / "runs")[0]).rows
    assert [len(row["exceedance"]) for row in rows] == [0, 1, 2]
    assert rows[1]["exceedance"][0] == rows[2]["exceedance"][0]


@pytest.mark.parametrize("given", ["[much]", "[.inf]", "[true]", str(list(range(101)))])
def test_anything_but_a_short_list_of_amounts_is_refused(tmp_path, given):
    result = invoke(tmp_path, text=running.PUT + f"thresholds: {given}\n")
    assert result.exit_code == 2
    assert "thresholds" in result.stderr
