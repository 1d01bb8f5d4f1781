"""What a cell of a file of policies or holdings means: its codes, and the rule that it must meet."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from nestedscr.business.rows.keys import SEX_CODES, SEX_KEYS, TERMS, TEXTS
from nestedscr.business.rows.section import Column, RowKeys
from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.tables.headings import simplified
from nestedscr.inputs.tables.table import Table
from nestedscr.inputs.tables.words import LEVELS, multiple, words
from nestedscr.parameters import parse_number

FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "vrai", "oui", "o", "wahr", "ja", "j"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "faux", "non", "falsch", "nein"), False),
}
_COUNTED = "(policies|pols|lives|contracts|contrats|polices|assures|tetes|adherents)"
SPREADSHEET_ERROR = re.compile(r"#(N/?A\b.*|NV|[A-Z/0]+[!?])", re.IGNORECASE)
"""Where an empty cell has a meaning, such as no credit risk, a failed look-up must not pass for one."""
_LOOKS_LIKE = {
    "count": r"(?<!ac)(?<!dis)count(?![ry]|er)|^(policies|pols|lives|contracts|contrats|polices|vertrage)"
    rf"|^(n|no|nr|nb|nbre?|num|number|nombre)(of|de|d')?{_COUNTED}|^(nb|nbre?|nombre)(contr|pol|$)"
    rf"|anzahl(?!ung|kinder)|stuckzahl|^stuck$|^effectifs?$|{_COUNTED}(if|inforce)$",
    "duration": r"^duration|elapsed|(months|mths|quarters|days|years)inforce|^anc(iennete)?$",
    "account": r"^account(value)?$|^av(pp|init|$)|fundvalue",
    "book_value": r"^book(val|cost|$)|carrying|comptable|buchwert|^vnc$|^valnc$",
    "currency": r"^(ccy|devise|wahrung)$",
    "guarantee": r"guarant|garanti|^tmg$|^txtech$|rechnungszins",
    "premium": r"^(annual|yearly|regular)?premiums?(pp)?$|^primes?(annuelles?)?$|^(jahres)?beitrag$",
    "deferment": r"^defer|^differe|aufschub",
    "reversion": r"reversion(rate|share|%|$)|^txrvs$",
}
_BIRTH = re.compile(
    r"birth|\bborn\b|\bd\.?o\.?b\b|naiss|\bnee? le\b|geburt|\bgeb\b|geboren|nacimiento|nascita"
)
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


@cache
def cell_rule(kind: type[RowKeys], name: str) -> TypeAdapter[Any]:
    """A cell is checked by the very rule that checks that key of a listed row."""
    field = kind.fields_by_key()[name]
    checked: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    return TypeAdapter(checked)


def refusal_reason(error: ValidationError) -> str:
    first = error.errors()[0]
    context = first.get("ctx", {})
    for bound, relation in _BOUNDS.items():
        if bound in context:
            return f"expected {relation} {context[bound]:g}"
    if "error" in context:
        # The cell's value is shown with its row, and leaving it out lets like faults share a line.
        reason = re.sub(r"^.*%, outside the range", "expected a rate", str(context["error"]))
        return re.sub(
            r"; if you mean.*", "; for a column in percent, give it as {column: ..., unit: percent}", reason
        )
    kinds = {"int": "a whole number", "bool": "true or false", "literal": context.get("expected")}
    return f"expected {kinds.get(first['type'].split('_')[0], 'a number')}"


def checked_constant(kind: type[RowKeys], name: str, value: Any, key: tuple[str, ...]) -> Any:
    """A value that `columns` states, for every row or for a code."""
    try:
        return cell_rule(kind, name).validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0].get("ctx", {}).get("error", refusal_reason(error))
        raise InputError(str(reason), key) from None


def is_constant(name: str, text: str) -> bool:
    """Whether text that is no heading is every row's value.

    A single letter is a column's, even where it could be a sex. A key that holds text takes any, since `A` is
    a rating. The exception is `issuer`: nothing would show that a misspelt heading had become the only one.
    """
    if name in TEXTS:
        return name != "issuer" and text != ""
    is_sex = name in SEX_KEYS and len(text) > 1 and simplified(text) in SEX_CODES
    return is_sex or parse_number(text) is not None or (name in TERMS and is_whole_life(text))


def is_whole_life(text: str) -> bool:
    return bool(re.fullmatch(r"9{3,5}(?:[.,]0+)?|9[ ,]999|whole[ _-]?life", text, re.IGNORECASE))


def as_ids(texts: list[str]) -> list[str]:
    """As they were before a tool wrote 12 as 12.0, or stored an accent apart from its letter."""
    if all(re.fullmatch(r"[0-9]+[.,]0", text) for text in texts):
        return [text[:-2] for text in texts]
    return [unicodedata.normalize("NFC", text) for text in texts]


def as_names(texts: list[str]) -> list[str]:
    """Without the differences that no reader sees, such as a no-break space, which would part equal names."""
    return [" ".join(unicodedata.normalize("NFKC", text).split()) for text in as_ids(texts)]


def overlooked(table: Table, unused: list[int], defaulted: Collection[str]) -> Iterator[Caution]:
    """Keys that much depends on, left at their defaults beside a column that seems to hold them."""
    for name, pattern in _LOOKS_LIKE.items():
        found = [at for at in unused if any(re.search(pattern, one) for one in _spellings(table.names[at]))]
        if found and name in defaulted:
            yield Caution(
                "unused_column",
                f"{table.source}, column {table.label(found[0])} is not used, but looks like `{name}`, which "
                f"has its default; give `{name}` in `columns`, as that column or otherwise",
            )


def birth_dates(table: Table, unused: list[int]) -> int | None:
    """An unused column whose heading says that it holds dates of birth."""
    return next((at for at in unused if _BIRTH.search(words(table.heading(at)))), None)


def _spellings(heading: str) -> list[str]:
    """A title or a group above a name, and a unit after it, do not hide it."""
    return [simplified(re.sub(r"\(.*\)$", "", cell)) for cell in heading.split(LEVELS)] + [
        simplified(heading)
    ]


def unscaled(table: Table, at: int, name: str, source: Column) -> Iterator[Caution]:
    """The config's own amounts may be in thousands too, so the heading alone does not scale a column."""
    size = multiple(table.names[at])
    if size > 1 and source.codes is None and "scale" not in source.model_fields_set:
        unit = "thousands" if size == 1000 else "millions"
        yield Caution(
            "unscaled_column",
            f"{table.place(at)} seems to be in {unit}, but is read as it stands; give "
            f"`{name}` in `columns` as {{column: ..., scale: {size:_}}}, or with `scale: 1` if every amount "
            "is in that unit",
        )


def possible_positions(table: Table, unused: list[int], sources: Mapping[str, Any]) -> Iterator[Caution]:
    """Elsewhere a number names a column. Terms and counts are left out, as small constants suit them."""
    for name in ("age", "entry_age", "premium", "account", "highest_value", "amount", "nominal"):
        value = sources.get(name)
        if isinstance(value, int | float) and value > 1 and value - 1 in unused:
            yield Caution(
                "unused_column",
                f"{table.source}: `{name}` is the constant {value:g} for every policy, and column "
                f"{table.label(int(value) - 1)} is not used; to read that column, give {{column: {value:g}}}",
            )
