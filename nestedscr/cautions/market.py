"""The codes of warnings about markets, curves and calibrations."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {}
