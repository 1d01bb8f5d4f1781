"""Reads a proxy that an earlier run stored as proxy.csv, or that was written by hand."""

from nestedscr.config.proxy_files import ProxyFile
from nestedscr.errors import InputError
from nestedscr.estimators.proxy.ranged import RangedProxy
from nestedscr.estimators.regression import Proxy, parse_term
from nestedscr.workflows.proxy.exchange import from_text
from nestedscr.workflows.proxy.sheet import FileReading


def read_proxy(file: ProxyFile) -> tuple[RangedProxy, FileReading]:
    table = file.table()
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
        return RangedProxy(proxy, {}), FileReading.of(table, {})
    bounds = zip(terms, table.numbers(low, missing=True), table.numbers(high, missing=True), strict=True)
    ranges = {
        term.tree: (float(a), float(b)) for term, a, b in bounds if isinstance(term.tree, str) and a <= b
    }
    return RangedProxy(proxy, ranges), FileReading.of(table, {})
