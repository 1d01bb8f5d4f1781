"""All the templates of a position, as one list of cells."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from nestedscr.capital.position import Position
from nestedscr.capital.templates import balance_sheet, own_funds
from nestedscr.capital.templates.charges import ChargeForms


class TemplateCell(NamedTuple):
    rules: int
    template: str
    row: str
    column: str
    value: float | None
    why_empty: str | None
    title: str
    row_label: str
    column_label: str


def template_cells(position: Position) -> list[TemplateCell]:
    """`position` is the standard formula's."""
    charges = ChargeForms(position)
    forms = [
        balance_sheet.balance_sheet(position),
        balance_sheet.provisions(position),
        balance_sheet.measures(position),
        own_funds.own_funds(position),
        charges.requirement(),
        charges.market(),
        charges.life(),
        own_funds.minimum_requirement(position),
    ]
    return [
        TemplateCell(
            position.measured.rule_set,
            form.code,
            f"R{row:04}",
            f"C{column:04}",
            None if isinstance(entry, str) else float(entry),
            entry if isinstance(entry, str) else None,
            form.title,
            label,
            form.columns[column],
        )
        for form in forms
        for row, label, entries in form.rows
        for column, entry in entries.items()
    ]


def cells_table(cells: Sequence[TemplateCell]) -> pa.Table:
    types = {"rules": pa.int64(), "value": pa.float64()}
    schema = pa.schema((name, types.get(name, pa.string())) for name in TemplateCell._fields)
    return pa.Table.from_pylist([cell._asdict() for cell in cells], schema)
