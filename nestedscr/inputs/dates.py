"""Moved to `nestedscr.inputs.tables.dates`."""

from nestedscr.inputs.tables.dates import *  # noqa: F403
