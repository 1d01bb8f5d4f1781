"""report.html: one page, made from a stored run alone.

Each section's module turns stored figures into blocks (`blocks`, `charts`). Only `drawing` knows SVG,
and only `rendering` knows HTML.
"""


def reason(error: Exception) -> str:
    """Why the page, or a part of it, is missing."""
    return getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
