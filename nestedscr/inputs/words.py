"""Moved to `nestedscr.inputs.tables.words`."""

from nestedscr.inputs.tables.words import *  # noqa: F403
