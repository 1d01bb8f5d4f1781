"""Holdings as read from lists and files, checked by row and column."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from nestedscr.business.assets.section import CLASSES, Holding
from nestedscr.business.rows.columns import Columns, ListedColumns, given
from nestedscr.business.rows.file import FileColumns
from nestedscr.business.rows.places import RowSource
from nestedscr.business.rows.section import RowFile
from nestedscr.cautions import Caution
from nestedscr.errors import within
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import MAX_TERM


@dataclass(frozen=True, slots=True, kw_only=True)
class HeldAsset:
    """A checked holding. Amounts are totals for all its units, and a key that it lacks is 0 or empty."""

    id: str
    kind: str
    asset_class: str
    market_value: float
    """0 for a bond with a `spread`, until it has been priced."""
    book_value: float | None = None
    """None stands for the market value, until the holding has been priced."""
    nominal: float = 0.0
    coupon: float = 0.0
    years: int = 0
    spread: float | None = None
    """Only where it stands for the market value."""
    risk: str = ""
    rating: str = ""
    currency: str = ""
    """In capitals, and empty for the home currency."""
    issuer: str = ""
    modified_duration: float = 0.0
    """Of a priced bond's contractual flows, at its own yield."""
    scale: float = 1.0
    """Multiplies a priced bond's nominal and coupons, so that the model gives it its market value."""
    is_unit_linked: bool = False
    """Whether policyholders own it, through their units."""
    is_class_stated: bool = False
    is_strategic: bool = False
    fund: str = ""
    """In a company, the fund that holds it."""
    source: RowSource | None = field(default=None, compare=False, repr=False)
    row: int = field(default=0, compare=False, repr=False)


@dataclass(frozen=True)
class Ledger:
    """All the holdings of a portfolio, with what was understood of their files."""

    assets: tuple[HeldAsset, ...]
    notes: dict[str, str] = field(compare=False)
    doubts: tuple[Caution, ...] = field(compare=False)


def places(assets: Sequence[HeldAsset], key: str) -> str:
    """Where the user finds this key of these holdings."""
    rows: dict[RowSource, list[int]] = {}
    for asset in assets:
        if asset.source is not None:
            rows.setdefault(asset.source, []).append(asset.row)
    return "; ".join(source.place(key, numbers) for source, numbers in rows.items())


def read_holdings(section: Sequence[Holding | RowFile] | RowFile, home_currency: str) -> Ledger:
    """Those that are typed in the list come first, and then each file's."""
    assets: list[HeldAsset] = []
    notes: dict[str, str] = {}
    doubts: list[Caution] = []
    parts = list(_parts(section))
    for columns in parts:
        assets += _checked(columns, home_currency)
        doubts += columns.doubts
    files = [columns for columns in parts if isinstance(columns, FileColumns)]
    for number, columns in enumerate(files, 1):
        for label, text in columns.notes.items():
            label = label if label.startswith("Holding") else f"Holding {label.lower()}"
            notes[label if len(files) == 1 else f"{label} ({number})"] = text
    return Ledger(tuple(assets), notes, tuple(doubts))


def _parts(section: Sequence[Holding | RowFile] | RowFile) -> Iterator[Columns]:
    if isinstance(section, RowFile):
        with within("holdings"):
            yield FileColumns(section, Holding)
        return
    typed = {place: entry for place, entry in enumerate(section, 1) if isinstance(entry, Holding)}
    if typed:
        yield ListedColumns(list(typed.values()), Holding, list(typed))
    for index, entry in enumerate(section):
        if isinstance(entry, RowFile):
            with within("holdings", index):
                yield FileColumns(entry, Holding)


