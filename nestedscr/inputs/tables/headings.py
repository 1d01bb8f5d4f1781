"""Columns' names, and finding a column by name, letter or position."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import column_index, column_letter
from nestedscr.inputs.tables.dates import day_named
from nestedscr.inputs.tables.periods import Period, UnclearPeriodError, period_named
from nestedscr.inputs.tables.upper_rows import is_unsure
from nestedscr.inputs.tables.words import LEVELS, UNSURE, plain
from nestedscr.inputs.text import quoted

_MOST_LISTED = 60


def simplified(name: str) -> str:
    """What is left of a name without case, accents, spaces and punctuation between its words."""
    return re.sub(r"[\s_/*<>\u200b\ufeff-]+|(?<=[a-z])\.", "", plain(name.replace(UNSURE, "")))


def nearest(name: str, names: Iterable[str]) -> str:
    """A suggestion to append to a message, or nothing."""
    by_simple = {simplified(known): known for known in names}
    close = difflib.get_close_matches(simplified(name), by_simple, n=1, cutoff=0.7)
    return f" (did you mean {quoted(by_simple[close[0]])}?)" if close else ""


@dataclass
class ColumnChoices:
    """Which columns a reader took. It outlives the table, as a doubt is settled once all are chosen."""

    taken: set[int] = field(default_factory=set)
    rivals: dict[int, Caution] = field(default_factory=dict)
    """Columns whose letter or position was stated, where the same text heads another column."""

    def warnings(self) -> list[Caution]:
        """A column that serves another purpose cannot have been meant."""
        return [caution for column, caution in self.rivals.items() if column not in self.taken]


class Headings:
    """A header of any number of rows. Columns count from 0, empty ones included, so that letters match."""

    def __init__(self, source: str, rows: Sequence[Sequence[str]], width: int, is_transposed: bool) -> None:
        self.source, self._is_transposed = source, is_transposed
        self.choices = ColumnChoices()
        self._rows = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in rows]
        self.names = tuple(self._full_name(column) for column in range(width))

    def _full_name(self, column: int) -> str:
        """A merged cell is saved once, at its left end, and covers the names under and beside it."""
        parts = []
        for depth, row in enumerate(self._rows):
            below = next((lower for lower in self._rows[depth + 1 :] if lower[column]), None)
            origin = next((at for at in range(column, -1, -1) if row[at]), column) if below else column
            has_doubt = below is not None and is_unsure(row, below, origin, column)
            parts.append(row[origin] + (UNSURE if has_doubt else ""))
        return LEVELS.join(part for part in parts if part.strip("-"))

    def label(self, column: int) -> str:
        """Such as `E ('Close')`."""
        name = self.names[column]
        mark = str(column + 1) if self._is_transposed else column_letter(column)
        return f"{mark} ({quoted(name, 60)})" if name else mark

    def heading(self, column: int) -> str:
        """The lowest cell of the column's name, without the titles and groups above it."""
        return self.names[column].rpartition(LEVELS)[2]

    def key_for(self, column: int) -> str:
        """How a config can name the column."""
        name = self.heading(column)
        return (
            name if re.fullmatch(r"[\w ]{1,40}", name) and self.matches(name) == [column] else str(column + 1)
        )

    def place(self, column: int) -> str:
        """The file and the column, with which a message about the column starts."""
        return f"{self.source}, {'row' if self._is_transposed else 'column'} {self.label(column)}"

    def period(self, column: int) -> Period:
        """What a column of times counts: years, unless its heading names months or the like."""
        try:
            return period_named(self.names[column])
        except UnclearPeriodError as error:
            advice = "head the column `Term (years)`, `Term (months)` or the like"
            raise InputError(f"{self.place(column)}: {error}; {advice}", "file") from None

    def matches(self, name: str) -> list[int]:
        """The columns of that name: as written, else in any spelling, else without a unit in brackets."""
        if not (wanted := simplified(name)):
            return []
        if exact := [column for column, known in enumerate(self.names) if known == name]:
            return exact
        for unit in ("$^", r"\s*(?:\(.*\)|\[.*\]|(?:\b(?:in|en) )?%)$"):
            for row in (self.names, *reversed(self._rows)):
                found = [
                    at for at, cell in enumerate(row) if simplified(re.sub(unit, "", plain(cell))) == wanted
                ]
                if found:
                    return found
        day = day_named(name)
        return [at for at, known in enumerate(self.names) if day and day_named(known) == day]

    def find(self, *names: str, key: str | tuple[str | int, ...] = ()) -> int | None:
        """The column with the first of these names that the header has, or None."""
        for name in names:
            found = self.matches(name)
            if len(found) > 1:
                raise InputError(
                    f"{self.source} has several columns named {quoted(name)}: {self.listing(found)}; "
                    f"choose one by its letter{_with_key(key)}",
                    key=key,
                )
            if found:
                self.choices.taken.add(found[0])
                return found[0]
        return None

    def column(self, stated: str | None, *usual_names: str, key: str | tuple[str | int, ...] = ()) -> int:
        """The column stated by name, letter or position from 1, or else one with a usual name."""
        found = self.find(*(usual_names if stated is None else [stated]), key=key)
        counted = None if stated is None else self._counted(stated)
        if found is not None and counted is not None and counted != found:
            self._note_rival(str(stated), found, counted, key)
        if (found := counted if found is None else found) is not None:
            self.choices.taken.add(found)
            return found
        wanted = stated if stated is not None else next(iter(usual_names), "")
        named = [column for column, name in enumerate(self.names) if name]
        has = f"its columns are {self.listing(named)}" if named else "it has no header"
        raise InputError(
            f"{self.source} has no column {quoted(wanted)}{nearest(wanted, self.names)}; {has}. "
            f"Give the column's name or letter{_with_key(key)}",
            key=key,
        )

    def _counted(self, stated: str) -> int | None:
        """The column with that letter or position, if the table has one."""
        column = len(self.names)
        if re.fullmatch(r"[A-Z]{1,3}", stated):
            column = column_index(stated)
        elif re.fullmatch(r"[1-9][0-9]{0,4}", stated):
            column = int(stated) - 1
        return column if column < len(self.names) else None

    def _are_alike(self, one: int, other: int) -> bool:
        """Whether either column could be read in place of the other."""
        return True

    def _note_rival(self, stated: str, found: int, rival: int, key: str | tuple[str | int, ...]) -> None:
        if not self._are_alike(found, rival):
            return
        way, other_way = ("position", "letter") if stated.isdigit() else ("letter", "position")
        ours, theirs = (column_letter(at) if stated.isdigit() else at + 1 for at in (found, rival))
        self.choices.rivals[rival] = Caution(
            "ambiguous_column",
            f"{self.source}: {quoted(stated)} is the heading of column {self.label(found)}, which is read, "
            f"and also the {way} of column {self.label(rival)}. To be clear, give the "
            f"{other_way}{_with_key(key)}: {ours} for the first, or {theirs} for the second",
        )

    def listing(self, columns: Sequence[int]) -> str:
        more = f" and {len(columns) - _MOST_LISTED} more" if len(columns) > _MOST_LISTED else ""
        return ", ".join(self.label(column) for column in columns[:_MOST_LISTED]) + more


def _with_key(key: str | tuple[str | int, ...]) -> str:
    path = key if isinstance(key, str) else ".".join(map(str, key))
    return f" in `{path}`" if path else ""
