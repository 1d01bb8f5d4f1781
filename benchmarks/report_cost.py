"""What a report adds to a run: under 3 seconds and 2 MB, however large the run."""

import subprocess
import sys
import tempfile

import nestedscr
from tests import cases
from tests.running import ROOT, every_estimator
from tests.verify.figures import within

# In a new process that holds what a run has loaded, so that loading Jinja2 counts.
_TIMED = """
import sys, time
import nestedscr, nestedscr.workflows.run
from nestedscr.store.files import write_atomically
run, start = nestedscr.load_run(sys.argv[1]), time.perf_counter()
from nestedscr.report.page.rendering import render
page = render(run)
write_atomically(run.folder / "report.html", page.html.encode())
assert not page.faults, page.faults
print(time.perf_counter() - start)
"""
_TINY = {"method": "nested", "outer": 200, "inner": 2, "time_zero": 100}
_LARGE = {"method": "nested", "outer": 5_000_000, "inner": 2, "time_zero": 1000}
_RUNS = {
    "the base case": {},
    "six methods, a sweep and capital": {
        "estimators": every_estimator(200_000),
        "sweep": {"one_at_a_time": {"business.guarantee": [0.03], "business.term": [8]}},
        "capital": {"rules": [2016, 2027], "max_paths": 1024},
    },
    "two methods on 5 and 2 million scenarios": {
        "business.term": 2,
        "estimators": [
            _LARGE,
            {"method": "screening", "outer": 2_000_000, "first_inner": 2, "budget": 13_000_000},
        ],
    },
    "250 sweep points with 2 repeats": {
        "estimators": [_TINY],
        "sweep": {
            "grid": {"business.account": [*range(1000, 51_000, 1000)], "business.term": [2, 3, 4, 5, 6]}
        },
        "repeats": 2,
    },
}


def _seconds(folder):
    command = [sys.executable, "-c", _TIMED, folder]
    return float(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout)


def bench_time_and_size():
    config = {"market": cases.BASE.market, "business": cases.BASE.business, "report": False}
    for name, overrides in _RUNS.items():
        with tempfile.TemporaryDirectory() as out:
            folder = nestedscr.run(config, out, overrides=overrides).folder
            yield within(f"{name}: seconds", min(_seconds(folder) for _ in range(2)), high=3)
            yield within(f"{name}: MB", (folder / "report.html").stat().st_size / 1e6, high=2)
