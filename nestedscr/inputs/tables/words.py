"""The words of a heading, however they are spelt and joined, and the units that they name."""

import re
import unicodedata
from typing import Literal

from nestedscr.parameters import parse_number

Unit = Literal["decimal", "percent", "per_mille", "basis_points", "per_100000"]
UNIT_POWERS: dict[Unit, int] = {
    "decimal": 0,
    "percent": 2,
    "per_mille": 3,
    "basis_points": 4,
    "per_100000": 5,
}

LEVELS = " / "
"""Joins the cells of a heading that has several rows."""
UNSURE = " (?)"
"""Follows an upper cell of a heading whose unit may belong to a title or to another column."""

# Where one word ends within `ratePct`, `BELTotal` and `per1000`. `BPs` is one word.
_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z0-9])(?=[A-Z][a-z]{2})|(?<=[a-z]{2})(?=\d)")
_RATE_UNITS: dict[Unit, str] = {
    # The sign in `Rate at 100%` belongs to its number.
    "percent": r"(?:^|[^\d\s])\s*%|per ?cent(?!ile)|\b(?:pct|perc)\b|pour ?cent|prozent",
    "per_mille": r"‰|(?:per|pour|pro) ?(?:mille?\b|thousand|tausend|1[ ,.]?000\b(?![ ,.]\d))|^1000 ?q",
    "basis_points": r"\bbps?\b|basis ?p(?:oints?|unkte)|points? de base|(?:per|pour|pro|je) ?10[ ,.]?000\b",
    "per_100000": r"(?:per|pour|pro|je|/) ?100(?:[ ,.']?000|k)\b|hundred thousand|cent mille",
}
_CURRENCY = "(?:eur|usd|gbp|chf|[€$£])"
_GROUP = "[ ,.'\u2019]?"
_MULTIPLES = {
    10**6: (
        rf"\b(?:millions?|millionen|mio|mn|m ?{_CURRENCY})(?![a-z])",  # PremiumMEUR
        rf"{_CURRENCY} ?m\b|[(\[]m[)\]]",  # Premium (£m)
        rf"(?<![\d,.])1{_GROUP}000{_GROUP}000\b",  # DK in 1.000.000
    ),
    1000: (
        rf"\b(?:thousands?|milliers?|tausend|tsd|k|[kt] ?{_CURRENCY})(?![a-z])",  # Beitrag TEUR
        rf"(?<![\d,.])(?<!\d )(?:1{_GROUP}|,)?000(?:s|er|{_CURRENCY})?\b(?![.,]\d)",  # £'000, but not 21.000
    ),
}


def _without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def plain(text: str) -> str:
    """Lower case, without accents."""
    return _without_accents(text.casefold())


def words(heading: str) -> str:
    """In lower case, without accents and with spaces: `DuréeEnMois` and `duree_en_mois` are the same."""
    return " ".join(_JOINT.sub(" ", _without_accents(heading)).casefold().replace("_", " ").split())


def as_code(text: str) -> str:
    """One spelling for a code: a workbook holds 1 as 1.0, and YAML reads `yes` as True."""
    number = parse_number(text)
    code = " ".join(plain(text).split()) if number is None else repr(number)
    return {"yes": "true", "no": "false", "on": "true", "off": "false"}.get(code, code)


def rate_unit(heading: str) -> Unit | None:
    """As in `Rate (%)` or `SpreadBps`."""
    text = words(heading)
    return next((unit for unit, pattern in _RATE_UNITS.items() if re.search(pattern, text)), None)


def multiple(heading: str) -> int:
    """1000 for amounts under `Premium (k)` or `PremiumThousands`, and 1 where the heading names none."""
    text = words(heading)
    return next((size for size, ways in _MULTIPLES.items() if re.search("|".join(ways), text)), 1)
