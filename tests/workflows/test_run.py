import hashlib
import shutil

import pytest
import yaml

import nestedscr
from nestedscr.errors import InputError, RunError
from nestedscr.estimators.nested import Nested
from nestedscr.execution.cpus import usable_cpus
from nestedscr.store.stored import FIGURES
from tests.running import CURVE, ON_CURVE, PUT, After, bits, manifest, run_folders, write


@pytest.fixture
def run(tmp_path):
    def go(text=PUT, workers=1, **overrides):
        return nestedscr.run(write(tmp_path, text), tmp_path / "runs", overrides=overrides, workers=workers)

    return go


def test_the_folder_holds_what_its_manifest_says(run, tmp_path):
    stored = run()
    assert stored.folder.parent == tmp_path / "runs" / "put"
    record = manifest(stored.folder)
    files = {
        path.relative_to(stored.folder).as_posix(): path
        for path in stored.folder.rglob("*")
        if path.is_file()
    }
    del files["manifest.json"]
    assert record["outputs"] == {
        name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items()
    }
    assert (record["format_version"], record["status"], record["config"]["level"]) == (1, "complete", 0.995)
    assert yaml.safe_load(files["config.yaml"].read_text()) == record["config"]
    assert stored.results.column_names == ["name", "method", *FIGURES, "paths", "seconds"]
    assert stored.rows[0]["paths"] == 4001 * 31 + 10_007
    assert stored.table("tables/nested/scenarios").num_rows == 4001
    assert nestedscr.load_run(stored.folder).rows == stored.rows


def test_bits_depend_on_the_seed_and_not_on_workers_or_the_form_of_the_config(run, tmp_path):
    expected = bits(run(seed=0))
    assert bits(run(seed=0, workers=2)) == bits(run(seed=0, workers=5)) == expected
    assert bits(nestedscr.run(yaml.safe_load(PUT) | {"seed": 0}, out=tmp_path)) == expected
    assert bits(run(seed=2**63)) != expected


def test_a_run_repeats_from_its_own_folder_after_the_originals_are_gone(tmp_path):
    for name, rate in (
        ("a/c_20250131.csv", "2.0%"),
        ("a/c_20250228.csv", "1.0%"),
        ("b/c_20250228.csv", "3.0%"),
    ):
        write(tmp_path / "work", CURVE.replace("2.0%", rate), name)
    text = ON_CURVE.replace("curve.csv", "a/c_*.csv")
    text += "sweep: {one_at_a_time: {market.rates.curve: [{file: b/c_*.csv}, {rates: {0.5: 1%, 7: 2%}}]}}"
    first = nestedscr.run(write(tmp_path / "work", text), tmp_path / "runs")
    taken = first.manifest["inputs"][0]
    assert (taken["pattern"], taken["source"]) == ("a/c_*.csv", str(tmp_path / "work/a/c_20250228.csv"))
    shutil.rmtree(tmp_path / "work")
    moved = first.folder.rename(tmp_path / "archive")
    again = nestedscr.run(moved / "config.yaml", tmp_path / "runs")
    assert again.name == "put"
    scrs = nestedscr.load_run(moved).results["scr"].to_pylist()
    assert again.results["scr"].to_pylist() == scrs
    assert len(set(scrs)) == 3


@pytest.mark.parametrize(
    "name", ["../../up", "/tmp/x", "..", "a\\..\\b", "CON", "é" * 200, "a\0b", " . "], ids=range(8)
)
def test_no_name_leads_outside_the_folder(run, tmp_path, name):
    stored = run(name=name, **{"estimators.0.name": name[:100]})
    assert stored.folder.resolve().parents[1] == tmp_path / "runs"
    assert (stored.name, stored.verify()) == (name, [])
    assert {path.name for path in tmp_path.iterdir()} == {"put.yaml", "runs"}


def test_a_grid_equals_separate_runs_on_the_same_seed(run):
    stored = run(PUT + "sweep: {grid: {business.strike: [90, 110], market.rates.rate: [1%, 3%]}}")
    assert [(row["point"], row["business.strike"], row["market.rates.rate"]) for row in stored.rows] == [
        (0, 90, 0.01),
        (1, 90, 0.03),
        (2, 110, 0.01),
        (3, 110, 0.03),
    ]
    assert stored.rows[2]["scr"] == run(**{"business.strike": 110, "market.rates.rate": 0.01}).rows[0]["scr"]


def test_one_at_a_time_starts_from_the_base(run):
    stored = run(PUT + "sweep: {one_at_a_time: {business.strike: [90], estimators.0.name: [1.10]}}")
    assert [(row["business.strike"], row["name"]) for row in stored.rows] == [
        (100, "nested"),
        (90, "nested"),
        (100, "1.10"),
    ]
    assert stored.rows[0]["scr"] == stored.rows[2]["scr"] == run().rows[0]["scr"]


