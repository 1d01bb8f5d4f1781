"""A curve's points from any table."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from nestedscr.errors import InputError
from nestedscr.inputs.grids.grid import column_letter
from nestedscr.inputs.rates import POSSIBLE_RATES, read_rates
from nestedscr.inputs.tables.dates import day_named
from nestedscr.inputs.tables.headings import nearest, simplified
from nestedscr.inputs.tables.kinds import Kind
from nestedscr.inputs.tables.periods import PERIODS_A_YEAR, tenor_in_years
from nestedscr.inputs.tables.table import Table, Unit
from nestedscr.inputs.tables.words import words
from nestedscr.inputs.text import quoted
from nestedscr.numerics.arrays import Array

MAX_MATURITY = 200
MAX_POINTS = 2_500

CurveFigures = Literal["zero_rates", "par_rates", "discount_factors"]

_RENAMED = {"czechia": "Czech Republic", "czechrepublic": "Czechia", "eur": "Euro"}
_MATURITY_NAMES = (
    *("maturity", "maturities", "maturite", "term", "tenor", "echeance", "laufzeit", "years"),
    *(f"{name} {period}" for name in ("maturity", "term", "tenor") for period in PERIODS_A_YEAR),
)
_RATE_NAMES = ("spot rate", "zero rate", "spot", "zero", "rate", "yield", "taux", "zinssatz", "zins")
_OTHER_FIGURES = {
    "forward rates": r"forward|fwd|termin(?!al)|\ba terme",
    # The French `par an` means per year.
    "par rates": r"\bpar\b(?! (an|annee|maturite|echeance)s?\b)|\bpair\b|\bpari\b|swap|\b(irs|ois)\b",
    "discount factors": r"(discount|diskont|abzins)(?!.*(rate|satz|curve|kurve))"
    r"|price|prix|factor|facteur|faktor|^df$",
}
_SAYS_ZERO = r"zero|spot(?![ -]?(start|swap|par))|\bzc\b|null ?kupon|kassa"
_COMPOUNDING = {
    "continuous": r"continu|stetig|\bcont\b|\bcc\b",
    "semiannual": r"semi.?annual|semestri|halbj",
    "quarterly": r"quarterly comp",
    "monthly": r"monthly comp",
}
# No market's rate lies this far from those on both sides of it.
_SPIKE = 0.05


@dataclass(frozen=True)
class CurvePoints:
    """Rates as their source gives them, and what else it says about them."""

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
    date: str | None = None


def read_points(
    table: Table,
    region: str | None,
    rate_column: str | None,
    maturity_column: str | None,
    unit: Unit | None,
    holds: CurveFigures | None = None,
    first_maturity: float | None = None,
) -> CurvePoints:
    """From a column of maturities and one of figures. Discount factors become annual zero rates."""
    terms: int | None
    with table.advising_transpose("maturities"):
        column = None if rate_column is None else table.column(rate_column, key="rate_column")
        if first_maturity is None:
            terms = _maturity_column(table, maturity_column, column)
            maturities = read_maturities(table, terms)
        else:
            terms, maturities = _counted_maturities(table, first_maturity)
    if column is None:
        column = _only_rates(table, terms, holds) if region is None else find_region(table, region, terms)
    if column == terms:
        raise InputError(f"column {table.label(column)} cannot hold both maturities and rates", "rate_column")
    if holds is None:
        _refuse_other_figures(table, column)
    if holds == "discount_factors":
        rates, read_as = _rates_of_factors(table, column, maturities, unit), "discount factors"
    else:
        rates, read_as = read_rates(table, column, unit)
    _refuse_spikes(table, column, maturities, rates)
    if terms is None or first_maturity is not None:
        columns = f"a row for each year from {first_maturity:g}"
    else:
        period = "years" if terms in table.columns_of(Kind.TENOR) else table.period(terms)
        counted = "" if period == "years" else f" as {period.replace('_', ' ')}"
        columns = f"maturities in {table.label(terms)}{counted}"
    columns += f", rates in {table.label(column)} as {read_as.replace('_', ' ')}"
    if (maturities == 0).any():
        columns += "; the rate at maturity 0 plays no part"
    heading = table.names[column]
    named = (name for name, signs in _COMPOUNDING.items() if re.search(signs, words(heading)))
    summary = {**table.summary(), "Columns": columns}
    return CurvePoints(
        *in_order(maturities, rates), summary, compounding=next(named, None), date=day_named(heading)
    )


def _figures_named(heading: str) -> str | None:
    """What a heading names other than zero rates. `Swap zero rate` is a zero rate, made from swaps."""
    text = words(heading)
    found = next((name for name, signs in _OTHER_FIGURES.items() if re.search(signs, text)), None)
    return None if found == "par rates" and re.search(_SAYS_ZERO, text) else found


def _refuse_other_figures(table: Table, column: int) -> None:
    if (named := _figures_named(table.names[column])) is None:
        return
    way = "convert them" if named == "forward rates" else f"set `holds: {named.replace(' ', '_')}`"
    what = "swap or par rates" if named == "par rates" else named
    raise InputError(
        f"{table.place(column)}: the heading suggests {what}, which are not zero rates; {way}, "
        "or set `holds: zero_rates` if they are",
        key="holds",
    )


def _rates_of_factors(table: Table, column: int, maturities: Array, unit: Unit | None) -> Array:
    factors = table.numbers(column, unit=unit or "decimal", thousands=False)
    table.refuse(column, factors <= 0, "expected a discount factor above 0")
    rates = factors ** (-1 / np.where(maturities > 0, maturities, np.inf)) - 1
    reason = "that discount factor gives no possible interest rate; check the column, `holds` and `unit`"
    table.refuse(column, (rates < POSSIBLE_RATES[0]) | (rates > POSSIBLE_RATES[1]), reason)
    return np.asarray(rates)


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


def find_region(table: Table, region: str | None, maturity_column: int | None) -> int:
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
    if len(candidates) > 1:
        candidates = [column for column in candidates if not table.is_row_index(column)]
    if len(candidates) != 1:
        return table.column(None, "maturity", key="maturity_column")
    if _counts_rows_from_0(table, candidates[0]):
        raise InputError(
            f"{table.place(candidates[0])} has no name and counts from 0, so it may be a row index, as "
            f"pandas writes, and not the maturities. If the first row is for 1 year, set `first_maturity: "
            f"1`; if it is for 0 years, set `maturity_column: {column_letter(candidates[0])}`",
            key="first_maturity",
        )
    return candidates[0]


def _counts_rows_from_0(table: Table, column: int) -> bool:
    is_unnamed = not table.names[column] or table.is_row_index(column)
    return is_unnamed and set(table.texts(column)) == set(map(str, range(len(table))))


def _counted_maturities(table: Table, first: float) -> tuple[int | None, Array]:
    """A year apart, in the order of any row index, and the column of that index."""
    if (named := table.find(*_MATURITY_NAMES, key="maturity_column")) is not None:
        raise InputError(f"{table.place(named)} holds the maturities; leave this key out", "first_maturity")
    if first + len(table) - 1 > MAX_MATURITY:
        message = f"{table.source} has {len(table):,} rows, which a year apart pass {MAX_MATURITY} years"
        raise InputError(message, key="first_maturity")
    index = next((at for at in table.numeric_columns() if _counts_rows_from_0(table, at)), None)
    return index, first + (np.arange(len(table), dtype=float) if index is None else table.numbers(index))


def _counts_years(table: Table, column: int) -> bool:
    """Rates are seldom whole numbers, and maturities often."""
    cells = table.texts(column)
    whole = {cell for cell in cells if re.fullmatch(r"[1-9]\d*([.,]0*)?", cell)}
    return len(whole) >= min(len(cells) / 3, 5) and len(set(cells)) > 0.9 * len(cells)


def _only_rates(table: Table, maturity_column: int | None, holds: CurveFigures | None) -> int:
    others = [at for at in table.numeric_columns() if at != maturity_column and not table.is_row_index(at)]
    if holds in (None, "zero_rates"):
        named = table.find(*_RATE_NAMES, key="rate_column")
        found = [named] if named is not None and not _figures_named(table.names[named]) else others
    else:
        found = [at for at in others if _figures_named(table.names[at]) == str(holds).replace("_", " ")]
    if len(found or others) == 1:
        return (found or others)[0]
    wanted = (holds or "zero_rates").replace("_", " ")
    has = f"its other columns of numbers are {table.listing(others)}" if others else "it has no other numbers"
    message = f"{table.source} does not say which column holds {wanted}; {has}. Set `region` or `rate_column`"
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
        maturities = table.numbers(column) / PERIODS_A_YEAR[table.period(column)]
    table.refuse(column, maturities < 0, "a maturity cannot be negative")
    table.refuse(column, maturities > MAX_MATURITY, f"expected a maturity of at most {MAX_MATURITY} years")
    table.refuse_repeats(column, maturities, "maturity")
    table.refuse(column, np.full(len(table), not maturities.any()), "expected a maturity above 0")
    return maturities


def in_order(maturities: Array, rates: Array) -> tuple[tuple[float, ...], tuple[float, ...]]:
    order = [row for row in np.argsort(maturities) if maturities[row] > 0]
    return tuple(maturities[order].tolist()), tuple(rates[order].tolist())
