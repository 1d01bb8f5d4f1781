"""What the standard stresses cost in runs, and a year of monitoring against `show`."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import nestedscr
from benchmarks.measure import in_turns, seconds
from tests.running import COMMAND, ROOT
from tests.verify.figures import shared_folder, within


def bench_standard_stresses():
    case = shared_folder() / "cases/insurer.yaml"
    with tempfile.TemporaryDirectory() as folder:
        run, stress = (
            partial(each, case, folder, overrides={"report": False})
            for each in (nestedscr.run, nestedscr.stress)
        )
        run()
        stored = []
        runs = seconds(lambda: stored.append(stress())) / seconds(run)
        count = len(stored[0].figures("stresses")["stresses"]) - 1
    yield within(f"the insurer's {count} standard stresses, in runs", runs, high=count)


def bench_monitor():
    with tempfile.TemporaryDirectory() as folder:
        run = nestedscr.run(ROOT / "configs/monitor.yaml", folder)
        moves = np.random.default_rng(1).uniform(-0.005, 0.005, (365, 2))
        lines = [
            f"{np.datetime64('2026-01-01') + day},{equity},{rates}"
            for day, (equity, rates) in enumerate(moves)
        ]
        table = Path(folder, "moves.csv")
        table.write_text("\n".join(["date,equity,rates", *lines]))

        def timer(*words):
            command = [*COMMAND, *map(str, words), "--out", folder]
            return partial(seconds, partial(subprocess.run, command, check=True, capture_output=True))

        monitor, show = in_turns(timer("monitor", run.folder, table), timer("show", run.folder), rounds=5)
    yield within("a year of dates, over `show`", monitor / show, high=2)
