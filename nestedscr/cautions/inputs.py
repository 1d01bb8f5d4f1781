"""The codes of warnings about configs and users' files."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {}
