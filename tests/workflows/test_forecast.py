"""The estimate of time and memory. How near it comes to real runs is measured by a benchmark."""

import itertools
import re

import pytest

import nestedscr
from nestedscr.execution import memory
from nestedscr.simulation import timing
from tests.running import bits, invoke, write


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write(tmp_path)


def tick(monkeypatch, seconds):
    """Whatever the trial times takes this long."""
    readings = itertools.count(step=seconds)
    monkeypatch.setattr(timing, "clock", lambda: next(readings))
    monkeypatch.setattr("nestedscr.workflows.forecast.usable_cpus", lambda: 1)


def validated(config, *changes):
    return " ".join(invoke("validate", config, *(f"--set={change}" for change in changes)).output.split())


def test_validate_scales_a_timed_block_to_the_whole_run(config, monkeypatch):
    tick(monkeypatch, 0.008)
    # A block of 80,000 paths takes 8 ms, so 4,001 x 10 million paths take 4,001 s.
    assert "Time about 67 minutes" in validated(config, "estimators.0.inner=1e7")
    study = ["repeats=6", "sweep.grid.business.strike=[90, 100, 110]"]
    assert "Time about 20 hours" in validated(config, "estimators.0.inner=1e7", *study)


def test_each_point_of_the_monitors_proxies_counts_as_a_run(config, monkeypatch):
    tick(monkeypatch, 0.008)
    # Today's position, 10 to fit on and 8 to validate, beside the run's own 4,001 s.
    monitor = "monitor={points: 10, validation_points: 8, ranges: {equity: [-10%, 10%]}}"
    assert "Time about 22 hours" in validated(config, "estimators.0.inner=1e7", monitor)


def test_a_run_that_cannot_fit_in_memory_is_refused_before_anything_is_stored(config, tmp_path, monkeypatch):
    monkeypatch.setenv("NESTEDSCR_MEMORY", "4GB")
    for command in ("validate", "run"):
        done = invoke(command, config, "--set=estimators.0.outer=5e7")
        assert done.exit_code == 2
        assert re.search(r"needs about [6-9]\.\d GB of memory, and may use only 4\.0 GB", done.stderr)
    assert not (tmp_path / "runs").exists()
    monkeypatch.setenv("NESTEDSCR_MEMORY", "20 GB")
    assert re.search(r"Memory about [6-9]\.\d GB", validated(config, "estimators.0.outer=5e7"))


def test_run_gives_its_estimate_which_changes_no_result(config, monkeypatch):
    expected = nestedscr.run(config, workers=1)
    tick(monkeypatch, 3600)
    done = invoke("run", config, "--workers=1")
    assert re.search(r"Running put on 1 thread: about 107 minutes, and about .*B of memory", done.stderr)
    slow = nestedscr.run(config, workers=1)
    assert bits(slow) == bits(expected) and "expected to take about" in (slow.folder / "run.log").read_text()


@pytest.mark.parametrize("file", ["memory.max", "memory/memory.limit_in_bytes"])
def test_a_containers_limit_counts(tmp_path, file):
    write(tmp_path, "max\n", "sys/fs/cgroup/memory.max")
    assert memory.usable_bytes(tmp_path) > 10**8
    write(tmp_path, "100000000\n", f"sys/fs/cgroup/{file}")
    assert memory.usable_bytes(tmp_path) == 10**8
