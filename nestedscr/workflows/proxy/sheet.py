"""A user's table with a row per scenario, and how the rows of two such tables are paired."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nestedscr.config.proxy_files import KeyedFile
from nestedscr.errors import InputError
from nestedscr.inputs.table import Table
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.workflows.proxy.exchange import as_text, from_text
from nestedscr.workflows.proxy.points import KEY, Points, listed

_KEY_NAMES = (KEY, "scenario id", "scenario number", "key", "id", "stress", "simulation", "sim", "trial")
_WHOLE_NUMBER = re.compile(r"\+?0*([0-9]+)(?:[.,]0{1,2})?")
_LARGEST = 1e100


@dataclass(frozen=True)
class Sheet:
    table: Table
    key: int | None
    """The key's column. Without one, the keys count the rows from 1."""
    keys: list[str]

    @classmethod
    def read(cls, file: KeyedFile, needs_key: bool) -> Self:
        table = file.table()
        if needs_key or file.key_column is not None:
            key: int | None = table.column(file.key_column, *_KEY_NAMES, key="key_column")
        else:
            key = table.find(*_KEY_NAMES, key="key_column")
        if key is None:
            return cls(table, None, [str(row) for row in range(1, len(table) + 1)])
        keys = [from_text(text) for text in table.texts(key)]
        table.refuse(key, np.array([not text for text in keys]), "every row needs a key")
        counts = Counter(map(_spelling, keys))
        if repeated := [text for text, count in counts.items() if count > 1]:
            is_repeated = np.array([counts[_spelling(text)] > 1 for text in keys])
            table.refuse(key, is_repeated, f"these keys are repeated: {listed(repeated)}")
        return cls(table, key, keys)

    def numbers(self, column: int, low: float = -_LARGEST) -> Array:
        return self.table.numbers(column, low=low, high=_LARGEST)

    def name(self, column: int) -> str:
        return from_text(self.table.names[column])

    def find(self, factor: str) -> int | None:
        """A factor's column, under any name that `Points.table` and `csv_bytes` may have given it."""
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

    def points(self, columns: Mapping[str, int]) -> Points:
        factors = {name: self.numbers(column) for name, column in columns.items()}
        return Points(np.array(self.keys, dtype=object), factors)

    def rows_for(self, scenarios: "Sheet", by_key: bool) -> Indices:
        """For each of the scenarios, its row here."""
        first, second = scenarios.table.source, self.table.source
        if not by_key:
            if len(scenarios.keys) != len(self.keys):
                counts = f"{first} has {len(scenarios.keys):,} rows and {second} has {len(self.keys):,}"
                raise InputError(f"{counts}, so they cannot be matched by position", key="file")
            return np.arange(len(self.keys))
        rows = {_spelling(key): row for row, key in enumerate(self.keys)}
        order = np.array([rows.pop(_spelling(key), -1) for key in scenarios.keys], dtype=np.int64)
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


def _spelling(key: str) -> str:
    """A spreadsheet turns 007 into 7, and a data frame 7 into 7.0."""
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(key)) else key
