"""Moved to `nestedscr.inputs.grids.grid`."""

from nestedscr.inputs.grids.grid import *  # noqa: F403
