"""Runs that are killed, crowded or starved, and how often `compare` is wrong."""

import itertools
import random
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import nestedscr
from nestedscr.store.comparison import compare, judge
from nestedscr.store.repeats import Group
from tests.cases import BASE
from tests.running import (
    COMMAND,
    every_estimator,
    manifest,
    run_folders,
    spawn,
    wait_for,
    write,
    write_config,
)
from tests.verify.figures import within

KILLS = 10
SMALL = {"method": "nested", "outer": 20_000, "inner": 50, "time_zero": 100_000}


def _config(**sections):
    return {"market": BASE.market, "business": BASE.business, "estimators": [SMALL], **sections}


def _start(arguments, out):
    """A process, and its run's folder once it has begun to work there."""
    earlier = sum(path.stat().st_size for path in out.glob("*/*/run.log"))
    process = spawn(*arguments, "--workers=1", "--quiet")
    wait_for(
        lambda: process.poll() is not None or sum(p.stat().st_size for p in out.glob("*/*/run.log")) > earlier
    )
    return process, run_folders(out)[0]


def _survives_kills(label, config):
    """Kills the run, and each resume of it, at a random moment. A run that finishes first is begun again."""
    chance, kills, equal = random.Random(1), 0, []
    with tempfile.TemporaryDirectory() as name:
        file = write_config(name, config)
        nestedscr.run(file, Path(name, "warm"), overrides={"estimators": [SMALL]})
        start = time.monotonic()
        whole = nestedscr.run(file, Path(name, "whole"), workers=1)
        seconds = time.monotonic() - start
        while kills < KILLS:
            out = Path(name, f"cut-{len(equal)}")
            arguments = ["run", file, "--out", out]
            while kills < KILLS:
                process, folder = _start(arguments, out)
                time.sleep(chance.uniform(0, 0.8 * seconds))
                process.kill()
                errors = process.communicate()[1]
                assert process.returncode in (0, -signal.SIGKILL), errors
                if manifest(folder)["status"] == "complete":
                    break
                kills, arguments = kills + 1, ["resume", folder]
            equal.append(not compare(whole, nestedscr.resume(folder), exact=True).differs)
    return within(
        f"{label}: share of runs with the same bits after {KILLS} kills", sum(equal) / len(equal), 1
    )


def check_killed_estimators():
    for estimator in every_estimator(40_000_000):
        yield _survives_kills(estimator["method"], _config(estimators=[estimator]))


def check_killed_studies():
    sweep = {"grid": {"business.guarantee": [0.02, 0.03, 0.035], "business.term": [10, 20]}}
    yield _survives_kills("sweep", _config(sweep=sweep, repeats=4))
    yield _survives_kills(
        "capital", _config(capital={"rules": [2016, 2027], "tolerance": 1e-5, "max_paths": 2**19})
    )


def check_signals():
    chance = random.Random(1)
    for number in (signal.SIGINT, signal.SIGTERM):
        slowest = 0.0
        for estimator in every_estimator(1_000_000_000):
            with tempfile.TemporaryDirectory() as name:
                file, out = write_config(name, _config(estimators=[estimator])), Path(name, "runs")
                process, folder = _start(["run", file, "--out", out], out)
                time.sleep(chance.uniform(0, 3))
                start = time.monotonic()
                process.send_signal(number)
                errors = process.communicate()[1]
                slowest = max(slowest, time.monotonic() - start)
                assert (process.returncode, manifest(folder)["status"]) == (128 + number, "interrupted"), (
                    errors
                )
        yield within(f"{number.name}: most seconds to stop, over every estimator", slowest, high=2)


def check_bare_environment():
    with tempfile.TemporaryDirectory() as name:
        file = write(name)
        # No folder can be made inside a file, not even by root.
        environment = {"HOME": str(file)}
        command = [*COMMAND, "run", file, "--out", name, "--quiet"]
        done = subprocess.run(
            command, env=environment, cwd="/", stdin=subprocess.DEVNULL, capture_output=True
        )
    yield within("no environment, terminal or kernel cache: exit code", done.returncode, 0, 0)
    yield within("bytes printed with --quiet", len(done.stdout + done.stderr), 0, 0)


def check_eight_at_once():
    with tempfile.TemporaryDirectory() as name:
        file, out, cold = write(name), Path(name, "runs"), {"NESTEDSCR_CACHE": str(Path(name, "cache"))}
        for process in [spawn("run", file, "--out", out, "--quiet", env=cold) for _ in range(8)]:
            process.communicate()
        spawn("run", file, "--out", out, "--quiet", env=cold).communicate()
        runs = [nestedscr.load_run(folder) for folder in run_folders(out)]
        whole = [run for run in runs if run.status == "complete" and not run.verify()]
        same = sum(not compare(whole[0], run, exact=True).differs for run in whole)
    yield within("whole and equal folders from eight runs on a cold cache, and one after them", same, 9, 9)


def _fails(first, second, shift=0.0):
    error = (first["standard_error"] ** 2 + second["standard_error"] ** 2) ** 0.5
    pair = [Group("", 0, {}, [row]) for row in (first, second | {"scr": second["scr"] + shift * error})]
    return any(movement.moved for movement in judge([("", *pair)]))


def check_compare():
    """Over every pair among 200 seeds."""
    for estimator in every_estimator(1_000_000):
        with tempfile.TemporaryDirectory() as name:
            rows = nestedscr.run(_config(estimators=[estimator], repeats=200), name, workers=1).rows
        pairs = list(itertools.permutations(rows, 2))
        method = estimator["method"]
        yield within(f"{method}: two seeds pass", 1 - sum(_fails(*pair) for pair in pairs) / len(pairs), 0.99)
        caught = sum(_fails(*pair, shift=6) for pair in pairs) / len(pairs)
        yield within(f"{method}: a shift of six standard errors fails", caught, 0.99)
