"""Units of time, in a cell such as `6M` and in a heading such as `Term (months)`."""

import re
from typing import Literal

from nestedscr.inputs.words import words

Period = Literal["years", "half_years", "quarters", "months", "weeks", "days"]

PERIODS_A_YEAR: dict[Period, float] = {
    "years": 1,
    "half_years": 2,
    "quarters": 4,
    "months": 12,
    "weeks": 365 / 7,
    "days": 365,
}
# Words that count periods, then words that may as well name one, as in `Age at month end`.
_NAMES: dict[Period, tuple[str, str]] = {
    "years": ("years yrs ans annees jahre jahren", "y a yr year an annee jahr"),
    "half_years": ("halfyears semesters semestres halbjahre halbjahren", "halfyear semester"),
    "quarters": ("quarters qtrs trimestres quartale quartalen", "q qtr quarter trimestre quartal"),
    "months": ("months mths mnths mos monate monaten", "m mo mth mnth mon month mois monat"),
    "weeks": ("weeks wks semaines wochen", "w wk week semaine woche"),
    "days": ("days jours tage tagen", "d day jour tag"),
}
_PERIODS = {word: period for period, names in _NAMES.items() for word in " ".join(names).split()}
_PLURALS = {word for plurals, _ in _NAMES.values() for word in plurals.split()}
_SPANS = (
    "duration|dur|term|tenor|maturity|age|elapsed|remaining|outstanding|original|policy|pol|time|period|"
    "duree|anciennete|maturite|echeance|laufzeit|restlaufzeit|dauer|alter"
)
_PLAIN_WORD = re.compile(rf"{_SPANS}|in|force|if|to|left|nb|nombre|no|number|of|de")
_ANY = "|".join(word for word in _PERIODS if len(word) > 2)
_GLUED = re.compile(
    rf"\b({_SPANS})(in)?({_ANY})\b|\b({'|'.join(_PLURALS)})(inforce|elapsed|left|remaining)\b"
)
_EDGE = "end|start|beginning|fin|debut|ende|anfang"
_POINT_IN_TIME = re.compile(
    rf"\b(?:{_ANY})(?:'s)?[ -](?:{_EDGE})\b|\b(?:{_EDGE})[ -](?:(?:of|the|de|du|des)[ -])+(?:{_ANY})\b"
    r"|\b(?:at|on|this|last|next|per|birth|valuation|reporting|au|am) (?:month|mois|monat|quarter|day|year)\b"
)
_TENOR = re.compile(r"(\d{1,5}(?:[.,]\d+)?)[ -]?([a-zé]+)\.?", re.ASCII)


class UnclearPeriodError(ValueError):
    """The heading speaks of a period that may or may not be its column's unit."""


def tenor_in_years(cell: str) -> float | None:
    """`6M`, `10Y` or `2 ans` in years; None for anything else."""
    match = _TENOR.fullmatch("1d" if cell.lower() in ("on", "o/n", "overnight") else cell.lower())
    word = match[2].replace("é", "e") if match else ""
    # `1Q` is as often the first quarter of a year.
    if match is None or word not in _PERIODS or word == "q":
        return None
    return float(match[1].replace(",", ".")) / PERIODS_A_YEAR[_PERIODS[word]]


def period_named(heading: str) -> Period:
    """The unit of a column of ages, terms or durations: years, unless its heading names another."""
    text = re.sub(r"\bhalf[ -]year", "halfyear", words(heading)).replace("(s)", "s")
    text = _GLUED.sub(lambda found: " ".join(filter(None, found.groups())), text)
    text = _POINT_IN_TIME.sub("then", text)
    tokens = re.findall(r"[a-z]+|\d+[a-z]?\b|\d+|[()\[\]]", text)
    stated: set[Period] = set()
    counted: set[Period] = set()
    mentioned: set[Period] = set()
    for at, word in enumerate(tokens):
        if word not in _PERIODS:
            continue
        before, after = "".join(tokens[max(at - 1, 0) : at]), "".join(tokens[at + 1 : at + 2])
        is_alone = before in ("(", "[") and after in (")", "]")
        # A letter or two count only where a unit stands: in brackets, or last after another word.
        if len(word) < 3 and not is_alone and (after or not before):
            continue
        if is_alone or (before in ("in", "en") and (word in _PLURALS or after in ("", ")", "]"))):
            stated.add(_PERIODS[word])
        elif not before.isdigit() and (word in _PLURALS or _is_unit(word, tokens)):
            counted.add(_PERIODS[word])
        else:
            mentioned.add(_PERIODS[word])
    sure = stated | counted
    if len(stated) == 1 and stated != {"years"}:
        sure = stated
    if len(sure) == 1:
        return sure.pop()
    if possible := (sure or mentioned) - {"years"}:
        names = " or ".join(period.replace("_", " ") for period in _NAMES if period in possible)
        raise UnclearPeriodError(f"the heading does not make clear whether these are years or {names}")
    return "years"


def _is_unit(word: str, tokens: list[str]) -> bool:
    """In `duration_mth` the period can be nothing else. In `age_m` it can be the men."""
    others = [token for token in tokens if token != word and token.isalpha()]
    if len(word) == 1 and {"age", "alter"} & set(others):
        return False
    return word in ("mth", "mnth", "qtr", "wk") or all(map(_PLAIN_WORD.fullmatch, others))
