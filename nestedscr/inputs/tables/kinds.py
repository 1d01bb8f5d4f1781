"""What kind of value a cell holds."""

from enum import Enum, auto

from nestedscr.inputs.tables.dates import is_date
from nestedscr.inputs.tables.numbers import MISSING_WORDS, possible_marks
from nestedscr.inputs.tables.periods import tenor_in_years


class Kind(Enum):
    EMPTY = auto()
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TENOR = auto()
    WORD = auto()


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if cell.lower() in MISSING_WORDS:
        return Kind.MISSING
    if possible_marks(cell):
        return Kind.NUMBER
    if is_date(cell):
        return Kind.DATE
    return Kind.WORD if tenor_in_years(cell) is None else Kind.TENOR
