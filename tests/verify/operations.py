"""Runs that are crowded or starved, and how often `compare` is wrong."""

import itertools
import subprocess
import tempfile
from pathlib import Path

import nestedscr
from nestedscr.store.comparison import compare, judge
from nestedscr.store.repeats import Group
from tests.running import COMMAND, every_estimator, run_folders, spawn, write
from tests.verify.figures import within
from tests.verify.interruption import base_config


def check_bare_environment():
    with tempfile.TemporaryDirectory() as name:
        file = write(name)
        # No folder can be made inside a file, not even by root.
        environment = {"HOME": str(file)}
        command = [*COMMAND, "run", file, "--out", name, "--quiet"]
        done = subprocess.run(
            command, env=environment, cwd="/", stdin=subprocess.DEVNULL, capture_output=True
        )
        reports = len(list(Path(name).glob("*/*/report.html")))
    yield within("no environment, terminal or kernel cache: exit code", done.returncode, 0, 0)
    yield within("reports written", reports, 1, 1)
    yield within("bytes printed with --quiet", len(done.stdout + done.stderr), 0, 0)


def check_eight_at_once():
    with tempfile.TemporaryDirectory() as name:
        file, out, cold = write(name), Path(name, "runs"), {"HOME": str(Path(name, "home"))}
        for count in (8, 1):
            processes = [
                spawn("run", file, "--out", out, "--quiet", report=True, env=cold) for _ in range(count)
            ]
            ends = [(*process.communicate(), process.returncode) for process in processes]
            assert set(ends) == {("", "", 0)}, ends
        runs = [nestedscr.load_run(folder) for folder in run_folders(out)]
        whole = [
            run for run in runs if run.status == "complete" and run.has("report.html") and not run.verify()
        ]
        same = sum(not compare(whole[0], run, exact=True).differs for run in whole)
    yield within("whole and equal folders from eight runs on a cold cache, and one after them", same, 9, 9)


def _fails(first, second, shift=0.0):
    error = (first["standard_error"] ** 2 + second["standard_error"] ** 2) ** 0.5
    pair = [Group("", 0, {}, [row]) for row in (first, second | {"scr": second["scr"] + shift * error})]
    return any(movement.moved for movement in judge([("", *pair)]))


def check_compare():
    """Over every pair among 200 seeds."""
    for estimator in every_estimator(500_000):
        estimator |= {"budget": 60_000} if estimator["method"] == "auto" else {}
        with tempfile.TemporaryDirectory() as name:
            rows = nestedscr.run(base_config(estimators=[estimator], repeats=200), name, workers=1).rows
        pairs = list(itertools.permutations(rows, 2))
        method = estimator["method"]
        yield within(f"{method}: two seeds pass", 1 - sum(_fails(*pair) for pair in pairs) / len(pairs), 0.99)
        caught = sum(_fails(*pair, shift=6) for pair in pairs) / len(pairs)
        yield within(f"{method}: a shift of six standard errors fails", caught, 0.99)
