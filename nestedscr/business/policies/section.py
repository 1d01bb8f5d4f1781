"""The `policies` of a config: a list, or a file with the user's own names, units and codes."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, Tag, WithJsonSchema

from nestedscr.business.policies.mortality import Sex
from nestedscr.business.rows.keys import SEX_CODES, WHOLE_LIFE
from nestedscr.business.rows.section import LIST_OR_FILE, FromFile, RowKeys
from nestedscr.inputs.by_age import OLDEST_AGE
from nestedscr.inputs.tables.headings import simplified
from nestedscr.inputs.tables.table_file import Name
from nestedscr.parameters import MAX_TERM, Day, Integer, Number, Share, parse_number


def _as_sex(value: Any) -> Any:
    return SEX_CODES.get(simplified(value), value) if isinstance(value, str) else value


def _as_term(value: Any) -> int | str:
    number = parse_number(value) if isinstance(value, str) else value
    # Administration systems mark whole life with a row of nines.
    if number in (999, 9999, 99_999) or (isinstance(value, str) and simplified(value) == "wholelife"):
        return WHOLE_LIFE
    if (
        isinstance(number, bool)
        or not isinstance(number, int | float)
        or not 1 <= number <= MAX_TERM
        or number % 1
    ):
        raise ValueError(f"expected a whole number of years from 1 to {MAX_TERM}, or {WHOLE_LIFE}")
    return int(number)


AnySex = Annotated[Sex, BeforeValidator(_as_sex)]
Age = Annotated[Integer, Field(ge=0, le=OLDEST_AGE)]
PolicyTerm = Annotated[
    int | Literal["whole_life"],
    BeforeValidator(_as_term),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"const": WHOLE_LIFE}]}),
]


class Policy(RowKeys):
    """A policy, or a model point that stands for `count` equal ones. Amounts are per policy."""

    noun = "policy"
    section = "policies"

    id: Name | None = None
    """Its name in reports and traces. By default, its place in the book from 1."""
    count: Annotated[Number, Field(ge=0, le=1e12)] = 1
    """The policies that it stands for."""
    age: Age | None = None
    """The life's age today."""
    entry_age: Age | None = None
    """In place of `age`: the age at entry, to which `duration` is added."""
    birth_date: Day | None = None
    """In place of `age`, which is then that at the birthday nearest to `valuation_date`."""
    term: PolicyTerm | None = None
    """The years left from today, or `whole_life`."""
    original_term: PolicyTerm | None = None
    """In place of `term`: the years from entry, from which `duration` is taken."""
    duration: Age = 0
    """The years since entry."""
    sex: AnySex | None = None
    """Needed only with a life table for each sex."""
    lapse_rate: Share | None = None
    """Its own base lapse rate."""
    group_pension: bool = False
    """Whether it is the management of a group pension fund, of which a mass lapse takes a larger share."""


PolicyKind = TypeVar("PolicyKind", bound=Policy)
Policies = Annotated[
    Annotated[tuple[PolicyKind, ...], Field(min_length=1), Tag("listed")] | FromFile, LIST_OR_FILE
]
"""The type of a business's `policies`, as in `Policies[Cohort]`: a list of that kind of policy, or a file."""
