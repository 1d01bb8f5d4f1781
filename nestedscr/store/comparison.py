"""What changed between two stored runs, and whether their results moved."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath
from statistics import NormalDist
from typing import Any

import numpy as np
import pyarrow as pa

from nestedscr.errors import InputError
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.store.pairing import JUDGED, Pair, pair_rows
from nestedscr.store.repeats import Group, swept_keys
from nestedscr.store.stored import StoredRun
from nestedscr.store.swept import identity

LEAST_THRESHOLD = 3.2
"""Standard errors of the difference. Chance exceeds it once in 700; a shift of 6 misses it once in 400."""
FALSE_ALARMS = 0.005
"""With many rows the threshold rises, so that chance fails the whole comparison no more often than this."""

_CURVE_FILE = "market.rates.curve.file"


@dataclass(frozen=True)
class RunDifference:
    key: str
    first: Any
    second: Any


@dataclass(frozen=True)
class Movement:
    label: str
    figure: str
    first: float
    second: float
    standard_error: float | None
    """Of the difference."""
    allowed: float
    moved: bool


@dataclass(frozen=True)
class Comparison:
    criterion: str
    config: list[RunDifference]
    inputs: list[RunDifference]
    versions: list[RunDifference]
    results: list[Movement]
    mismatches: list[str]
    """Rows that only one run has and, when bits are compared, the files that differ."""

    @property
    def differs(self) -> bool:
        """Only results count: a change of config, inputs or versions is reported, and is no failure."""
        return bool(self.mismatches) or any(movement.moved for movement in self.results)


def compare(
    first: StoredRun, second: StoredRun, tolerance: float | None = None, exact: bool = False
) -> Comparison:
    """`tolerance` is a share of the first run's figure, and takes the place of the Monte Carlo error."""
    _check(first, second, exact)
    pairs, mismatches = pair_rows(first, second) if first.kind == "run" else ([], [])
    if exact:
        scope = "" if _release(first) == _release(second) else ", in what both releases store"
        criterion, tolerance = f"equal bits, times aside{scope}", 0.0
        mismatches += _unequal_files(first, second)
    elif tolerance is not None:
        criterion = f"a tolerance of {100 * tolerance:g}%"
    else:
        criterion = f"Monte Carlo error, at {_threshold(len(pairs)):.1f} standard errors of the difference"
    return Comparison(
        criterion,
        config=_changes(first.config, second.config),
        inputs=_changes(_inputs(first), _inputs(second)),
        versions=_changes(_software(first), _software(second)),
        results=judge(pairs, tolerance),
        mismatches=mismatches,
    )


def judge(pairs: list[Pair], tolerance: float | None = None) -> list[Movement]:
    """Whether the figures of each labelled pair of rows moved."""
    threshold = _threshold(len(pairs))
    return [movement for pair in pairs for movement in _movements(*pair, threshold, tolerance)]


def _threshold(rows: int) -> float:
    return max(LEAST_THRESHOLD, NormalDist().inv_cdf(1 - FALSE_ALARMS / 2 / max(rows, 1)))


def _check(first: StoredRun, second: StoredRun, exact: bool) -> None:
    for run in (first, second):
        if run.status != "complete":
            raise InputError(f"the run in {run.folder} is {run.status}; only complete runs can be compared")
        run.refuse_damage(*_data_files(run))
    if first.kind != second.kind:
        raise InputError(f"one folder was made by `{first.kind}` and the other by `{second.kind}`")
    if first.kind != "run" and not exact:
        raise InputError(f"folders made by `{first.kind}` can be compared only with --exact")


def _movements(
    label: str, first: Group, second: Group, threshold: float, tolerance: float | None
) -> Iterator[Movement]:
    """The SCR's standard error includes that of own funds today, and so serves as its bound."""
    errors = first.standard_error, second.standard_error
    error = None if errors[0] is None or errors[1] is None else math.hypot(errors[0], errors[1])
    for figure in JUDGED:
        before, after = first.mean(figure) or 0.0, second.mean(figure) or 0.0
        if tolerance is None:
            allowed = max(threshold * (error or 0.0), ROUNDING * abs(first.mean("own_funds") or 0.0))
        else:
            allowed = tolerance * abs(before)
        yield Movement(label, figure, before, after, error, allowed, abs(after - before) > allowed)


