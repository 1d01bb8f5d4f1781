"""Moved to `nestedscr.inputs.tables.headings`."""

from nestedscr.inputs.tables.headings import *  # noqa: F403
