"""The codes of warnings about the standard formula and the solvency position."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {}
