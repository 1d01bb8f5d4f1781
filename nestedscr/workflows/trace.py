"""`trace`: replay one of nested simulation's paths, and write it as a table."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from nestedscr.cautions import Caution
from nestedscr.config.loading import Overrides, Source, load
from nestedscr.config.market_config import input_warnings
from nestedscr.config.run_config import RunConfig
from nestedscr.diagnostics.trace import Row, trace
from nestedscr.errors import InputError
from nestedscr.estimators.nested import Nested
from nestedscr.numerics.kernels import on_compile
from nestedscr.numerics.sobol import MAX_POINTS
from nestedscr.parameters import MAX_PATHS_PER_SCENARIO, MAX_SCENARIOS, Integer
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.simulation import TODAYS_SCRAMBLINGS, Simulation
from nestedscr.simulation.tasks import Plan
from nestedscr.store.files import write_atomically
from nestedscr.workflows.flags import flag_value
from nestedscr.workflows.out_file import check_out_file, encode_csv
from nestedscr.workflows.progress import Progress

_Scenario = Annotated[Integer, Field(ge=0, lt=MAX_SCENARIOS)]
_Path = Annotated[Integer, Field(ge=0, lt=MAX_PATHS_PER_SCENARIO)]


def write_trace(
    config: Source,
    out: Path,
    *,
    overrides: Overrides = (),
    scenario: int | str | None = None,
    path: int | str = 0,
    time_zero: bool = False,
    policies: Sequence[str] = (),
    estimator: str | None = None,
    decimal_comma: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write a row for each year, and return the rows with what they are of."""
    if time_zero and scenario is not None:
        raise InputError("a time-zero path has no outer scenario; give either --time-zero or --scenario")
    number = None if time_zero else flag_value("--scenario", _Scenario, scenario or 0)
    inner_path = flag_value("--path", _Path, path)
    loaded = load(RunConfig, config, overrides)
    subject, out = loaded.config, out.expanduser()
    check_out_file(out, (".csv",), overwrite, loaded.document.sightings)
    nested = _nested(subject, estimator)
    _refuse_beyond_files(subject, scenario, inner_path)
    if subject.market.stored_paths is not None:
        nested, number, time_zero = None, None, True
    with loaded.document.locating():
        model = Projection(subject.market, subject.business)
    simulation, shape = Simulation(model, subject.seed), model.shape(time_zero)
    is_sobol = nested is not None and nested.sampling == "sobol"
    directions = brownian_directions(shape) if is_sobol else None
    plan = Plan(np.zeros(shape.years), nested is not None and nested.antithetic, directions)
    draw, mirrored = divmod(inner_path, plan.pair)
    runs = (
        _sobol_draw(nested, plan, draw, time_zero)
        if nested and is_sobol
        else Runs.from_today(np.full(1, 1), draw)
    )
    with on_compile((progress or Progress()).compiling):
        if number is not None:
            chosen = simulation.scenarios(1, "outer", number)
            runs = replace(runs, scenarios=chosen.numbers, shocks=chosen.shocks)
        noise = plan.noise(model, simulation.key("time_zero" if time_zero else "inner"), runs)
        traced = trace(model, noise, bool(mirrored), policies)
    write_atomically(out, _as_csv(traced.rows, decimal_comma))
    warnings = input_warnings(loaded)
    if any(
        isinstance(cell, float) and not math.isfinite(cell) for row in traced.rows for cell in row.values()
    ):
        sentence = "some figures on this path are not finite numbers; a run would stop at it"
        warnings.append(Caution("path_not_finite", sentence))
    return {
        "file": str(out.absolute()),
        "seed": subject.seed,
        "scenario": number,
        "path": inner_path,
        "own_funds": traced.own_funds,
        "years": traced.rows,
        **subject.notices(warnings),
    }


def _refuse_beyond_files(config: RunConfig, scenario: int | str | None, path: int) -> None:
    stored, outer = config.market.stored_paths, config.market.outer_set
    if stored is not None and scenario is not None:
        raise InputError(
            "--scenario: a risk-neutral set has no outer scenarios; choose one of it with --path"
        )
    if stored is not None and path >= stored.count:
        raise InputError(f"--path: `market.scenarios` has the paths 0 to {stored.count - 1:,}")
    if outer is not None and flag_value("--scenario", _Scenario, scenario or 0) >= outer.count:
        raise InputError(f"--scenario: `market.outer_scenarios` has the scenarios 0 to {outer.count - 1:,}")


def _nested(config: RunConfig, name: str | None) -> Nested | None:
    """The estimator whose pairs and sampling the path follows."""
    named = {each.name: each for each in config.estimators if isinstance(each, Nested)}
    if name is not None and name not in named:
        has = f"it has {', '.join(map(repr, named))}" if named else "it has none"
        raise InputError(f"--estimator {name}: the config has no `nested` estimator of that name; {has}")
    return next(iter(named.values()), None) if name is None else named[name]


def _sobol_draw(nested: Nested, plan: Plan, draw: int, time_zero: bool) -> Runs:
    """A Sobol' path is a point of a scrambling, and which one depends on how many paths there are."""
    paths, sections = (nested.time_zero, 1) if time_zero else (nested.inner, nested.jackknife or 1)
    if paths is None:
        raise InputError(
            "Sobol' paths depend on the sizes, which a budget's pilot chooses; "
            "give the estimator the `outer`, `inner` and `time_zero` that the run shows"
        )
    if draw >= paths // plan.pair:
        raise InputError(f"--path: with Sobol' points there are only the paths 0 to {paths - 1:,}")
    size = paths // plan.pair // sections
    least = TODAYS_SCRAMBLINGS if time_zero else -(-plan.scramblings // sections)
    scramblings = min(max(least, -(-size // MAX_POINTS)), size)
    offsets = Runs.from_today(np.full(1, size), draw // size * size).split(np.full(1, scramblings)).offsets
    first = int(offsets[offsets <= draw][-1])
    return replace(Runs.from_today(np.full(1, 1), first), skipped=np.full(1, draw - first))


def _as_csv(rows: list[Row], decimal_comma: bool) -> bytes:
    """Users' names stand only after a prefix of ours, so no heading can be taken for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if decimal_comma else ",")
    writer.writerow(rows[0])
    mark = "," if decimal_comma else "."
    for row in rows:
        writer.writerow(
            repr(cell + 0.0).replace(".", mark) if isinstance(cell, float) else cell for cell in row.values()
        )
    return encode_csv(text.getvalue())
