"""Forwards to `rows.columns` until its importers name that."""

from nestedscr.business.rows.columns import Columns
from nestedscr.business.rows.columns import ListedColumns as listed_columns

__all__ = ["Columns", "listed_columns"]
