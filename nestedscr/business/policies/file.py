"""Forwards to `rows.file` until its importers name that."""

from nestedscr.business.rows.file import FileColumns

__all__ = ["FileColumns"]
