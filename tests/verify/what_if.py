"""The errors that `stress` and `monitor` state, against closed forms and full recalculation."""

import math
import tempfile
from pathlib import Path

import numpy as np

import nestedscr
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.execution.executor import Threads
from nestedscr.what_if.changes import OwnFundsChanges
from nestedscr.what_if.recalculation import error_of_scr_change
from nestedscr.what_if.situation import Situation
from nestedscr.workflows.recalculating import recalculator_of
from tests.verify.figures import agrees, measured, shared_folder, within
from tests.what_if_cases import put_config, put_position


def _situation(config):
    return Situation(config.market, config.business)


def check_errors_of_changes():
    """Errors from 16 or 32 parts cover 93% or 94% at 1.96, which 200 seeds cannot tell from 91%."""
    config = load(RunConfig, put_config()).config
    base, exact = _situation(config), np.subtract(put_position(90), put_position())
    fallen, scores = base.after({"equity": -0.1}), []
    for seed in range(1, 1001):
        change, error = OwnFundsChanges(base, seed, Threads()).precise(fallen)
        before, after = (recalculator_of(config, seed)(each, Threads()) for each in (base, fallen))
        scr_score = (after["scr"] - before["scr"] - exact[1]) / error_of_scr_change(before, after)
        scores.append(((change - exact[0]) / error, scr_score))
    for name, covered in zip(("own funds", "the SCR"), (np.abs(scores) < 1.96).mean(axis=0), strict=True):
        yield within(f"the put, equity -10%: coverage of the change in {name}", covered, 0.91, 0.99)


def check_insurers_stresses():
    overrides = {"estimators": [{"method": "auto", "budget": 40_000}], "report": False}
    stresses = {"equity": {"equity": -0.39}, "property": {"property": -0.25}, "mild": {"equity": -0.1}}
    case = shared_folder() / "cases/insurer.yaml"
    with tempfile.TemporaryDirectory() as folder:
        run = nestedscr.stress(case, folder, overrides=overrides | {"stresses": stresses}, workers=1)
        rows = run.figures("stresses")["stresses"]
    for name, loss, error in (("equity", 30.81, 0.02), ("property", 10.87, 0.01)):
        change, ours = (rows[name][f"own_funds_change{end}"] for end in ("", "_standard_error"))
        yield agrees(f"the insurer: net loss on {name}", -change, loss, error, ours)
    mild = rows["mild"]
    independent = math.hypot(rows["base"]["scr_standard_error"], mild["scr_standard_error"])
    ratio = mild["scr_change_standard_error"] / independent
    yield measured("equity -10%: error of the change in the SCR over two independent runs'", ratio)
    base = _situation(load(RunConfig, case).config)
    fallen, changes = base.after({"equity": -0.1}), OwnFundsChanges(base, 1, Threads())
    paths = changes.revaluer.first_paths
    alone = [OwnFundsChanges(each, 1, Threads()).revaluer.base(paths).own_funds for each in (base, fallen)]
    ratio = changes.on_paths(fallen, paths).standard_error / math.hypot(
        *(each.standard_error for each in alone)
    )
    yield within("equity -10%: the same for own funds, on equal paths", float(ratio), high=0.5)


def check_insurers_monitor():
    case = shared_folder() / "cases/insurer.yaml"
    overrides = {"estimators": [{"method": "auto", "budget": 40_000}], "report": False, "allocation": False}
    config = load(RunConfig, case, overrides).config
    with tempfile.TemporaryDirectory() as folder:
        run = nestedscr.run(case, folder, overrides=overrides | {"monitor": True}, workers=1)
        ranges = run.figures("monitor_proxies")["ranges"]
        moves = np.random.default_rng(1).uniform(*np.array(list(ranges.values())).T, (30, len(ranges)))
        lines = [
            f"{np.datetime64('2026-01-01') + day},{','.join(map(str, row))}" for day, row in enumerate(moves)
        ]
        table = Path(folder, "moves.csv")
        table.write_text("\n".join([f"date,{','.join(ranges)}", *lines]))
        dates = nestedscr.monitor(run, table, folder).table("dates").to_pylist()
    misses = []
    for number, (row, each) in enumerate(zip(dates, moves.tolist(), strict=True), 1000):
        exact = recalculator_of(config, number)(
            _situation(config).after(dict(zip(ranges, each, strict=True))), Threads()
        )
        misses.append(100 * (row["solvency_ratio"] - exact["own_funds"] / exact["scr"]))
    yield within(
        "30 fresh moves: mean absolute miss of the ratio, in points", np.mean(np.abs(misses)), high=2
    )
    # Both are root mean squares of few misses, so their ratio is within these bounds 99 times in 100.
    ratio = np.sqrt(np.mean(np.square(misses))) / (100 * dates[0]["solvency_ratio_standard_error"])
    yield within("their root mean square over the stated error", ratio, 0.6, 1.7)
