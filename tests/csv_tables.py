"""A table read from CSV text."""

from nestedscr.inputs.tables.table_file import TableFile
from tests.running import write


def table_of(folder, text, **keys):
    write(folder, text, "t.csv")
    return TableFile(file=folder / "t.csv", **keys).table()
