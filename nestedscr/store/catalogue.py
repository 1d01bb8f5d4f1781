"""Finding stored runs."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.store.files import safe_name
from nestedscr.store.manifest import MANIFEST
from nestedscr.store.stored import Row, StoredRun, load_run

_RUN_FOLDER = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]+")
_CAPITAL_FIGURES = (
    "rules",
    "own_funds",
    "scr",
    "scr_standard_error",
    "solvency_ratio",
    "solvency_ratio_standard_error",
    "complete",
)


@dataclass(frozen=True)
class Entry:
    """A run folder, with what is wrong with it if it cannot be read."""

    folder: Path
    run: StoredRun | None
    results: list[Row]
    problem: str | None = None
    capital: Row | None = None
    """The position with the run's lowest ratio, if that is one of a `capital` section."""
    listed_row: int | None = None
    """The index in `results` of the row that has the lowest ratio, or that feeds `capital`."""

    @property
    def name(self) -> str:
        return self.run.name if self.run else self.folder.parent.name

    @property
    def status(self) -> str:
        return self.run.status if self.run and not self.problem else "damaged"

    def as_json(self) -> dict[str, object]:
        return {
            "run": str(self.folder.absolute()),
            "name": self.name,
            "kind": self.run.kind if self.run else None,
            "status": self.status,
            "started": self.run.manifest["started"] if self.run else None,
            "breaches": self.run.breaches if self.run else [],
            "problem": self.problem,
            "results": self.results,
            "capital": self.capital,
            "listed_row": self.listed_row,
        }


def list_runs(out: Path, name: str | None = None) -> list[Entry]:
    """The runs under `out`, or those of one name, each name's oldest first."""
    if name is None:
        folders = [*_run_folders(out), *(run for group in _subfolders(out) for run in _run_folders(group))]
        entries = [_entry(folder) for folder in folders]
    else:
        entries = _named(out, name)
    return sorted(entries, key=lambda entry: (entry.name, _age(entry)))


def find_run(reference: str, out: Path, warn: Callable[[Caution], None]) -> StoredRun:
    """A run by its folder; or, given a name or a name's folder, the last of its runs to be completed."""
    if is_run(Path(reference)):
        return load_run(reference)
    return load_run(last_completed(_required(out, reference), reference, warn).folder)


def find_last(reference: str, out: Path) -> Path:
    """A run's folder; or, given a name, that of the last run to start, finished or not."""
    return Path(reference) if is_run(Path(reference)) else _last(_required(out, reference)).folder


def last_completed(entries: list[Entry], name: str, warn: Callable[[Caution], None]) -> Entry:
    """The run that a name stands for.

    A damaged run is never passed over for an older one, which would give yesterday's figures for today's.
    An unfinished one is, with a warning.
    """
    finished = [entry for entry in entries if entry.status in ("complete", "damaged")]
    if not finished:
        raise InputError(f"{name} has no complete run; `nestedscr list` shows the folders of unfinished ones")
    chosen = _last(finished)
    if (last := _last(entries)) is not chosen:
        sentence = f"the newest run, {last.folder}, is {last.status}, so an earlier one is used"
        warn(Caution("older_run", sentence))
    return chosen


def last_started(paths: Iterable[Path], kind: str) -> Path:
    """Of the run folders among the paths, the last that the command `kind` began, however it ended."""
    return _last([_entry(path) for path in paths if is_run(path)], kind).folder


def _last(entries: list[Entry], kind: str = "run") -> Entry:
    """The last to start. A run of that command, or one too damaged to tell, goes before those of others."""
    return max([entry for entry in entries if not entry.run or entry.run.kind == kind] or entries, key=_age)


def _required(out: Path, name: str) -> list[Entry]:
    if entries := _named(out, name):
        return entries
    raise InputError(f"there is no run {name}; expected a run folder, or a name that `list` shows in {out}")


def _named(out: Path, name: str) -> list[Entry]:
    entries = map(_entry, _run_folders(out / safe_name(name)))
    matching = [
        entry for entry in entries if entry.run is None or name in (entry.name, entry.folder.parent.name)
    ]
    return matching or [_entry(folder) for folder in _run_folders(Path(name))]


def _age(entry: Entry) -> str:
    return re.sub(r"[-:]", "", entry.run.manifest["started"]) if entry.run else entry.folder.name


def _entry(folder: Path) -> Entry:
    run = None
    try:
        run = load_run(folder)
        if run.kind != "run" or run.status != "complete":
            return Entry(folder, run, [])
        if faults := run.verify("results.parquet", "capital.json"):
            return Entry(folder, run, [], faults[0])
        rows = run.results.to_pylist()
        index, capital = _lowest(run, rows)
        return Entry(folder, run, rows, capital=capital, listed_row=index)
    except InputError as error:
        return Entry(folder, run, [], str(error))


def _lowest(run: StoredRun, rows: list[Row]) -> tuple[int, Row | None]:
    """Of the partial internal model's ratios, under the rules in force if known; or else of the rows' own."""
    positions = run.figures("capital")["positions"] if run.has("capital.json") else []
    tested: dict[int, list[Row]] = {}
    for one in positions:
        if one["estimator"]:
            tested.setdefault(one.get("point", 0), []).append(one)
    found: list[tuple[int, Row | None]] = []
    for index, row in enumerate(rows):
        if (here := tested.get(row.get("point", 0))) is None:
            found.append((index, None))
        elif row.get("repeat", 0) == 0:
            in_force = [one for one in here if one.get("in_force")]
            fed = (one for one in in_force or here if one["estimator"] == row["name"])
            found += [(index, {name: one[name] for name in _CAPITAL_FIGURES}) for one in fed]
    return min(found, key=lambda each: _rank(each[1] or rows[each[0]]), default=(0, None))


def _rank(figures: Row) -> float:
    """Where there is no ratio, only negative own funds are a breach."""
    if figures["solvency_ratio"] is None:
        return -math.inf if figures["own_funds"] < 0 else math.inf
    return float(figures["solvency_ratio"])


def _subfolders(folder: Path) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if not path.name.startswith(".") and path.is_dir()]
    except (OSError, ValueError):
        return []


def _run_folders(group: Path) -> list[Path]:
    return [path for path in _subfolders(group) if is_run(path)]


def is_run(path: Path) -> bool:
    try:
        return (path / MANIFEST).exists() or bool(_RUN_FOLDER.fullmatch(path.name) and path.is_dir())
    except OSError:
        return bool(_RUN_FOLDER.fullmatch(path.name))
