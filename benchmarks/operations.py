"""What surrounds the simulation: start-up, checkpoints and the memory of a sweep."""

import compileall
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.forecast import write_book
from benchmarks.measure import in_turns, peak_megabytes, seconds
from nestedscr.estimators.base import Target
from nestedscr.estimators.nested import Nested
from nestedscr.execution.executor import Threads
from nestedscr.simulation.simulation import Simulation
from nestedscr.store.checkpoints import Checkpointed
from tests.cases import BASE
from tests.running import COMMAND, ROOT
from tests.verify.figures import Skipped, measured, within

SIZES = {"outer": 320_000, "inner": 300, "time_zero": 1_500_000}
FIRST_RELEASE = "ba65c31"

_FEW_PATHS = ("--set=estimators=[{method: auto, budget: 20000}]", "--set=allocation={paths: 50000}")


def _installed(commit, folder):
    """The package of a commit, with its bytecode, as pip would leave it."""
    archive = subprocess.run(
        ["git", "archive", commit, "nestedscr", "configs"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        raise Skipped(f"this is not a git checkout that has the commit {commit}")
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    compileall.compile_dir(folder, quiet=2)
    return folder


def _command_seconds(folder, *arguments, is_first=False):
    cache = tempfile.mkdtemp(dir=folder) if is_first else folder / "cache"
    environment = os.environ | {"PYTHONPATH": str(folder), "NESTEDSCR_CACHE": str(cache)}
    options = {"cwd": folder, "env": environment, "capture_output": True, "check": True}
    return seconds(lambda: subprocess.run([*COMMAND, *arguments], **options))


def bench_start_up():
    """The whole command of the last commit, report included, in turns with that of the first release."""
    with tempfile.TemporaryDirectory() as name:
        old, new = (_installed(commit, Path(name, commit)) for commit in (FIRST_RELEASE, "HEAD"))
        yield within("seconds for --help", min(_command_seconds(new, "--help") for _ in range(5)), high=0.5)
        runs = [partial(_command_seconds, folder, "run", "configs/base.yaml") for folder in (old, new)]
        first_then, first_now = in_turns(*(partial(run, is_first=True) for run in runs), rounds=3)
        yield measured("a first run of the base case, which compiles: seconds", first_now)
        yield within("as a share of the first release's", first_now / first_then, high=1)
        in_turns(*runs, rounds=1)
        then, now = in_turns(*runs, rounds=7)
        yield measured("a later run: seconds", now)
        yield within("as a share of the first release's", now / then, high=0.5)
        insurer = partial(_command_seconds, new, "run", "configs/insurer.yaml", *_FEW_PATHS)
        first, _, later = insurer(is_first=True), insurer(), insurer()
        yield measured("a first run of the insurer: seconds of compiling", first - later)
        yield within(
            "over the first release's first run of the base case", (first - later) / first_then, high=2
        )


def bench_sweep_memory():
    def peak(points):
        tiny = {"method": "nested", "outer": 64, "inner": 2, "time_zero": 64}
        sweep = {"grid": {"business.fee": [0.0002 * (1 + point) for point in range(points)]}}
        with tempfile.TemporaryDirectory() as folder:
            config = write_book(folder, "annuities", 10_000, estimators=[tiny], sweep=sweep)
            return peak_megabytes(sys.executable, "-m", "nestedscr", "run", config, "--out", folder)

    few, many = peak(10), peak(100)
    yield measured("a sweep of 10 points on 10,000 annuities: peak MB", few)
    yield within("of 100 points, as a ratio", many / few, high=1.2)


class _Recording:
    """Computes each map once, and keeps its tasks and results."""

    def __init__(self, executor):
        self.executor, self.maps = executor, []

    def map(self, model, tasks):
        tasks = list(tasks)
        self.maps.append((tasks, list(self.executor.map(model, tasks))))
        return iter(self.maps[-1][1])


class _Replaying:
    def __init__(self, maps):
        self.results = (result for _, results in maps for result in results)

    def map(self, model, tasks):
        return (next(self.results) for _ in tasks)


def bench_checkpoints():
    """Timed apart from the simulation, whose own time varies by more than they cost."""
    model, recording = BASE.projection(), _Recording(Threads(2))
    model.warm_up()
    plain = seconds(lambda: Nested(**SIZES).estimate(Simulation(model, 1, recording), Target()))

    def checkpoint(folder):
        executor = Checkpointed(_Replaying(recording.maps), Path(folder, "checkpoints"))
        for tasks, _ in recording.maps:
            list(executor.map(model, tasks))
            executor.save()
        executor.discard()

    with tempfile.TemporaryDirectory() as name:
        cost = seconds(lambda: checkpoint(name), 3)
    yield within("checkpointing every task of the base case: percent of its time", 100 * cost / plain, high=5)
