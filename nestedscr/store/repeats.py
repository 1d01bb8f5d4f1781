"""The rows of a run, with its repeats taken together."""

import math
import statistics
from dataclasses import dataclass

from nestedscr.store.stored import Row, StoredRun


@dataclass(frozen=True)
class Group:
    """One estimator at one sweep point, over all repeats."""

    name: str
    point: int
    settings: dict[str, object]
    """The values of the swept keys."""
    rows: list[Row]

    def mean(self, column: str) -> float | None:
        values = [row[column] for row in self.rows]
        return None if None in values else statistics.fmean(values)

    def total(self, column: str) -> float:
        return float(sum(row[column] for row in self.rows))

    @property
    def spread(self) -> float | None:
        """The standard deviation of the SCR over the repeats."""
        return statistics.stdev(row["scr"] for row in self.rows) if len(self.rows) > 1 else None

    @property
    def standard_error(self) -> float | None:
        """Of the mean SCR, from the errors that the repeats report."""
        errors = [row["standard_error"] for row in self.rows]
        return None if None in errors else math.hypot(*errors) / len(errors)


def swept_keys(run: StoredRun) -> list[str]:
    return [path for values in (run.config.get("sweep") or {}).values() for path in values or ()]


def changed_keys(run: StoredRun) -> list[str | None]:
    """Of a `one_at_a_time` sweep, by point; empty for any other run. The first point changes none."""
    values = (run.config.get("sweep") or {}).get("one_at_a_time") or {}
    return [None, *(key for key, choices in values.items() for _ in choices)] if values else []


def groups(run: StoredRun) -> list[Group]:
    found: dict[tuple[int, str], Group] = {}
    swept = swept_keys(run)
    for row in run.results.to_pylist():
        key = row.get("point", 0), row["name"]
        settings = {path: row[path] for path in swept}
        found.setdefault(key, Group(row["name"], key[0], settings, [])).rows.append(row)
    return list(found.values())
