"""The codes of warnings about an estimate and its error bar."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {}