def _inputs(run: StoredRun) -> dict[str, str]:
    return {
        each["key"]: f"{PurePath(each['copy']).name} ({each['sha256'][:12]})"
        for each in run.manifest["inputs"]
    }


def _software(run: StoredRun) -> dict[str, str]:
    return run.manifest["versions"] | run.manifest["platform"]


def _changes(first: Any, second: Any) -> list[RunDifference]:
    ours, theirs = dict(_flatten(first)), dict(_flatten(second))
    return [
        RunDifference(key, ours.get(key), theirs.get(key))
        for key in ours | theirs
        if ours.get(key) != theirs.get(key)
    ]


def _flatten(value: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flatten(item, (*key, str(name)))
    else:
        yield ".".join(key), value


def _data_files(run: StoredRun) -> list[str]:
    """The model's summary is a description of the inputs, and no result."""
    names = (name for name in run.manifest["outputs"] if name != "model.json")
    return [name for name in names if name.endswith((".parquet", ".json", ".csv"))]


def _unequal_files(first: StoredRun, second: StoredRun) -> Iterator[str]:
    """A later release may add files, columns and keys, so two releases are compared in what both store."""
    is_one_release = _release(first) == _release(second)
    for name in dict.fromkeys([*_data_files(first), *_data_files(second)]):
        if not (first.has(name) and second.has(name)):
            if is_one_release:
                yield f"only the {'first' if first.has(name) else 'second'} run has {name}"
        elif first.manifest["outputs"][name] != second.manifest["outputs"][name]:
            ours, theirs = _bits(first, name), _bits(second, name)
            compared = ours | theirs if is_one_release else [part for part in ours if part in theirs]
            if parts := [part for part in compared if ours.get(part) != theirs.get(part)]:
                yield f"{name} differs in {', '.join(parts[:6])}" + (", ..." if len(parts) > 6 else "")


def _release(run: StoredRun) -> list[str | None]:
    return [run.manifest["versions"].get(name) for name in ("nestedscr", "source")]


def _json_bits(value: object) -> str:
    """A default of 0 reads back from a stored config as 0.0, and is the same figure."""
    return json.dumps(float(value) if type(value) is int and float(value) == value else value)


def _bits(run: StoredRun, name: str) -> dict[str, object]:
    """A file's content by column or key, without times, spellings, and what the writing library adds."""
    stem, _, suffix = name.rpartition(".")
    parts: dict[str, object] = {"content": run.manifest["outputs"][name]}
    if suffix == "parquet":
        table = run.table(stem)
        parts = {column: _column_bits(table[column]) for column in table.column_names}
        if stem == "results":
            parts |= {
                key: list(map(identity, table[key].to_pylist())) for key in swept_keys(run) if key in parts
            }
    elif suffix == "json":
        figures = run.figures(stem)
        # The notes and warnings in details.json only put the same figures in words.
        figures = [row["details"] for row in figures] if stem == "details" else figures
        parts = {key: _json_bits(value) for key, value in _flatten(figures)}
        if stem == "calibration" and _CURVE_FILE in parts:
            # The path leads from the config's folder, so the file's content stands for it.
            inputs = run.manifest["inputs"]
            parts[_CURVE_FILE] = [each["sha256"] for each in inputs if each["key"] == "rates.curve.file"]
    # A point's label is its swept values as they were typed; the results hold the values themselves.
    return {part: bits for part, bits in parts.items() if not part.endswith(("seconds", "point_label"))}


def _column_bits(column: pa.ChunkedArray) -> object:
    values = column.to_numpy()
    return column.to_pylist() if values.dtype == np.object_ else values.tobytes()
