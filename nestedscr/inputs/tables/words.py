"""The words of a heading, however they are joined, and the units that they name."""

import re
import unicodedata
from typing import Literal

from nestedscr.inputs.tables.dates import plain

Unit = Literal["decimal", "percent", "per_mille", "basis_points"]

# `BPs` is one word, and `BELTotal` two.
_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z0-9])(?=[A-Z][a-z]{2})|(?<=[a-z]{2})(?=\d)")
_UNITS: dict[Unit, str] = {
    "percent": r"(?:^|[^\d\s])\s*%|per ?cent(?!ile)|\b(?:pct|perc)\b|pour ?cent|prozent",
    "per_mille": r"‰|(?:per|pour|pro) ?(?:mille?\b|thousand|tausend|1[ ,.]?000\b(?![ ,.]\d))|^1000 ?q",
    "basis_points": r"\bbps?\b|basis ?p(?:oints?|unkte)|points? de base",
}
_CURRENCY = "(?:eur|usd|gbp|chf|[€$£])"
_GROUP = "[ ,.'\u2019]?"
_MULTIPLES = {
    10**6: rf"\b(?:millions?|millionen|mio|mn|m ?{_CURRENCY})(?![a-z])|{_CURRENCY} ?m\b|[(\[]m[)\]]"
    rf"|(?<![\d,.])1{_GROUP}000{_GROUP}000\b",
    1000: rf"\b(?:thousands?|milliers?|tausend|tsd|k|[kt] ?{_CURRENCY})(?![a-z])"
    rf"|(?<![\d,.])(?<!\d )(?:1{_GROUP}|,)?000(?:s|er|{_CURRENCY})?\b(?![.,]\d)",
}


def words(heading: str) -> str:
    """In lower case, without accents and with spaces: `DuréeEnMois` and `duree_en_mois` are the same."""
    letters = (
        letter for letter in unicodedata.normalize("NFKD", heading) if not unicodedata.combining(letter)
    )
    return " ".join(plain(_JOINT.sub(" ", "".join(letters))).replace("_", " ").split())


def rate_unit(heading: str) -> Unit | None:
    """As in `Rate (%)` or `SpreadBps`."""
    text = words(heading)
    return next((unit for unit, pattern in _UNITS.items() if re.search(pattern, text)), None)


def multiple(heading: str) -> int:
    """1000 for amounts under `Premium (k)` or `PremiumThousands`, and 1 where the heading names none."""
    text = words(heading)
    return next((size for size, pattern in _MULTIPLES.items() if re.search(pattern, text)), 1)
