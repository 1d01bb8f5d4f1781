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
from nestedscr.what_if.differences import error_of_scr_change
from nestedscr.what_if.situation import Situation
from nestedscr.workflows.recalculating import recalculator_of
from tests.verify.figures import agrees, shared_folder, within
from tests.what_if_cases import curved_config, curved_scr, put_config, put_position


def _situation(config):
    return Situation(config.market, config.business)


def check_errors_of_changes_in_own_funds():
    """Errors from 16 or 32 parts cover 93% or 94% at 1.96, which 200 seeds cannot tell from 91%."""
    base = _situation(load(RunConfig, put_config()).config)
    fallen, exact = base.after({"equity": -0.1}), put_position(90)[0] - put_position()[0]
    found = np.array([OwnFundsChanges(base, seed, Threads()).precise(fallen) for seed in range(1, 1001)])
    covered = np.mean(np.abs(found[:, 0] - exact) < 1.96 * found[:, 1])
    yield within("the put, equity -10%: coverage of the change in own funds", covered, 0.91, 0.99)


def check_errors_of_changes_in_the_scr():
    """The last move takes the tail so far that the stress needs scenarios of its own."""
    cases = [
        ("the put", put_config(), "equity", {-0.1: put_position(90)[1] - put_position()[1]}),
        (
            "a curved company",
            curved_config(),
            "a",
            {move: curved_scr(move) - curved_scr() for move in (0.5, -1.5)},
        ),
    ]
    for name, given, risk, exact in cases:
        config, covered = load(RunConfig, given).config, dict.fromkeys(exact, 0)
        base = _situation(config)
        for seed in range(1, 201):
            before, following = recalculator_of(config, seed).lead(base, Threads())
            for move, change in exact.items():
                after = following(base.after({risk: move}), Threads())
                miss = after["scr"] - before["scr"] - change
                covered[move] += abs(miss) < 1.96 * error_of_scr_change(before, after)
        for move, count in covered.items():
            yield within(
                f"{name}, {risk} {move:+}: coverage of the change in the SCR", count / 200, 0.91, 0.99
            )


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
    yield within("equity -10%: error of the change in the SCR over two independent runs'", ratio, high=0.5)
    base = _situation(load(RunConfig, case).config)
    fallen, changes = base.after({"equity": -0.1}), OwnFundsChanges(base, 1, Threads())
    paths = changes.revaluer.first_paths
    alone = [OwnFundsChanges(each, 1, Threads()).revaluer.base(paths).own_funds for each in (base, fallen)]
    ratio = changes.on_paths(fallen, paths).standard_error / math.hypot(
        *(each.standard_error for each in alone)
    )
    yield within("equity -10%: the same for own funds, on equal paths", float(ratio), high=0.5)


def check_insurers_monitor():
    """Both sides run on fewer paths than the default tolerance takes, which only adds to the misses."""
    case = shared_folder() / "cases/insurer.yaml"
    overrides = {"estimators": [{"method": "auto", "budget": 100_000}], "report": False, "allocation": False}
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
