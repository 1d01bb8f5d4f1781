"""Life tables and scales of improvement in XTbML, the format of the Society of Actuaries' collection."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pyarrow as pa
from defusedxml import DefusedXmlException, ElementTree

from nestedscr.errors import InputError
from nestedscr.inputs.by_age import OLDEST_AGE
from nestedscr.inputs.grids.grid import Grid
from nestedscr.inputs.life_table import LifeTable
from nestedscr.inputs.tables.kinds import Kind, kind_of
from nestedscr.inputs.tables.layout import Layout
from nestedscr.inputs.tables.table import Table, Unit, Where
from nestedscr.inputs.text import decode, first_few, quoted, read_bytes

_MAX_BYTES = 20_000_000
_NOT_MORTALITY = re.compile(
    r"projection|termination|lapse|claim|recovery|factor|incidence|remarriage|persist", re.I
)
_ACCIDENTS = re.compile(r"\bADB\b|AD ?& ?D|accident", re.I)


def is_xtbml(file: Path) -> bool:
    if file.suffix.lower() in (".xml", ".xtbml"):
        return True
    return b"<xtbml" in read_bytes(file)[:2000].replace(b"\0", b"").lower()


class AxisTable(Table):
    """A column for each axis, and one of values. Messages name a value by its place on the axes."""

    def place(self, column: int) -> str:
        return (
            self.source
            if column == len(self.names) - 1
            else f"{self.source}, axis {quoted(self.names[column])}"
        )

    def _cell_in_words(self, row: int, column: int, text: str) -> str:
        axes = ", ".join(
            f"{name.lower()} {label}" for name, label in zip(self.names[:-1], self.row(row), strict=False)
        )
        place = f"entry at {axes}" if "Duration" in self.names else axes
        return (
            f"{place} has {text if kind_of(text) is Kind.NUMBER else quoted(text)}"
            if text
            else f"{place} is empty"
        )


class XtbmlFile:
    """One table by age, or by age and year. It may follow a select table by age at entry and duration."""

    def __init__(self, file: Path, encoding: str | None, unit: Unit | None, where: Where | None) -> None:
        self._file, self._unit = file.name, unit
        try:
            root = _root(file, encoding)
            *select, main = _select_and_ultimate([_rows(table, unit) for table in root.findall("Table")])
        except InputError as error:
            raise InputError(f"{file.name}: {error}", key=error.key or "file") from None
        self.content = root.findtext("ContentClassification/ContentType", "").strip()
        name = root.findtext("ContentClassification/TableName", "").strip()
        source = file.name + (f" ({quoted(name, 80)})" if name else "")
        self.table = _as_table(source, main, where)
        self._select = _as_table(source, select[0], None) if select else None

    def refuse_other_content(self, has_stated_holds: bool) -> None:
        content = f"{self._file}: its content is {quoted(self.content)}"
        if _NOT_MORTALITY.search(self.content):
            raise InputError(f"{content}, not mortality", key="file")
        if _ACCIDENTS.search(self.content) and not has_stated_holds:
            advice = "set `holds: death_rates` to take them for all deaths"
            raise InputError(f"{content}, so these are accidental deaths only; {advice}", key="holds")

    def with_select_rates(self, ultimate: LifeTable) -> LifeTable:
        if (table := self._select) is None:
            return ultimate
        ages, durations = (
            table.numbers(table.column(axis), low=0, high=OLDEST_AGE, whole=True).astype(int)
            for axis in ("Age", "Duration")
        )
        table.refuse_repeats(0, ages * 1000 + durations, "age at entry and duration")
        # Some collections count durations from 0 and others from 1.
        durations -= min(1, durations.min())
        select = np.full((np.ptp(ages) + 1, durations.max() + 1), np.nan)
        rates = table.numbers(2, low=0, high=1, missing=True, unit=self._unit or "decimal")
        select[ages - ages.min(), durations] = rates
        table.refuse(
            0,
            np.isin(ages - 1, np.setdiff1d(np.arange(ages.min(), ages.max()), ages)),
            "the age before is missing",
        )
        rows = tuple(tuple(None if np.isnan(rate) else rate for rate in row) for row in select.tolist())
        return replace(ultimate, first_select_age=int(ages.min()), select=rows)


def _root(file: Path, encoding: str | None) -> Element:
    content = read_bytes(file, _MAX_BYTES)
    text = decode(content, "its text", encoding or _declared_encoding(content))[0]
    try:
        root: Element = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except ParseError as error:
        raise InputError(f"it is not well-formed XML ({error})") from None
    except DefusedXmlException:
        raise InputError("it declares XML entities, which XTbML has no use for") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag.lower() != "xtbml":
        raise InputError(f"it is XML, but its root is {quoted(root.tag)} and not 'XTbML'")
    return root


def _declared_encoding(content: bytes) -> str | None:
    """Editors change a file's encoding and leave its declaration, which so counts only where it fits."""
    with suppress(UnicodeError):
        content.decode("utf-8")
        return None
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", content, re.IGNORECASE):
        with suppress(LookupError, UnicodeError):
            content.decode(name := declared[1].decode())
            return name
    return None


