"""Life tables in XTbML, the format of the Society of Actuaries' collection."""

import math
import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import Mask
from nestedscr.inputs.life_table import OLDEST_AGE, Holds, LifeTable, Refuse, as_death_rates, closed
from nestedscr.inputs.tables.table import Numbers, Unit
from nestedscr.inputs.text import decode, quoted, read_bytes

_MAX_BYTES = 20_000_000
_MOST_FAULTS_SHOWN = 5
_PER: dict[Unit, float] = {"decimal": 1, "percent": 100, "per_mille": 1000, "basis_points": 10_000}
_NOT_MORTALITY = re.compile(r"projection|termination|lapse|claim|recovery|factor|incidence|remarriage", re.I)


def is_xtbml(file: Path) -> bool:
    if file.suffix.lower() in (".xml", ".xtbml"):
        return True
    return b"<xtbml" in read_bytes(file)[:2000].replace(b"\0", b"").lower()


def read_xtbml(
    file: Path, holds: Holds | None, unit: Unit | None, select: bool, encoding: str | None = None
) -> LifeTable:
    """One table by age, perhaps after a select table by age at entry and duration."""
    try:
        root = _root(file, encoding)
        by_age, by_duration = _tables(root, unit)
        ages, values = _axis(by_age.findall("Values/Axis/Y"), "age")
        refuse = _refusal("age", ages, values)
        refuse(np.isnan(values), "expected a number")
        holds = holds or ("survivors" if values[0] > 1000 else "death_rates")
        rates = as_death_rates(ages, values / _PER[unit or "decimal"], holds, unit is not None, refuse)
        first, rows = _select(by_duration, unit) if select and by_duration is not None else (0, ())
    except InputError as error:
        raise InputError(f"{file.name}: {error}", key=error.key or "file") from None
    name = root.findtext("ContentClassification/TableName", "").strip()
    source = f"{holds.replace('_', ' ')} from {file.name}" + (f" ({quoted(name, 80)})" if name else "")
    return LifeTable(source, int(ages[0]), closed(rates), first, rows)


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
    subject = root.findtext("ContentClassification/ContentType", "").strip()
    if _NOT_MORTALITY.search(subject):
        raise InputError(f"its content is {quoted(subject)}, not mortality")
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


def _tables(root: Element, unit: Unit | None) -> tuple[Element, Element | None]:
    tables = root.findall("Table")
    axes = [
        tuple(axis.get("id", "").strip().lower() for axis in table.findall("MetaData/AxisDef"))
        for table in tables
    ]
    if sorted(axes) not in ([("age",)], [("age",), ("age", "duration")]):
        found = "; ".join(quoted(" and ".join(names)) for names in axes[:_MOST_FAULTS_SHOWN])
        raise InputError(
            f"it has {f'tables by {found}' if tables else 'no table'}; expected one table by age, "
            "or one by age and duration with its ultimate table"
        )
    for table in tables:
        scaling = table.findtext("MetaData/ScalingFactor", "").strip()
        if scaling.strip("0.") and unit is None:
            raise InputError(
                f"its values are scaled (ScalingFactor {quoted(scaling)}); set `unit`", key="unit"
            )
    by_axes = dict(zip(axes, tables, strict=True))
    return by_axes["age",], by_axes.get(("age", "duration"))


def _labels(elements: list[Element], what: str) -> Numbers:
    labels = [element.get("t", "").strip() for element in elements]
    if not labels:
        raise InputError(f"it has a table with no values by {what}")
    for at, label in enumerate(labels):
        if not re.fullmatch(r"[0-9]{1,3}", label) or int(label) > OLDEST_AGE:
            raise InputError(f"{what} {quoted(label)} is not a whole number up to {OLDEST_AGE}")
        if int(label) != int(labels[0]) + at:
            raise InputError(f"{what} {label} follows {labels[at - 1]}; every {what} is needed, in order")
    return np.array(labels, dtype=np.float64)


def _axis(cells: list[Element], what: str) -> tuple[Numbers, Numbers]:
    """Labels and values, with NaN for an empty cell."""
    labels, values = _labels(cells, what), np.full(len(cells), np.nan)
    for at, cell in enumerate(cells):
        if text := (cell.text or "").strip():
            is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text, re.ASCII)
            if not is_number or not math.isfinite(float(text)):
                raise InputError(f"{what} {labels[at]:g} has {quoted(text)}; expected a number")
            values[at] = float(text)
    return labels, values


def _refusal(what: str, labels: Numbers, values: Numbers) -> Refuse:
    def refuse(bad: Mask, reason: str) -> None:
        found = [
            f"{what} {label:g} {'is empty' if np.isnan(value) else f'has {value:g}'}"
            for label, value in zip(labels[bad], values[bad], strict=True)
        ]
        more = f", and {len(found) - _MOST_FAULTS_SHOWN} more" if len(found) > _MOST_FAULTS_SHOWN else ""
        if found:
            raise InputError(f"{', '.join(found[:_MOST_FAULTS_SHOWN])}{more}; {reason}")

    return refuse


def _select(table: Element, unit: Unit | None) -> tuple[int, tuple[tuple[float | None, ...], ...]]:
    rows = table.findall("Values/Axis")
    ages = _labels(rows, "age at entry")
    read = []
    for age, row in zip(ages, rows, strict=True):
        what = f"entry at age {age:g}, duration"
        durations, values = _axis(row.findall("Axis/Y"), what)
        rates = values / _PER[unit or "decimal"]
        _refusal(what, durations, values)((rates < 0) | (rates > 1), "expected a death rate from 0 to 1")
        read.append((durations.astype(int), rates))
    # Some collections count durations from 0 and others from 1.
    first, last = min(1, *(at[0] for at, _ in read)), max(at[-1] for at, _ in read)
    select = np.full((len(rows), last - first + 1), np.nan)
    for line, (at, rates) in zip(select, read, strict=True):
        line[at - first] = rates
    return int(ages[0]), tuple(tuple(None if math.isnan(q) else q for q in line) for line in select.tolist())
