"""A user's table with a row per scenario, and how the rows of two such tables are paired."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.config.proxy_files import KeyedFile
from nestedscr.errors import InputError
from nestedscr.estimators.proxy.scenarios import KEY, ProxyScenarios, listed
from nestedscr.inputs.tables.headings import nearest
from nestedscr.inputs.tables.table import Table
from nestedscr.inputs.tables.totals import is_summary
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.workflows.proxy.exchange import as_text, from_text
from nestedscr.workflows.proxy.keys import spelled_alike, spelling

_SCENARIO_WORDS = (KEY, "szenario", "escenario", "cenario")
_KEY_NAMES = (
    *(KEY, "scenario id", "scenario number", "key", "id", "stress", "simulation", "sim", "trial"),
    *(f"{word} {end}".strip() for word in _SCENARIO_WORDS for end in ("", "id", "no", "nr", "nummer")),
)
_LARGEST = 1e100


@dataclass(frozen=True)
class FileReading:
    """What was understood of a file."""

    facts: Mapping[str, str]
    warnings: tuple[Caution, ...]

    @classmethod
    def of(cls, table: Table, facts: Mapping[str, str], *warnings: Caution) -> Self:
        if table.rows_below:
            sentence = f"{table.source}: left out {table.rows_below}, as a summary or a note."
            warnings += (Caution("summary_row", sentence),)
        return cls(table.summary() | dict(facts), (*warnings, *table.choices.warnings()))


@dataclass(frozen=True)
class KeyedSheet:
    table: Table
    key: int | None
    """The key's column. Without one, the keys count the rows from 1."""
    keys: list[str]

    @classmethod
    def read(cls, file: KeyedFile, needs_key: bool, scenarios: "KeyedSheet | None" = None) -> Self:
        """`scenarios` are those that this file holds figures for."""
        table = file.table()
        key = _key_column(table, file.key_column, needs_key)
        if key is None:
            return cls(table, None, [str(row) for row in range(1, len(table) + 1)])
        if scenarios is not None and scenarios.key is not None:
            table = _without_summaries(table, key, scenarios)
        keys = [from_text(text) for text in table.texts(key)]
        table.refuse(key, np.array([not text for text in keys]), "every row needs a key")
        counts = Counter(map(spelling, keys))
        if repeated := [text for text, count in counts.items() if count > 1]:
            is_repeated = np.array([counts[spelling(text)] > 1 for text in keys])
            table.refuse(key, is_repeated, f"these keys are repeated: {listed(repeated)}")
        return cls(table, key, keys)

    @cached_property
    def labels(self) -> set[int | None]:
        """The columns that name the rows: the key, and a data frame's index."""
        return {self.key, *(at for at in range(len(self.table.names)) if self.table.is_row_index(at))}

    def figure_columns(self) -> list[int]:
        return [column for column in self.table.numeric_columns() if column not in self.labels]

    def reading(self, *warnings: Caution, **columns: Iterable[int | None]) -> FileReading:
        """Once its columns are read. `columns` are listed under their keywords."""
        table, doubts = self.table, list(warnings)
        read = {role: [at for at in places if at is not None] for role, places in columns.items()}
        doubts += table.possible_totals("scenario", self.key)
        doubts += [
            Caution(
                "mixed_percent_signs",
                f"{table.cells_in_words(at, bare)}; that is read as a decimal, "
                "though other rows have a percent sign.",
            )
            for places in read.values()
            for at in places
            if table.percent_signs(at).any() and (bare := table.bare_numbers(at)).any()
        ]
        used = {
            role.replace("_", " ").capitalize(): table.listing(places)
            for role, places in ({"key": [] if self.key is None else [self.key]} | read).items()
        }
        return FileReading.of(table, {role: listing for role, listing in used.items() if listing}, *doubts)

    def numbers(self, column: int, low: float = -_LARGEST) -> Array:
        return self.table.numbers(column, low=low, high=_LARGEST)

    def name(self, column: int) -> str:
        return from_text(self.table.names[column])

    def find(self, factor: str) -> int | None:
        """A factor's column, under any name that `ProxyScenarios.table` and `csv_bytes` may have given it."""
        found = self.table.find(factor, as_text(factor), f"factor_{factor}", key="file")
        return None if found == self.key else found

    def named(self, needed: Sequence[str], optional: Sequence[str]) -> dict[str, int]:
        """The columns of these factors."""
        columns = {name: self.find(name) for name in (*optional, *needed)}
        if missing := [name for name in needed if columns[name] is None]:
            raise InputError(
                f"{self.table.source} has no column for {listed(missing)}, which the proxy uses; its columns "
                f"are {self.table.listing(range(len(self.table.names)))}",
                key="file",
            )
        found = {name: column for name, column in columns.items() if column is not None}
        # Names match in any spelling, which must not let one column stand for both `r` and `R`.
        for column, count in Counter(found.values()).items():
            if count > 1:
                alike = listed(name for name in found if found[name] == column)
                raise InputError(
                    f"{self.table.source} needs a column for each of {alike}, but has only "
                    f"{self.table.label(column)}",
                    key="file",
                )
        return found

    def points(self, columns: Mapping[str, int]) -> ProxyScenarios:
        factors = {name: self.numbers(column) for name, column in columns.items()}
        return ProxyScenarios(np.array(self.keys, dtype=object), factors)

    def rows_for(self, scenarios: "KeyedSheet", by_key: bool) -> Indices:
        """For each of the scenarios, its row here."""
        first, second = scenarios.table.source, self.table.source
        if not by_key:
            if len(scenarios.keys) != len(self.keys):
                counts = f"{first} has {len(scenarios.keys):,} rows and {second} has {len(self.keys):,}"
                raise InputError(f"{counts}, so they cannot be matched by position", key="file")
            return np.arange(len(self.keys))
        asked, answered = spelled_alike(scenarios.keys, self.keys)
        rows = {key: row for row, key in enumerate(answered)}
        order = np.array([rows.pop(key, -1) for key in asked], dtype=np.int64)
        unanswered = [scenarios.keys[row] for row in np.flatnonzero(order < 0)]
        unasked = [self.keys[row] for row in rows.values()]
        faults = [
            f"keys in {has} that {lacks} lacks: {listed(keys)}"
            for has, lacks, keys in ((first, second, unanswered), (second, first, unasked))
            if keys
        ]
        if faults:
            raise InputError("; ".join(faults), key="file")
        return order


def _key_column(table: Table, stated: str | None, needs_key: bool) -> int | None:
    if stated is not None:
        return table.column(stated, key="key_column")
    key = table.find(*_KEY_NAMES, key="key_column")
    if key is not None or not needs_key:
        return key
    # An index may only count the rows, so it is never taken for the key unasked.
    index = "A" if table.is_row_index(0) else "NAME"
    named = [column for column, name in enumerate(table.names) if name]
    raise InputError(
        f"{table.source} has no column {KEY!r}{nearest(KEY, table.names)}; "
        f"{f'its columns are {table.listing(range(len(table.names)))}' if named else 'it has no header'}. "
        f"Name the column of keys, by its heading or letter, with `key_column: {index}` beside `file`; or "
        "set `match: position` if the files have their rows in the same order",
        key="key_column",
    )


def _without_summaries(table: Table, key: int, scenarios: KeyedSheet) -> Table:
    """Among keys that are words, a last row `Average` is a summary if no scenario has that name."""
    keys = table.texts(key)
    while len(keys) > 1 and is_summary(keys[-1]) and keys[-1] not in scenarios.keys:
        keys.pop()
    return table if len(keys) == len(table) else table.head(len(keys))
