"""A stored run as the page reads it: never more than a bounded part, however large the run is."""

import json
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.report.words.headline import Headline, position_groups
from nestedscr.report.words.labels import PointLabels
from nestedscr.store.repeats import Group, groups
from nestedscr.store.stored import Row, StoredRun

MOST_SCENARIOS = 2**19
MOST_FEATURES = 16

_NO_FEATURES = ("scenario", "loss", "own_funds", "paths", "first_stage_loss")
_DETAILS_LETTERS = 2**23

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Result:
    """A row of results, with its entry in details.json."""

    row: Row
    details: dict[str, Any]
    notes: dict[str, dict[str, object]]
    tables: dict[str, str]
    assets: float | None


@dataclass(frozen=True)
class ScenarioLosses:
    """Outer scenarios with their losses and probabilities."""

    result: Result
    columns: Columns
    features: list[str]
    total: int
    """In the stored table."""
    all_features: int

    @property
    def losses(self) -> Array:
        return self.columns["loss"]

    @property
    def is_weighted(self) -> bool:
        return "weight" in self.columns and "weight" not in self.features

    @cached_property
    def weights(self) -> Array:
        weights = self.columns["weight"] if self.is_weighted else np.ones(self.losses.size)
        return np.asarray(weights / weights.sum())

    @cached_property
    def has_risk(self) -> bool:
        size = max(abs(self.result.row["own_funds"]), float(np.abs(self.losses).max()))
        return bool(np.ptp(self.losses) > ROUNDING * size)

    def quantiles(self, values: Array, levels: list[float]) -> Array:
        weights = self.weights if self.is_weighted else None
        return np.asarray(np.quantile(values, levels, method="inverted_cdf", weights=weights))


class Source:
    def __init__(self, run: StoredRun) -> None:
        self.run, self.config = run, run.config

    @cached_property
    def groups(self) -> list[Group]:
        return groups(self.run)

    @cached_property
    def results(self) -> list[Result]:
        """Of the first sweep point and the first repeat, which come first in the stored files."""
        rows = [group.rows[0] for group in self.groups if group.point == 0]
        pairs = zip(rows, self._details(), strict=False)
        return [
            Result(row, entry["details"], entry["notes"], entry["tables"], entry.get("assets"))
            for row, entry in pairs
        ]

    @property
    def level(self) -> float:
        return self._setting("level")

    @property
    def confidence(self) -> float:
        return self._setting("confidence")

    def _setting(self, key: str) -> float:
        """At the first point, since a sweep may change it."""
        return float(str(self.groups[0].settings.get(key, self.config[key])))

    @property
    def has_risk(self) -> bool:
        """Without any, charts of the loss would only magnify rounding error."""
        return self.scenarios is None or self.scenarios.has_risk

    @property
    def lead(self) -> Result:
        return next(result for result in self.results if result.row is self.headline.row)

    @cached_property
    def headline(self) -> Headline:
        return Headline.of(self.run, self.groups)

    @cached_property
    def swept(self) -> list[Group]:
        """What the section on a sweep shows: the position at each point, or else the estimators' results."""
        return position_groups(self.run, self.groups) or self.groups

    @cached_property
    def labels(self) -> PointLabels:
        return PointLabels(self.run, self.groups)

    @cached_property
    def capital(self) -> dict[str, Any] | None:
        return self.run.figures("capital") if self.run.has("capital.json") else None

    @cached_property
    def allocation(self) -> dict[str, Any] | None:
        return self.run.figures("allocation") if self.run.has("allocation.json") else None

    @cached_property
    def scenarios(self) -> ScenarioLosses | None:
        """The leading result's, or else those of the first that stores any."""
        for result in [self.lead, *self.results] if self.results else []:
            table = result.tables.get("scenarios")
            if table is None or "loss" not in self.names(table) or not self.size(table):
                continue
            # Another system's scenarios are equally likely, whatever its factors are called.
            own = ["loss_standard_error", "weight"] if self.run.kind == "run" else []
            features = [
                field.name
                for field in self._file(table).schema_arrow
                if pa.types.is_floating(field.type) and field.name not in (*_NO_FEATURES, *own)
            ]
            wanted = ["scenario", "loss", *own, *features[:MOST_FEATURES]]
            columns = self.sample(table, wanted, MOST_SCENARIOS)
            return ScenarioLosses(result, columns, features[:MOST_FEATURES], self.size(table), len(features))
        return None

    def names(self, table: str) -> list[str]:
        return list(self._file(table).schema_arrow.names)

    def size(self, table: str) -> int:
        return int(self._file(table).metadata.num_rows)

    def head(self, table: str, count: int) -> list[Row]:
        batch = next(self._file(table).iter_batches(count, use_threads=False), None)
        return [] if batch is None else list(batch.to_pylist())

    def sample(self, table: str, wanted: Collection[str], most: int = MOST_SCENARIOS // 4) -> Columns:
        """Those of the columns that the table has, for at most `most` rows.

        An estimator stores scenarios as it drew them, so the first are a fair sample and the rest need not be
        read. Another system's may be sorted, and are sampled throughout.
        """
        file = self._file(table)
        names, total = [name for name in file.schema_arrow.names if name in wanted], file.metadata.num_rows
        if total <= most:
            part = file.read(names, use_threads=False)
        elif self.run.kind == "run":
            part = next(file.iter_batches(most, columns=names, use_threads=False))
        else:
            random, batches = np.random.default_rng(0), file.iter_batches(columns=names, use_threads=False)
            kept = [batch.filter(random.random(len(batch)) < most / total) for batch in batches]
            part = pa.Table.from_batches(kept)
        return {name: part[name].to_numpy(zero_copy_only=False) for name in names}

    def _file(self, table: str) -> pq.ParquetFile:
        # As bytes, since Arrow takes only UTF-8 for a path that is given as text.
        return pq.ParquetFile(pa.OSFile(os.fsencode(self.run.path(f"{table}.parquet"))), pre_buffer=False)

    def _details(self) -> Iterator[dict[str, Any]]:
        """One entry at a time: with many repeats the whole file takes seconds to parse."""
        with self.run.path("details.json").open(encoding="utf-8") as file:
            text, end = file.read(_DETAILS_LETTERS), 0
            while (start := text.find("{", end)) >= 0:
                try:
                    entry, end = json.JSONDecoder().raw_decode(text, start)
                except ValueError:
                    if not (rest := file.read()):
                        raise
                    text += rest
                else:
                    yield entry


def thinned(count: int, most: int) -> Indices:
    """At most `most` of `count` places, the same each time. Even steps would line up with Sobol' points."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))
