"""The codes of warnings about businesses, their policies and their holdings."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {}
