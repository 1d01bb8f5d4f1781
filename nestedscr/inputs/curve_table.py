"""A curve's points from any table."""

import re
from dataclasses import dataclass, field

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.rates import read_rates
from nestedscr.inputs.tables.headings import nearest, simplified
from nestedscr.inputs.tables.kinds import Kind
from nestedscr.inputs.tables.periods import (
    PERIODS_A_YEAR,
    Period,
    UnclearPeriodError,
    period_named,
    tenor_in_years,
)
from nestedscr.inputs.tables.table import Table, Unit
from nestedscr.inputs.tables.words import words
from nestedscr.inputs.text import quoted
from nestedscr.numerics.arrays import Array

MAX_MATURITY = 200
MAX_POINTS = 2_500

_RENAMED = {"czechia": "Czech Republic", "czechrepublic": "Czechia", "eur": "Euro"}
_MATURITY_NAMES = (
    *("maturity", "maturities", "maturite", "term", "tenor", "echeance", "laufzeit", "years"),
    *(f"{name} {period}" for name in ("maturity", "term", "tenor") for period in PERIODS_A_YEAR),
)
_RATE_NAMES = ("spot rate", "zero rate", "spot", "zero", "rate", "yield", "taux", "zinssatz", "zins")
_NOT_ZERO_RATES = re.compile(
    r"forward|fwd|termin(?!al)|\ba terme|\bpar\b(?! (an|annee|maturite|echeance)s?\b)|\bpair\b|\bpari\b"
    r"|swap|\b(irs|ois)\b|discount|diskont|abzins|price|prix|factor|facteur|faktor"
)
_COMPOUNDING = {
    "continuous": r"continu|stetig|\bcont\b|\bcc\b",
    "semiannual": r"semi.?annual|semestri|halbj",
    "quarterly": r"quarterly comp",
    "monthly": r"monthly comp",
}
_SPIKE = 0.05


@dataclass(frozen=True)
class CurvePoints:
    """Zero rates as their source gives them, and what else it says about them."""

    maturities: tuple[float, ...]
    rates: tuple[float, ...]
    summary: dict[str, str] = field(default_factory=dict, hash=False)
    basic_rates: tuple[float, ...] | None = None
    """The rates without the volatility adjustment, if they have one."""
    adjustment: float = 0.0
    ufr: float | None = None
    compounding: str | None = None
    """As the rates' heading names it."""
    last_liquid_point: float | None = None
    convergence_years: float | None = None


def read_points(
    table: Table, region: str | None, rate_column: str | None, maturity_column: str | None, unit: Unit | None
) -> CurvePoints:
    """From a table with a column of maturities and one or more of zero rates."""
    stated = None if rate_column is None else table.column(rate_column, key="rate_column")
    terms = _maturity_column(table, maturity_column, stated)
    if stated is not None:
        column = stated
    else:
        column = _only_rates(table, terms) if region is None else find_region(table, region, terms)
    if column == terms:
        raise InputError(
            f"column {table.label(column)} cannot hold both maturities and rates", key="rate_column"
        )
    maturities = read_maturities(table, terms)
    rates, unit = read_rates(table, column, unit)
    period = "years" if terms in table.columns_of(Kind.TENOR) else _period(table, terms)
    counted = "" if period == "years" else f" as {period.replace('_', ' ')}"
    columns = f"maturities in {table.label(terms)}{counted}, "
    columns += f"rates in {table.label(column)} as {unit.replace('_', ' ')}"
    if (maturities == 0).any():
        columns += "; the rate at maturity 0 plays no part"
    _refuse_spikes(table, column, maturities, rates)
    named = (name for name, signs in _COMPOUNDING.items() if re.search(signs, words(table.names[column])))
    summary = {**table.summary(), "Columns": columns}
    return CurvePoints(*in_order(maturities, rates), summary, compounding=next(named, None))


def _refuse_spikes(table: Table, column: int, maturities: Array, rates: Array) -> None:
    order = np.argsort(maturities)
    steps = np.diff(rates[order])
    spikes = np.zeros(rates.size, dtype=bool)
    spikes[order[1:-1]] = (steps[:-1] * steps[1:] < 0) & (
        np.minimum(abs(steps[:-1]), abs(steps[1:])) > _SPIKE
    )
    table.refuse(
        column, spikes, f"that is over {_SPIKE * 100:g} points from the rates on both sides; mend it"
    )


