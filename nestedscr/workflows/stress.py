"""`stress`: the position after each of a config's stresses, with sensitivities and a reverse stress test."""

from functools import partial
from typing import Any

import pyarrow as pa

from nestedscr.cautions import Caution
from nestedscr.config.loading import Loaded, Overrides, Source, load
from nestedscr.config.market_config import input_warnings
from nestedscr.config.run_config import RunConfig
from nestedscr.execution.executor import Executor
from nestedscr.execution.lanes import side_by_side
from nestedscr.numerics.ratios import solvency_ratio
from nestedscr.store.stored import StoredRun
from nestedscr.what_if.changes import OwnFundsChanges
from nestedscr.what_if.differences import (
    Measured,
    error_of_ratio,
    error_of_scr_change,
    ratio_change,
    unpaired_own_funds_change,
)
from nestedscr.what_if.recalculation import Figures, leading
from nestedscr.what_if.reverse import FARTHEST, reverse_stress
from nestedscr.what_if.sensitivities import sensitivities
from nestedscr.what_if.situation import Moves, Situation
from nestedscr.what_if.stored_proxy import POSITION
from nestedscr.what_if.stresses import BASE, situations
from nestedscr.workflows.folder import Folder
from nestedscr.workflows.model_record import write_model
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.recalculating import recalculate_after_first, recalculator_of
from nestedscr.workflows.simulating import Work, simulate_and_store
from nestedscr.workflows.steps import Clock, Steps
from nestedscr.workflows.trial import try_config

Stressed = dict[str, tuple[Moves, Situation]]


