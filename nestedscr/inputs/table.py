"""Moved to `nestedscr.inputs.tables.table`."""

from nestedscr.inputs.tables.table import *  # noqa: F403