def find_region(table: Table, region: str | None, maturity_column: int) -> int:
    names = [name for column, name in enumerate(table.names) if name and column != maturity_column]
    if not names:
        raise InputError(f"{table.source} has no header that names regions; set `rate_column`", key="region")
    if region is None:
        raise InputError(
            f"{table.source} holds several curves; set `region` to one of {', '.join(names)}", "region"
        )
    column = table.find(region, _RENAMED.get(simplified(region), region), key="rate_column")
    if column is None or column == maturity_column:
        message = f"{table.source} has no region {quoted(region)}{nearest(region, names)}"
        raise InputError(f"{message}; it has {', '.join(names)}", key="region")
    return column


def _maturity_column(table: Table, stated: str | None, rate_column: int | None) -> int:
    if stated is not None or table.find(*_MATURITY_NAMES, key="maturity_column") is not None:
        return table.column(stated, *_MATURITY_NAMES, key="maturity_column")
    candidates = table.columns_of(Kind.TENOR) or [
        column for column in table.numeric_columns() if column != rate_column and _counts_years(table, column)
    ]
    if len(candidates) == 1:
        return candidates[0]
    if len(table) < len(table.names) and len(table.names) > 3:
        raise InputError(
            f"{table.source} has no column of maturities. A curve has a row for each maturity, so transpose "
            "a table in which they run across, or set `maturity_column`",
            key="maturity_column",
        )
    return table.column(None, "maturity", key="maturity_column")


def _counts_years(table: Table, column: int) -> bool:
    """Rates are seldom whole numbers, and maturities often."""
    cells = table.texts(column)
    whole = {cell for cell in cells if re.fullmatch(r"[1-9]\d*([.,]0*)?", cell)}
    return len(whole) >= min(len(cells) / 3, 5) and len(set(cells)) > 0.9 * len(cells)


def _only_rates(table: Table, maturity_column: int) -> int:
    named = table.find(*_RATE_NAMES, key="rate_column")
    others = [column for column in table.numeric_columns() if column != maturity_column]
    if named is not None and not _NOT_ZERO_RATES.search(words(table.names[named])):
        return named
    if len(others) == 1 and not _NOT_ZERO_RATES.search(words(table.names[others[0]])):
        return others[0]
    has = f"its other columns of numbers are {table.listing(others)}" if others else "it has no other numbers"
    message = (
        f"{table.source} does not say which column holds zero rates; {has}. Set `region` or `rate_column`"
    )
    raise InputError(message, key="rate_column")


def read_maturities(table: Table, column: int) -> Array:
    if len(table) > MAX_POINTS:
        raise InputError(
            f"{table.source} has {len(table):,} rows; a curve may have {MAX_POINTS:,}", key="file"
        )
    if column in table.columns_of(Kind.TENOR):
        maturities = np.array([tenor_in_years(cell) for cell in table.texts(column)], dtype=float)
        table.refuse(column, np.isnan(maturities), "expected a maturity such as 6M or 10Y")
    else:
        maturities = table.numbers(column, low=0) / PERIODS_A_YEAR[_period(table, column)]
    table.refuse(column, maturities > MAX_MATURITY, f"expected a maturity of at most {MAX_MATURITY} years")
    table.refuse_repeats(column, maturities, "maturity")
    table.refuse(column, np.full(len(table), not maturities.any()), "expected a maturity above 0")
    return maturities


def _period(table: Table, column: int) -> Period:
    try:
        return period_named(table.names[column])
    except UnclearPeriodError as error:
        advice = "head the column `Term (years)`, `Term (months)` or the like"
        raise InputError(f"{table.place(column)}: {error}; {advice}", "file") from None


def in_order(maturities: Array, rates: Array) -> tuple[tuple[float, ...], tuple[float, ...]]:
    order = [row for row in np.argsort(maturities) if maturities[row] > 0]
    return tuple(maturities[order].tolist()), tuple(rates[order].tolist())