def stress(
    config: Source,
    out: Folder = "runs",
    *,
    overrides: Overrides = (),
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> StoredRun:
    """Recalculate a run's config after each of its `stresses`, and return the run that it stores under `out`.

    The figures are in `figures("stresses")` and `table("stresses")`.
    """
    loaded = load(RunConfig, config, overrides)
    return simulate_and_store("stress", loaded, prepare, out, workers, cluster, progress)


def prepare(loaded: Loaded[RunConfig]) -> Work:
    config = loaded.config
    try_config(loaded)
    adjusted = config.capital is not None and config.capital.risk_corrected_spread is not None
    base = Situation(config.market, config.business, has_own_adjustment=adjusted)
    with loaded.document.locating():
        stressed, warnings = situations(config.stresses or "standard", base)
        for key in ("sensitivities", "reverse_stress"):
            if getattr(config, key):  # Both move prices, which a user's class may be unable to follow.
                base.after({"equity": -0.01}).model()
    return partial(_carry_out, config, {BASE: ({}, base), **stressed}, [*input_warnings(loaded), *warnings])


def _carry_out(config: RunConfig, stressed: Stressed, warnings: list[Caution], steps: Steps) -> None:
    writer = steps.writer
    writer.warn(*warnings)
    write_model(writer, config)
    base = stressed[BASE][1]
    # A stress that moves nothing is the base itself.
    moved = {
        name: situation for name, (_, situation) in stressed.items() if name == BASE or situation is not base
    }
    found = recalculate_after_first(steps, "stress", recalculator_of(config), moved)
    steps.progress.begin("own funds", 1.0, 1.0)
    changes = steps.once("own-funds", partial(_own_funds_changes, moved, config.seed))
    rows = {
        name: _row(moves, found[BASE], found.get(name, found[BASE]), *changes.get(name, (0.0, 0.0)))
        for name, (moves, _) in stressed.items()
    }
    figures: dict[str, Any] = {"stresses": rows, "amounts": base.risks_in_amounts}
    writer.write_table("stresses", _table(rows))
    if config.sensitivities:
        steps.progress.begin("sensitivities", 1.0, 1.0)
        figures["sensitivities"] = steps.once(
            "sensitivities",
            lambda executor, _: sensitivities(base, OwnFundsChanges(base, config.seed, executor)),
        )
        writer.write_table("sensitivities", pa.Table.from_pylist(figures["sensitivities"]))
    if config.reverse_stress is not None:
        figures["reverse_stress"] = _reverse(config, base, found[BASE], steps)
    writer.write_figures("stresses", figures)


def _own_funds_changes(
    moved: dict[str, Situation], seed: int, executor: Executor, _: Clock
) -> dict[str, Any]:
    changes, names = OwnFundsChanges(moved[BASE], seed, executor), [name for name in moved if name != BASE]
    return dict(
        zip(names, side_by_side([partial(changes.precise, moved[name]) for name in names]), strict=True)
    )


def _row(moves: Moves, base: Figures, after: Figures, change: float, change_error: float) -> dict[str, Any]:
    """Own funds are the base's plus the change, which is far more precise than a valuation of its own."""
    own_funds, scr, scr_error = base["own_funds"] + change, after["scr"], after["scr_standard_error"]
    base_error = base["own_funds_standard_error"]
    own_funds_error = None if base_error is None else (base_error**2 + change_error**2) ** 0.5
    row = {
        "moves": dict(moves),
        "own_funds": own_funds,
        "own_funds_standard_error": own_funds_error,
        "scr": scr,
        "scr_standard_error": scr_error,
        "solvency_ratio": solvency_ratio(own_funds, scr),
        "solvency_ratio_standard_error": error_of_ratio(own_funds, own_funds_error, scr, scr_error),
        **_changes(base, after, (change, change_error)),
    }
    if position := after["position"]:
        changes = _changes(base["position"], position, unpaired_own_funds_change(base["position"], position))
        row |= {f"{POSITION}{name}": value for name, value in (position | changes).items()}
    return row


def _changes(base: Figures, after: Figures, own_funds: Measured) -> dict[str, float | None]:
    scr = after["scr"] - base["scr"], error_of_scr_change(base, after)
    levels = (base["own_funds"], base["scr"]), (base["own_funds"] + own_funds[0], after["scr"])
    changes = {
        "own_funds": own_funds,
        "scr": scr,
        "solvency_ratio": ratio_change(*levels, own_funds[1], scr[1]),
    }
    return {
        key: figure
        for name, measured in changes.items()
        for key, figure in zip((f"{name}_change", f"{name}_change_standard_error"), measured, strict=True)
    }


def _table(rows: dict[str, dict[str, Any]]) -> pa.Table:
    figures = [name for name in rows[BASE] if name != "moves"]
    columns = {name: pa.array([row[name] for row in rows.values()], pa.float64()) for name in figures}
    return pa.table({"name": list(rows), **columns})


def _reverse(config: RunConfig, base: Situation, today: Figures, steps: Steps) -> dict[str, Any] | None:
    level, position = config.reverse_stress or 0.0, leading(today)

    def search(executor: Executor, _: Clock) -> dict[str, Any] | None:
        changes = OwnFundsChanges(base, config.seed, executor)
        found = reverse_stress(
            level, base, today, changes, partial(recalculator_of(config), executor=executor)
        )
        if found is None:
            return None
        after = found.pop("figures")
        return {
            "level": level,
            **found,
            **_row(found["moves"], today, after, *changes.precise(base.after(found["moves"]))),
        }

    steps.progress.begin("reverse stress", 1.0, 1.0)
    is_above = position["own_funds"] > level * position["scr"]
    found: dict[str, Any] | None = steps.once("reverse", search) if is_above else None
    if found is None or not found["is_met"]:
        if not is_above:
            reason = "the solvency ratio is no higher than that today"
        elif found is None:
            reason = f"none within {FARTHEST:g} standard deviations does"
        else:
            reason = "the search did not settle, and shows the last scenario that it tried"
        steps.writer.warn(
            Caution(
                "no_reverse_stress", f"no scenario was found that takes the ratio to {level:.1%}: {reason}"
            )
        )
    return found
