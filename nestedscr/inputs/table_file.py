"""Moved to `nestedscr.inputs.tables.table_file`."""

from nestedscr.inputs.tables.table_file import *  # noqa: F403
