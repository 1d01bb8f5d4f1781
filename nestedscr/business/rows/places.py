"""Where rows came from, for faults that show only later, once the market is known."""

from collections.abc import Sequence
from typing import NamedTuple

from nestedscr.inputs.text import MOST_SHOWN


class RowSource(NamedTuple):
    """A config's list, or a file. It is small enough to be kept when the file's cells are dropped."""

    noun: str
    section: str
    file: str = ""
    columns: tuple[tuple[str, str], ...] = ()
    """Each key that a column of the file holds, with that column's label."""

    def place(self, key: str, rows: Sequence[int]) -> str:
        """Such as `bonds.csv, column E ('Rating'), rows 4, 9` or `holding 3 in the list, `rating``."""
        more = f" and {len(rows) - MOST_SHOWN:,} more" if len(rows) > MOST_SHOWN else ""
        numbers = ", ".join(map(str, rows[:MOST_SHOWN])) + more
        if not self.file:
            return f"{self.noun if len(rows) == 1 else self.section} {numbers} in the list, `{key}`"
        numbers = f"{'row' if len(rows) == 1 else 'rows'} {numbers}"
        label = dict(self.columns).get(key)
        return f"{self.file}, column {label}, {numbers}" if label else f"{self.file}, {numbers}, `{key}`"