def test_each_repeat_can_be_run_alone_from_its_seed(run):
    rows = run(repeats=3).rows
    assert [row["repeat"] for row in rows] == [0, 1, 2]
    assert len({row["scr"] for row in rows}) == 3
    assert rows[0]["seed"] == 1
    assert run(seed=rows[2]["seed"]).rows[0]["scr"] == rows[2]["scr"]
    assert not {row["seed"] for row in rows} & {row["seed"] for row in run(repeats=3, seed=2).rows}


@pytest.mark.parametrize(
    ("section", "message"),
    [
        (
            "sweep:\n  grid:\n    business.term:\n    - 3\n    - 0",
            r"line 20: business.term: .*\n.*business.term=0",
        ),
        ("sweep: {grid: {business.trem: [3]}}", r"line 16: business.trem: unknown key; did you mean term"),
        ("sweep: {grid: {estimators.3.outer: [3]}}", "line 16: sweep.grid.estimators.3.outer: .*list of 1"),
        ("sweep: {grid: {business.term: []}}", "expected at least 1 item"),
        ("sweep: {business.term: [1, 2]}", "expected one of: grid, one_at_a_time"),
        ("sweep: {grid: {repeats: [1, 2]}}", "cannot be swept"),
        ("sweep: {grid: {market.rates.rate: [1%], market.rates: [{}]}}", "replaces market.rates.rate"),
        (f"sweep: {{grid: {{seed: {list(range(40))}, level: {[0.9] * 40}}}}}", "1,600 points"),
        ("repeats: 1e4\nsweep: {grid: {estimators.0.inner: [1e6]}}", "a run has at most 1,000,000,000,000"),
    ],
    ids=range(9),
)
def test_a_bad_sweep_point_is_refused_before_anything_is_stored(run, tmp_path, section, message):
    with pytest.raises(InputError, match=message):
        run(PUT + section)
    assert not (tmp_path / "runs").exists()


def test_limits_are_held_against_each_row(run):
    row = run().rows[0]
    edges = {
        "max_scr": row["scr"],
        "max_standard_error": row["standard_error"],
        "max_relative_error": row["standard_error"] / row["scr"],
    }
    kept = {name: edge * 1.001 for name, edge in edges.items()}
    assert run(limits=kept | {"min_solvency_ratio": row["solvency_ratio"] * 0.999}).breaches == []
    broken = {name: edge * 0.999 for name, edge in edges.items()}
    broken["min_solvency_ratio"] = row["solvency_ratio"] * 1.001
    stored = run(limits=broken)
    assert all(name in breach for name, breach in zip(broken, stored.breaches, strict=True))
    assert (stored.status, stored.rows[0]["scr"]) == ("complete", row["scr"])


def test_an_scr_that_is_only_rounding_has_no_ratio(run):
    (row,) = run(**{"market.equity.volatility": 0, "market.equity.drift": 0.1}).rows
    assert (row["scr"], row["solvency_ratio"]) == (pytest.approx(0, abs=1e-9), None)


def test_a_failed_run_is_marked_with_its_reason(run, tmp_path, monkeypatch):
    def fail(*_):
        raise RunError("the assets are NaN in year 3")

    monkeypatch.setattr(Nested, "estimate", fail)
    with pytest.raises(RunError, match="nested: the assets are NaN"):
        run()
    record = manifest(run_folders(tmp_path / "runs")[0])
    assert (record["status"], record["error"]) == ("failed", "nested: the assets are NaN in year 3")


def test_blas_keeps_to_one_thread_while_estimating(tmp_path):
    from threadpoolctl import threadpool_info

    seen = []
    nestedscr.run(write(tmp_path), tmp_path, progress=After(0, lambda: seen.extend(threadpool_info())))
    assert {pool["num_threads"] for pool in seen} == {1}


@pytest.mark.parametrize(
    ("files", "cpus"),
    [
        ({}, 64),
        ({"sys/fs/cgroup/cpu.max": "max 100000"}, 64),
        ({"sys/fs/cgroup/cpu.max": "250000 100000"}, 3),
        ({"sys/fs/cgroup/cpu.max": "10000 100000"}, 1),
        ({"proc/self/cgroup": "0::/jobs/ours\n", "sys/fs/cgroup/jobs/cpu.max": "400000 100000"}, 4),
        (
            {"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "200000", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000"},
            2,
        ),
        ({"sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1", "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_the_default_workers_respect_a_containers_limit(tmp_path, monkeypatch, files, cpus):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    for name, text in files.items():
        write(tmp_path, text, name)
    assert usable_cpus(tmp_path) == cpus
