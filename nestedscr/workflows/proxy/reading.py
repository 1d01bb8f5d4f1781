"""Another system's scenarios and results, joined by key."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from nestedscr.config.proxy_files import FittingScenarios, KeyedFile, ValuedScenarios, ValueFile
from nestedscr.errors import InputError
from nestedscr.inputs.table import Table
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.workflows.proxy.exchange import as_text, from_text
from nestedscr.workflows.proxy.points import KEY, Points, Valued, listed

_KEY_NAMES = (KEY, "scenario id", "scenario number", "key", "id", "stress", "simulation", "sim", "trial")
_VALUE_NAMES = ("own funds", "result", "value")
_ERROR_NAMES = ("standard error", "std error", "stderr")
_WHOLE_NUMBER = re.compile(r"\+?0*([0-9]+)(?:[.,]0{1,2})?")
_LARGEST = 1e100


@contextmanager
def within(*section: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(str(error), (*section, *error.key)) from None


@dataclass(frozen=True)
class _Sheet:
    table: Table
    key: int | None
    keys: list[str]

    @classmethod
    def read(cls, file: KeyedFile, needs_key: bool) -> "_Sheet":
        table = file.table()
        if needs_key or file.key_column is not None:
            key: int | None = table.column(file.key_column, *_KEY_NAMES, key="key_column")
        else:
            key = table.find(*_KEY_NAMES, key="key_column")
        if key is None:
            return cls(table, None, [str(row) for row in range(1, len(table) + 1)])
        keys = [from_text(text) for text in table.texts(key)]
        table.refuse(key, np.array([not text for text in keys]), "every row needs a key")
        counts = Counter(map(_spelling, keys))
        if repeated := [text for text, count in counts.items() if count > 1]:
            is_repeated = np.array([counts[_spelling(text)] > 1 for text in keys])
            table.refuse(key, is_repeated, f"these keys are repeated: {listed(repeated)}")
        return cls(table, key, keys)

    def numbers(self, column: int, low: float = -_LARGEST) -> Array:
        return self.table.numbers(column, low=low, high=_LARGEST)

    def find(self, name: str) -> int | None:
        found = self.table.find(name, as_text(name), f"factor_{name}", key="file")
        return None if found == self.key else found

    def points(self, columns: Mapping[str, int]) -> Points:
        factors = {name: self.numbers(column) for name, column in columns.items()}
        return Points(np.array(self.keys, dtype=object), factors)

    def named(self, needed: Sequence[str], optional: Sequence[str]) -> dict[str, int]:
        columns = {name: self.find(name) for name in (*optional, *needed)}
        if missing := [name for name in needed if columns[name] is None]:
            raise InputError(
                f"{self.table.source} has no column for {listed(missing)}, which the proxy uses; its columns "
                f"are {self.table.listing(range(len(self.table.names)))}",
                key="file",
            )
        return {name: column for name, column in columns.items() if column is not None}


def _spelling(key: str) -> str:
    """A spreadsheet turns 007 into 7, and a data frame 7 into 7.0."""
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(key)) else key


def read_points(file: KeyedFile, needed: Sequence[str], optional: Sequence[str]) -> Points:
    """Without a key, scenarios are numbered from 1. Other columns of numbers come along, gaps and all: the
    other system needs the whole of a tail scenario, not only what the proxy uses.
    """
    sheet = _Sheet.read(file, needs_key=False)
    table, columns = sheet.table, sheet.named(needed, optional)
    points, names = sheet.points(columns), {column: name for name, column in columns.items()}
    factors = {}
    for column in sorted({*table.numeric_columns(), *names}):
        name = names.get(column, from_text(table.names[column]))
        if column in names:
            factors[name] = points.factors[name]
        elif name and name not in columns and column != sheet.key:
            factors[name] = table.numbers(column, missing=True)
    return Points(points.keys, factors)


def read_valued(files: ValuedScenarios, needed: Sequence[str], optional: Sequence[str]) -> Valued:
    """For fitting scenarios, `optional` are the factors to take if the file has them all."""
    is_one_table = files.scenarios.is_same_table(files.results)
    by_key = files.match == "key" and not (is_one_table and files.standard_errors is None)
    with within("scenarios"):
        scenarios = _Sheet.read(files.scenarios, by_key)
    with within("results"):
        results = _Sheet.read(files.results, by_key)
        errors_at = results.table.find(*_ERROR_NAMES, key="file")
        echoes = set() if is_one_table else {results.find(from_text(name)) for name in scenarios.table.names}
        column = _value_column(results, files.results, _VALUE_NAMES, {errors_at, *echoes})
        order = _order(scenarios, results, by_key)
        own_funds = results.numbers(column)[order]
        errors = None if errors_at is None else results.numbers(errors_at, low=0)[order]
    if files.standard_errors is not None:
        with within("standard_errors"):
            sheet = _Sheet.read(files.standard_errors, by_key)
            errors_at = _value_column(sheet, files.standard_errors, _ERROR_NAMES, set())
            errors = sheet.numbers(errors_at, low=0)[_order(scenarios, sheet, by_key)]
    if isinstance(files, FittingScenarios):
        answers = (*_VALUE_NAMES[:1], *_ERROR_NAMES, results.table.names[column])
        columns = _factor_columns(
            scenarios, files, optional, {scenarios.table.find(name) for name in answers}
        )
    with within("scenarios"):
        points = scenarios.points(
            columns if isinstance(files, FittingScenarios) else scenarios.named(needed, optional)
        )
    if not is_one_table:
        with within("results"):
            _refuse_other_scenarios(points, results, order, column)
    source = f"{results.table.source}, column {results.table.label(column)}"
    return Valued(
        points, own_funds, errors, source + (", with standard errors" if errors is not None else "")
    )


def _value_column(sheet: _Sheet, file: ValueFile, usual: Sequence[str], others: set[int | None]) -> int:
    table = sheet.table
    candidates = [column for column in table.numeric_columns() if column not in {sheet.key, *others}]
    if file.value_column is None and len(candidates) == 1 and table.find(*usual, key="value_column") is None:
        return candidates[0]
    column = table.column(file.value_column, *usual, key="value_column")
    if column == sheet.key:
        raise InputError(f"column {table.label(column)} of {table.source} is the key", key="value_column")
    return column


def _order(scenarios: _Sheet, results: _Sheet, by_key: bool) -> Indices:
    """For each scenario, its row among the results."""
    first, second = scenarios.table.source, results.table.source
    if not by_key:
        if len(scenarios.keys) != len(results.keys):
            counts = f"{first} has {len(scenarios.keys):,} rows and {second} has {len(results.keys):,}"
            raise InputError(f"{counts}, so they cannot be matched by position", key="file")
        return np.arange(len(scenarios.keys))
    rows = {_spelling(key): row for row, key in enumerate(results.keys)}
    order = np.array([rows.pop(_spelling(key), -1) for key in scenarios.keys], dtype=np.int64)
    unanswered = [scenarios.keys[row] for row in np.flatnonzero(order < 0)]
    unasked = [results.keys[row] for row in rows.values()]
    faults = [
        f"keys in {has} that {lacks} lacks: {listed(keys)}"
        for has, lacks, keys in ((first, second, unanswered), (second, first, unasked))
        if keys
    ]
    if faults:
        raise InputError("; ".join(faults), key="file")
    return order


def _factor_columns(
    sheet: _Sheet, files: FittingScenarios, usual: Sequence[str], answers: set[int | None]
) -> dict[str, int]:
    table = sheet.table
    if files.factor_columns is not None:
        columns = [
            table.column(name, key=("factor_columns", at)) for at, name in enumerate(files.factor_columns)
        ]
    elif usual and None not in map(sheet.find, usual):
        return sheet.named(usual, ())
    else:
        columns = [column for column in table.numeric_columns() if column not in {sheet.key, *answers}]
        for column in columns if sheet.key is None else ():
            if table.texts(column) == sheet.keys:
                message = (
                    f"column {table.label(column)} of {table.source} counts the rows; name it in `key_column`"
                )
                raise InputError(message, key="scenarios")
    names = [from_text(table.names[column]) for column in columns]
    if not names or "" in names or len(set(names)) < len(names):
        raise InputError(
            f"{table.source} needs a column of numbers for each risk factor, each under a name of its own; "
            f"the columns found are: {table.listing(columns) or 'none'}",
            key="scenarios",
        )
    return dict(zip(names, columns, strict=True))


def _refuse_other_scenarios(points: Points, results: _Sheet, order: Indices, value_column: int) -> None:
    """Results that repeat their inputs show whether they belong to these scenarios. They may be rounded."""
    for name, values in points.factors.items():
        column = results.find(name)
        if column is not None and column != value_column and column in results.table.numeric_columns():
            differs = np.zeros(order.size, dtype=np.bool_)
            differs[order] = np.abs(results.numbers(column)[order] - values) > max(values.std(), 1e-6) / 2
            results.table.refuse(column, differs, "the scenario with this key has another value")
