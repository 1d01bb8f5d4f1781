"""Moved to `nestedscr.inputs.tables.numbers`."""

from nestedscr.inputs.tables.numbers import *  # noqa: F403
