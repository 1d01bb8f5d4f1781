"""The codes of warnings about how a run was carried out and stored."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {}
