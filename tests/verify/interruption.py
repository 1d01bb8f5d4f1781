"""Runs that are killed or signalled at random moments, or that lose a worker."""

import multiprocessing
import random
import signal
import tempfile
import time
from pathlib import Path

import nestedscr
from nestedscr.store import checkpoints
from nestedscr.store.comparison import compare
from nestedscr.store.writer import resume_hint
from tests.cases import BASE
from tests.loopback import scheduler_with, wait_for_workers, worker
from tests.running import After, every_estimator, manifest, run_folders, spawn, wait_for, write_config
from tests.verify.figures import measured, within

KILLS = 10
SMALL = {"method": "nested", "outer": 20_000, "inner": 20, "time_zero": 100_000}


def base_config(**sections):
    return {
        "market": BASE.market,
        "business": BASE.business,
        "estimators": [SMALL],
        "report": False,
    } | sections


def _work(file, out):
    # Far more often than a user's run, so that short runs have checkpoints and kills land among the writes.
    checkpoints.SECONDS_BETWEEN_WRITES = 0.01
    if folders := run_folders(out):
        nestedscr.resume(folders[0], workers=2)
    else:
        nestedscr.run(file, out, workers=2)


def _was_killed(file, out, seconds):
    """Start or resume in a fork, which needs no start-up time, and kill it `seconds` after it logs a line."""

    def logged():
        return sum(path.stat().st_size for path in out.glob("*/*/run.log"))

    earlier, process = logged(), multiprocessing.get_context("fork").Process(target=_work, args=(file, out))
    process.start()
    try:
        wait_for(lambda: not process.is_alive() or logged() > earlier)
        time.sleep(seconds)
    finally:
        process.kill()
        process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return manifest(run_folders(out)[0])["status"] != "complete"


def _survives_kills(label, config):
    """Kills the run, and each resume of it, at a random moment. A run that finishes first is begun again."""
    chance, kills, with_checkpoints, equal = random.Random(1), 0, 0, []
    with tempfile.TemporaryDirectory() as name:
        file = write_config(name, config)
        nestedscr.run(file, Path(name, "warming"), workers=1)
        whole = nestedscr.run(file, Path(name, "whole"), workers=1)
        seconds = sum(whole.results["seconds"].to_pylist())
        seconds += whole.figures("capital")["seconds"] if whole.has("capital.json") else 0
        while kills < KILLS:
            out = Path(name, f"cut-{len(equal)}")
            while kills < KILLS and _was_killed(file, out, chance.uniform(0, 0.5 * seconds)):
                kills += 1
                with_checkpoints += any(out.glob("*/*/checkpoints/*/*.tasks"))
            resumed = nestedscr.resume(run_folders(out)[0], workers=1)
            equal.append(not resumed.verify() and not compare(whole, resumed, exact=True).differs)
    yield measured(f"{label}: of {KILLS} kills, those that left checkpoints of tasks", with_checkpoints)
    yield within(
        f"{label}: share of {len(equal)} runs with the uninterrupted bits", sum(equal) / len(equal), 1
    )


def check_killed_estimators():
    for estimator in every_estimator(6_000_000):
        estimator |= {"budget": 1_000_000} if estimator["method"] == "auto" else {}
        yield from _survives_kills(estimator["method"], base_config(estimators=[estimator]))


def check_killed_studies():
    sweep = {"grid": {"business.guarantee": [0.02, 0.035], "business.term": [10, 20]}}
    yield from _survives_kills("sweep", base_config(sweep=sweep, repeats=2))
    capital = {"rules": [2016, 2027], "tolerance": 1e-5, "max_paths": 2**17}
    yield from _survives_kills("capital", base_config(capital=capital))


def check_killed_workers():
    """Each estimator loses one of its two Dask workers halfway."""
    with tempfile.TemporaryDirectory() as name, scheduler_with(2) as (address, first):
        first.kill()
        for estimator in every_estimator(500_000):
            config = base_config(estimators=[estimator])
            expected = nestedscr.run(config, name)
            with worker(Path(name), address) as victim:
                wait_for_workers(address, 2)
                progress = After(expected.rows[0]["paths"] // 2, victim.kill)
                stored = nestedscr.run(config, name, cluster=address, progress=progress)
                assert victim.wait(30) != 0
            differing = len(compare(expected, stored, exact=True).mismatches)
            yield within(f"{estimator['method']}: files that differ from the threads'", differing, 0, 0)


def _seconds_to_stop(estimator, number, delay, *options):
    with tempfile.TemporaryDirectory() as name:
        file, out = write_config(name, base_config(estimators=[estimator])), Path(name, "runs")
        with spawn("run", file, "--out", out, "--workers=2", "--quiet", *options) as process:
            try:
                wait_for(lambda: process.poll() is not None or any(out.glob("*/*/run.log")))
                time.sleep(delay)
            finally:
                start = time.monotonic()
                process.send_signal(number)
            # This also waits for any worker process, since each holds the pipes open.
            errors = process.communicate()[1]
        seconds = time.monotonic() - start
        assert (process.returncode, manifest(run_folders(out)[0])["status"]) == (128 + number, "interrupted")
        assert errors == f"Interrupted. {resume_hint(run_folders(out)[0])}\n", errors
    return seconds


def check_signals():
    chance, estimators = random.Random(1), every_estimator(300_000_000)
    for first, number in enumerate((signal.SIGINT, signal.SIGTERM)):
        for estimator in estimators[first::2]:
            seconds = _seconds_to_stop(estimator, number, chance.uniform(0, 2))
            yield within(f"{estimator['method']}: seconds to stop on {number.name}", seconds, high=2)
    seconds = _seconds_to_stop(SMALL | {"inner": 100_000}, signal.SIGTERM, 3, "--cluster=local")
    yield within("a local cluster: seconds until all its processes have stopped", seconds, high=2)
