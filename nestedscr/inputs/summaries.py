"""Moved to `nestedscr.inputs.tables.summaries`."""

from nestedscr.inputs.tables.summaries import *  # noqa: F403
