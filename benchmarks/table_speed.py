"""A table of a million rows, from the file to typed columns, in three ways of saving it."""

import csv
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import seconds
from nestedscr.inputs.tables.table_file import TableFile
from tests.verify.figures import measured, within

ROWS = 1_000_000
HEADER = ("date", "age", "term", "account", "guarantee")


def _columns():
    generator = np.random.default_rng(1)
    dates = np.datetime64("1980-01-01") + generator.integers(0, 16_000, ROWS)
    numbers = [generator.integers(20, 90, ROWS), generator.integers(1, 40, ROWS)]
    return (
        dates,
        *numbers,
        generator.integers(10**4, 10**9, ROWS) / 100,
        generator.integers(0, 400, ROWS) / 1e4,
    )


def _plain(*cells):
    return ",".join(map(str, cells))


def _quoted(date, age, term, account, guarantee):
    return f'"{date:%b %d, %Y}","{age}","{term}","{account:,.2f}","{guarantee:.2%}"'


def _german(date, age, term, account, guarantee):
    return f"{date:%d.%m.%Y};{age};{term};" + f"{account:,.2f};{guarantee:.2%}".translate({44: 46, 46: 44})


def _read(file, expected):
    table = TableFile(file=file).table()
    columns = [table.dates(0), *(table.numbers(column) for column in range(1, len(HEADER)))]
    if not all(map(np.array_equal, columns, expected)):
        raise RuntimeError(f"{file.name} was misread")


def _read_with_csv_module(file):
    with file.open() as stream:
        rows = list(csv.reader(stream))[1:]
    return np.array([row[0] for row in rows], "datetime64[D]"), np.array([row[1:] for row in rows], float)


def bench_million_rows():
    columns = _columns()
    forms = {"plain": (",", _plain), "quoted, with month names": (",", _quoted), "German": (";", _german)}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.csv")
        for name, (separator, form) in forms.items():
            lines = map(form, *(column.tolist() for column in columns))
            file.write_text("\n".join([separator.join(HEADER), *lines]))
            taken = seconds(lambda: _read(file, columns))
            yield within(f"{name}: seconds", taken, high=5)
            if form is _plain:
                ratio = seconds(lambda: _read_with_csv_module(file)) / taken
                yield measured("plain: times as fast as Python's csv module", ratio)
