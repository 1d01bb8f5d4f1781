"""A proxy as a table of terms and coefficients, with the range that it was fitted on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.config.proxy_files import ProxyFile
from nestedscr.errors import InputError
from nestedscr.estimators.regression import Features, Proxy, ProxyFit, Term, parse_term
from nestedscr.estimators.regression.terms import Program, point_count, written_name
from nestedscr.inputs.tables.table import Table
from nestedscr.workflows.proxy.exchange import from_text
from nestedscr.workflows.proxy.points import Reading


@dataclass(frozen=True)
class RangedProxy:
    proxy: Proxy
    ranges: dict[str, tuple[float, float]]
    """Of each factor over the fitting scenarios, as far as that is known."""
    fit: ProxyFit | None = None
    """None for a stored proxy."""

    @classmethod
    def of(cls, fit: ProxyFit, factors: Features) -> "RangedProxy":
        return cls(
            fit.proxy, {name: (float(one.min()), float(one.max())) for name, one in factors.items()}, fit
        )


def proxy_table(proxy: Proxy, factors: Features) -> dict[str, NDArray[Any]]:
    """Each factor is also a term by itself, with coefficient 0 if need be, to carry its range."""
    present = {term.tree for term in proxy.terms}
    terms = [*proxy.terms, *(Term(written_name(name), name) for name in factors if name not in present)]
    low, high = np.full(len(terms), np.inf), np.full(len(terms), -np.inf)
    for _, rows in Program(terms).blocks(factors, point_count(factors)):
        low, high = np.minimum(low, rows.min(axis=1)), np.maximum(high, rows.max(axis=1))
    return {
        "term": np.array([term.text for term in terms], dtype=object),
        "coefficient": np.pad(proxy.coefficients, (0, len(terms) - len(proxy.terms))),
        "fitted_low": low,
        "fitted_high": high,
    }


def read_proxy(file: ProxyFile) -> tuple[RangedProxy, Reading]:
    table = file.table()
    return _from_table(table), Reading.of(table, {})


def _from_table(table: Table) -> RangedProxy:
    column, coefficients_at, terms = table.find("term"), table.find("coefficient"), []
    if column is None or coefficients_at is None:
        raise InputError(
            f"{table.source} needs the columns `term` and `coefficient`, as proxy.csv has", "file"
        )
    for row, text in zip(table.row_numbers, table.texts(column), strict=True):
        try:
            terms.append(parse_term(from_text(text)))
        except InputError as error:
            raise InputError(f"{table.source}, row {row}: {error}", key="file") from None
    coefficients = table.numbers(coefficients_at)
    # A factor that only carries its range need not be in the scenarios.
    used = [place for place, term in enumerate(terms) if coefficients[place] or not term.names]
    proxy = Proxy(tuple(terms[place] for place in used), coefficients[used])
    low, high = table.find("fitted_low"), table.find("fitted_high")
    if low is None or high is None:
        return RangedProxy(proxy, {})
    bounds = zip(terms, table.numbers(low, missing=True), table.numbers(high, missing=True), strict=True)
    ranges = {
        term.tree: (float(a), float(b)) for term, a, b in bounds if isinstance(term.tree, str) and a <= b
    }
    return RangedProxy(proxy, ranges)
