"""Moved to `nestedscr.inputs.tables.periods`."""

from nestedscr.inputs.tables.periods import *  # noqa: F403
