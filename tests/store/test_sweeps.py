"""Stored sweeps in `compare` and `list`."""

import gc
import json
import tracemalloc
from unittest import mock

import pytest

import nestedscr
from nestedscr.config import shelf
from nestedscr.config.loading import load
from nestedscr.config.plan import make_plan
from nestedscr.config.run_config import RunConfig
from nestedscr.store.comparison import compare
from nestedscr.store.swept import identity
from nestedscr.workflows import jobs
from tests.book_cases import ANNUITY, THESIS_MARKET, annuity_book
from tests.proxy_files import write_csv
from tests.running import invoke, write

CAPITAL = "capital={rules: 2016, max_paths: 512}"


@pytest.fixture
def run(tmp_path):
    return lambda *overrides: nestedscr.run(
        write(tmp_path), tmp_path / "runs", overrides=overrides, workers=1
    )


def strikes(*values):
    return f"sweep.grid.business.strike={list(values)}"


def test_balance_sheets_are_paired_by_their_swept_values(run):
    first = run(CAPITAL, strikes(80, 120, 80))
    reordered = compare(first, run(CAPITAL, strikes(120, 80, 80)), tolerance=0)
    assert not reordered.differs and len(reordered.results) == 3 * 3 * 2
    other = compare(first, run(CAPITAL, strikes(80, 100, 80)), tolerance=0)
    assert not any(movement.moved for movement in other.results)
    assert "only the second run has standard formula, 2016 rules at business.strike=100.0" in other.mismatches


def test_runs_of_one_row_are_matched_with_their_balance_sheets(run):
    found = compare(run(CAPITAL), run(CAPITAL, strikes(100)), tolerance=0)
    assert not found.differs and len(found.results) == 3 * 2


def test_a_section_matches_however_its_numbers_were_stored(run, monkeypatch):
    sweep = "sweep.one_at_a_time.market.equity=[{model: black_scholes, drift: 0, volatility: 20%}]"
    first = run(sweep)
    monkeypatch.setattr(jobs, "as_text", json.dumps)
    older = run(sweep)
    assert older.results["market.equity"] != first.results["market.equity"]
    assert not compare(first, older, exact=True).differs


def test_values_that_differ_stay_apart():
    values = ["1.10", "1.1", 1, True, None, '{"a": 1}', '{"a": true}', 2**60, 2**60 + 1]
    assert len(set(map(identity, values))) == len(values)


@pytest.mark.parametrize(
    ("overrides", "note"),
    [
        ([], "(lowest, point 1)"),
        ([CAPITAL], "(capital, lowest, point 1)"),
        (["repeats=2"], "(lowest, point 1, repeat "),
    ],
)
def test_the_list_shows_the_lowest_ratio_and_where_it_is(run, tmp_path, overrides, note):
    stored = run("sweep.grid.business.cash=[90, 25, 70]", "limits.min_solvency_ratio=100%", *overrides)
    (entry,) = json.loads(invoke("list", "--out", tmp_path / "runs", "--json").stdout)["runs"]
    row = entry["results"][entry["listed_row"]]
    assert row["solvency_ratio"] == min(each["solvency_ratio"] for each in stored.rows)
    assert (entry["capital"] or row)["solvency_ratio"] < 1 < stored.rows[0]["solvency_ratio"]
    printed = invoke("list", "--out", tmp_path / "runs").stdout
    assert "breach" in printed and note in printed


def test_the_list_finds_capital_that_only_a_later_point_has(run, tmp_path):
    run("sweep.one_at_a_time.capital=[{rules: 2016, max_paths: 512, charges: {spread: 400}}]")
    printed = invoke("list", "--out", tmp_path / "runs").stdout
    assert "(capital, lowest, point 1)" in printed


def test_a_sweep_holds_no_more_memory_for_more_points(tmp_path):
    book = annuity_book(1500, in_force=True)
    write_csv(tmp_path / "book.csv", {key: [policy[key] for policy in book] for key in book[0]})
    business = ANNUITY | {"policies": {"file": tmp_path / "book.csv"}}

    def kept_bytes(points):
        sweep = {"grid": {"business.fee": [0.001 * point for point in range(points)]}}
        tracemalloc.start()
        plan = make_plan(load(RunConfig, {"market": THESIS_MARKET, "business": business, "sweep": sweep}))
        assert [point.config.business.fee for point in plan.points] == sweep["grid"]["business.fee"]
        gc.collect()
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return kept

    with mock.patch.object(shelf, "_BYTES_IN_MEMORY", 1):
        kept_bytes(1)
        assert kept_bytes(12) < 1.2 * kept_bytes(2)