def _checked(columns: Columns, home_currency: str) -> Iterator[HeldAsset]:
    years = _years_left(columns)
    _refuse_missing_keys(columns, years)
    _refuse_wrong_values(columns, years)
    columns.raise_faults()
    values, count = columns.values, columns.values["count"]
    is_bond = columns.texts["kind"] == "bond"
    figures = {
        "market_value": given(values["market_value"], 0.0) * count,
        "book_value": values["book_value"] * count,
        "nominal": np.where(is_bond, values["nominal"] * count, 0.0),
        "coupon": given(values["coupon"], 0.0),
        "years": np.where(is_bond, np.maximum(np.floor(years + 0.5), 1), 0).astype(np.int64),
        "is_strategic": values["strategic"] == 1,
        "is_class_stated": columns.texts["class"] != "",
        "spread": np.where(np.isnan(values["market_value"]), values["spread"], np.nan),
    }
    cells = {key: array.tolist() for key, array in (figures | columns.texts).items()}
    for at, (name, row) in enumerate(zip(columns.ids, columns.row_numbers, strict=True)):
        keys = {key: column[at] for key, column in cells.items()}
        keys |= {key: None for key in ("book_value", "spread") if math.isnan(keys[key])}
        keys["currency"] = (
            "" if keys["currency"].upper() == home_currency.upper() else keys["currency"].upper()
        )
        keys["asset_class"] = keys.pop("class") or _usual_class(keys["kind"], keys["risk"])
        yield HeldAsset(id=name, source=columns.source, row=row, **keys)


def simple_holding(name: str, kind: str, value: float, risk: str = "") -> HeldAsset:
    """For a business that keeps no book values, and knows a holding by its market value alone."""
    return HeldAsset(
        id=name,
        kind=kind,
        asset_class=_usual_class(kind, risk),
        market_value=value,
        book_value=value,
        risk=risk,
    )


def _usual_class(kind: str, risk: str) -> str:
    if kind == "bond":
        return "corporate" if risk else "government"
    if kind == "index":
        return "property" if risk == "property" else "type_1"
    return "cash"


def _years_left(columns: Columns) -> Array:
    # A date that has been refused counts as a year, so that it gives no second fault.
    years = given(columns.years_until("maturity"), 1.0)
    return np.where(np.isnat(columns.dates["maturity"]), columns.values["maturity"], years)


def _refuse_missing_keys(columns: Columns, years: Array) -> None:
    kinds, values = columns.texts["kind"], columns.values
    is_bond, has_no_value = kinds == "bond", np.isnan(values["market_value"])
    missing = [
        ("nominal", is_bond & np.isnan(values["nominal"]), "a bond needs it"),
        ("coupon", is_bond & np.isnan(values["coupon"]), "a bond needs it; give 0 if it pays none"),
        ("maturity", is_bond & np.isnan(years), "a bond needs it"),
        ("market_value", ~is_bond & has_no_value, "only a bond can do without"),
        ("risk", (kinds == "index") & (columns.texts["risk"] == ""), "name the index that it follows"),
    ]
    if not columns.is_faulty("spread"):
        unpriced = is_bond & has_no_value & np.isnan(values["spread"])
        missing.append(("market_value", unpriced, "give it, or the bond's `spread`"))
    for key, rows, advice in missing:
        if not columns.is_faulty(key) and not columns.is_faulty("kind"):
            columns.refuse(key, rows, f"it is missing: {advice}")


def _refuse_wrong_values(columns: Columns, years: Array) -> None:
    kinds, values = columns.texts["kind"], columns.values
    is_bond, is_index, is_cash = (kinds == kind for kind in ("bond", "index", "cash"))
    matured = "the bond has matured; delete it, and count what it repaid as cash"
    columns.refuse("maturity", is_bond & (years <= 0), matured)
    columns.refuse("maturity", is_bond & (years > MAX_TERM), f"that is over {MAX_TERM} years away")
    for key in ("market_value", "book_value"):
        columns.refuse(key, (is_bond | is_index) & (values[key] < 0), "only cash can be negative")
    unbacked = (
        is_bond & (values["nominal"] == 0) & ((values["market_value"] > 0) | (values["book_value"] > 0))
    )
    columns.refuse("nominal", unbacked, "a bond that has a value must repay something")
    for key, stated in (("maturity", years), ("coupon", values["coupon"]), ("spread", values["spread"])):
        columns.refuse(key, (is_index | is_cash) & (given(stated, 0.0) != 0), "only a bond has one")
    columns.refuse("risk", is_cash & (columns.texts["risk"] != ""), "cash earns the cash rate, and has none")
    columns.refuse("strategic", (is_bond | is_cash) & (values["strategic"] == 1), "only equity can be")
    for kind, classes in CLASSES.items():
        misplaced = (kinds == kind) & ~np.isin(columns.texts["class"], ["", *classes])
        columns.refuse("class", misplaced, f"for `kind: {kind}`, expected one of {', '.join(classes)}")