def _rows(table: Element, unit: Unit | None) -> list[list[str]]:
    """A header of the axes' names, then each value after its labels."""
    scaling = table.findtext("MetaData/ScalingFactor", "").strip()
    if scaling.strip("0.") and unit is None:
        raise InputError(f"its values are scaled (ScalingFactor {quoted(scaling)}); set `unit`", key="unit")
    axes = [axis.get("id", "").strip().capitalize() for axis in table.findall("MetaData/AxisDef")]
    rows = [row for values in table.findall("Values") for row in _labelled_values(values, len(axes))]
    if sorted(axes) == ["Age", "Duration"] and {len(row) for row in rows} == {2}:
        # An ultimate table may declare the one duration from which it holds, as AM92's does.
        axes = ["Age"]
    if {len(row) for row in rows} != {len(axes) + 1}:
        raise InputError(f"it has a table by {quoted(' and '.join(axes))} with no values along those axes")
    return [[*axes, "Value"], *rows]


def _labelled_values(element: Element, depth: int) -> Iterator[list[str]]:
    for child in element:
        label = [child.get("t", "").strip()] if "t" in child.attrib else []
        if child.tag == "Y":
            yield [*label, (child.text or "").strip()]
        elif depth >= 0:
            yield from ([*label, *rest] for rest in _labelled_values(child, depth - 1))


def _select_and_ultimate(tables: list[list[list[str]]]) -> list[list[list[str]]]:
    """Any select table, and then the main one."""
    by_duration = [rows for rows in tables if sorted(rows[0][:-1]) == ["Age", "Duration"]]
    others = [rows for rows in tables if rows not in by_duration]
    if by_duration and not others:
        # The ultimate table has one duration, which is the last.
        at = by_duration[-1][0].index("Duration")
        if len({row[at] for row in by_duration[-1][1:]}) == 1:
            others = [[[*row[:at], *row[at + 1 :]] for row in by_duration.pop()]]
    if len(others) != 1 or len(by_duration) > 1 or "Age" not in others[0][0]:
        found = first_few([quoted(" and ".join(rows[0][:-1]).lower()) for rows in tables])
        raise InputError(
            f"it has {f'tables by {found}' if tables else 'no table'}; expected one table by age, "
            "or one by age and duration with its ultimate table"
        )
    return [*by_duration, *others]


def _as_table(source: str, rows: list[list[str]], where: Where | None) -> AxisTable:
    grid = Grid.from_rows(pa.array(rows, pa.list_(pa.large_string())), np.arange(len(rows)), "XTbML")
    layout = Layout(range(1), range(1, len(grid)), dict.fromkeys(range(len(rows[0])), Kind.NUMBER))
    return AxisTable(source, grid, layout, ".", where=where)
