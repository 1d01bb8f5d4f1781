"""What the manual says of a warning code."""

from typing import NamedTuple


class CodeEntry(NamedTuple):
    meaning: str
    remedy: str
