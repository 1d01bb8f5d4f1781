"""Units of time, in a cell such as `6M` and in a heading such as `Term (months)`."""

import re
from collections.abc import Sequence
from typing import Literal

from nestedscr.inputs.tables.dates import is_date
from nestedscr.inputs.tables.words import LEVELS, UNSURE, words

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
    "years": ("years yrs ans annees jahre jahren", "y a j yy yr year an annee jahr"),
    "half_years": ("halfyears semesters semestres halbjahre halbjahren", "halfyear semester"),
    "quarters": (
        "quarters qtrs trimestres trims quartale quartalen",
        "q qtr quart quarter trim trimestre quartal",
    ),
    "months": (
        "months mths mnths mos monate monaten meses mesi maanden",
        "m mm mo mth mnth mon month mois monat",
    ),
    "weeks": ("weeks wks semaines wochen", "w wk week semaine woche"),
    "days": ("days jours jrs tage tagen dias giorni dagen", "d dd day jour tag"),
}
_PERIODS = {word: period for period, names in _NAMES.items() for word in " ".join(names).split()}
_PLURALS = {word for plurals, _ in _NAMES.values() for word in plurals.split()}
# What is measured in periods.
_SPANS = (
    "duration|dur|term|tenor|maturity|age|elapsed|remaining|outstanding|original|policy|pol|time|period|"
    "duree|anciennete|maturite|echeance|laufzeit|restlaufzeit|dauer|alter|rest|vertrags|bestands"
)
# Words that leave a period no other role than that of the unit.
_PLAIN_WORD = re.compile(
    rf"(?:{_SPANS}|in|en|force|if|to|left|nb|nombre|no|number|of|de|restante?|residuelle|ecoulee?)+"
)
_ANY = "|".join(word for word in _PERIODS if len(word) > 2)
# A short word is split off only beside a known one: `vintage` and `startage` hold no German days.
_GLUED = re.compile(
    rf"\b((?:{_SPANS})+)(in|en)?({_ANY}|mm)\b|\b({'|'.join(_PLURALS)})(inforce|elapsed|left|remaining)\b"
)
# Periods that are long enough to be known inside a compound, as in `Restmonate` and `monthstomaturity`.
_WITHIN_A_WORD = re.compile(
    r"((?:half)?years|(?:halb)?jahren?|quarters|qtrs|trimestres|quartalen?|months|mn?ths|monaten?|weeks|wochen"
    r"|semaines|days|jours)(?!tart|n?de\b)|(?:month|mn?th|monat|mois|quarter|qtr|quartal|trimestre)\b|\bmois"
    r"|(?:(?<=ungs)|(?<=zeit)|(?<=kalender))tagen?\b"
)
_NUMBER = r"\d+|three|six|nine|twelve|trois|neuf|douze|drei|sechs|neun|zwolf"
_GERMAN = re.compile(r"laufzeit|dauer|alter\b|jahr|fallig|zins|rendite")
_EDGE = "end|start|beginning|fin|debut|ende|anfang"
# `Month end`, `end of the quarter` and `valuation month` say when, and are no unit.
_POINT_IN_TIME = re.compile(
    rf"\b(?:{_ANY})(?:'s)?[ -](?:{_EDGE})\b|\b(?:{_EDGE})[ -](?:(?:of|the|de|du|des)[ -])+(?:{_ANY})\b"
    r"|\b(?:at|on|this|last|next|per|birth|valuation|reporting|au|am) (?:month|mois|monat|quarter|day|year)\b"
)
_TENOR = re.compile(r"(-?\d{1,5}(?:[.,]\d+)?)[ -]?([a-zé]+)\.?", re.ASCII)


class UnclearPeriodError(ValueError):
    """The heading speaks of a period that may or may not be its column's unit."""


def tenor_in_years(cell: str) -> float | None:
    """`6M`, `10Y` or `2 ans` in years; None for anything else."""
    match = _TENOR.fullmatch(
        "1d" if cell.lower() in ("on", "o/n", "overnight") else cell.lower().replace("\u2212", "-")
    )
    word = match[2].replace("é", "e") if match else ""
    # `1Q` is as often the first quarter of a year, and `5mm` five million.
    if match is None or word not in _PERIODS or word in ("q", "mm"):
        return None
    return float(match[1].replace(",", ".")) / PERIODS_A_YEAR[_PERIODS[word]]


def has_unclear_j(cells: Sequence[str], header: str) -> bool:
    """`7J` is years in German and days in French. It is years only where the table shows that."""
    tenors = [(cell[-1] in "jJ", years) for cell in cells if (years := tenor_in_years(cell)) is not None]
    marked, others = ([years for is_j, years in tenors if is_j == wanted] for wanted in (True, False))
    if not marked:
        return False
    if _GERMAN.search(words(header)):
        return False
    listed = [years for _, years in tenors]
    is_in_order = listed in (sorted(set(listed)), sorted(set(listed), reverse=True))
    if others:
        return not (is_in_order and max(others) < min(2, max(marked)))
    return not {2, 5, 10} <= set(marked) or max(marked) > 150


def is_period(word: str, counted: bool = True) -> bool:
    """Without `counted`, only a word that may be one period's name, such as `quarter`."""
    return word in _PERIODS and (counted or word not in _PLURALS)


def names_a_span(cell: str) -> bool:
    """Whether it has a word such as `term` or `duration`, other than those that titles have too."""
    found = {word for word in _tokens(cell) if re.fullmatch(f"(?:{_SPANS})+", word)}
    return bool(found - {"policy", "time", "period"})


def dates_a_report(cell: str) -> bool:
    """Such as `Six months ended 30 June` or `Monat Dezember`, whose period is no unit."""
    text = " ".join(_tokens(cell))
    if names_a_span(cell) or re.search(rf"(?:\b(?:in|en)|[(\[]) (?:{'|'.join(_PERIODS)})\b(?! \d)", text):
        return False
    if re.search(rf"\b(?:{_NUMBER}) (?:{_ANY})\b|\b(?:{_ANY}) end(?:ed|ing)\b", text):
        return True
    named = re.findall(rf"\b(?:{'|'.join(_PERIODS.keys() - _PLURALS)}) (?:of |de |to )?(\w+)", text)
    return any(re.fullmatch(r"q?\d+", word) or is_date(f"{word} 2000") for word in named)


def period_named(heading: str) -> Period:
    """The unit of a column of ages, terms or durations: years, unless its heading names another."""
    *upper, last = heading.split(LEVELS)
    upper = [cell for cell in upper if not dates_a_report(cell)]
    tokens = _tokens(LEVELS.join([*(cell for cell in upper if not cell.endswith(UNSURE)), last]))
    period = _period_of(tokens)
    if period == "years" and not any(_PERIODS.get(word) == "years" for word in _tokens(last) if word[2:]):
        for cell in (cell.removesuffix(UNSURE) for cell in upper if cell.endswith(UNSURE)):
            if (other := _period_of(_tokens(cell))) != "years":
                raise UnclearPeriodError(
                    f"'{cell}' in the row above may be a title or another column's unit, so these could be "
                    f"years or {other.replace('_', ' ')}"
                )
    return period


def _tokens(heading: str) -> list[str]:
    """Words, numbers and brackets, with each period as a word of its own."""
    text = re.sub(r"\bhalf[ -]year", "halfyear", words(heading)).replace("(s)", "s")
    text = _GLUED.sub(lambda found: " ".join(filter(None, found.groups())), text)
    text = re.sub(r" *- *| +", " ", _WITHIN_A_WORD.sub(r" \g<0> ", text))
    text = _POINT_IN_TIME.sub("then", text)
    return re.findall(r"[a-z]+|\d+[a-z]?\b|\d+|[()\[\]]", text)


def _period_of(tokens: list[str]) -> Period:
    """A period is stated as in `(months)` or `in months`, counted as in `term months`, or only mentioned.

    A stated one outranks the others. One that is only mentioned, as in `Age entry month`, is refused.
    """
    stated: set[Period] = set()
    counted: set[Period] = set()
    mentioned: set[Period] = set()
    for at, word in enumerate(tokens):
        if word not in _PERIODS:
            continue
        before, after = "".join(tokens[max(at - 1, 0) : at]), "".join(tokens[at + 1 : at + 2])
        is_alone = before in ("(", "[") and after in (")", "]")
        # A letter or two count only where a unit stands: in brackets, or last after another word.
        if len(word) < 3 and word != "mm" and not is_alone and (after or not before):
            continue
        if word == "j" and not _GERMAN.search(" ".join(tokens)):
            mentioned.add("days")
        elif _may_be_sex(word, tokens):
            mentioned.add(_PERIODS[word])
        elif is_alone or (before in ("in", "en") and (word in _PLURALS or after in ("", ")", "]"))):
            stated.add(_PERIODS[word])
        elif not re.fullmatch(_NUMBER, before) and (word in _PLURALS or _is_unit(word, tokens)):
            counted.add(_PERIODS[word])
        else:
            mentioned.add(_PERIODS[word])
    if "sem" in tokens:
        mentioned |= {"half_years", "weeks"}
    sure = stated | counted
    if len(stated) == 1 and stated != {"years"}:
        sure = stated
    if len(sure) == 1:
        return sure.pop()
    if possible := (sure or mentioned) - {"years"}:
        names = " or ".join(period.replace("_", " ") for period in _NAMES if period in possible)
        raise UnclearPeriodError(f"the heading does not make clear whether these are years or {names}")
    return "years"


def _may_be_sex(word: str, tokens: list[str]) -> bool:
    """In `Age (M)` and `age_m` the letter can be the men."""
    return len(word) == 1 and any(
        re.fullmatch(r"(entry|issue|attained|current)?age|.*alter", one) for one in tokens
    )


def _is_unit(word: str, tokens: list[str]) -> bool:
    """In `duration_mth` the period can be nothing else."""
    others = [token for token in tokens if token != word and token.isalpha()]
    return word in ("mth", "mnth", "qtr", "wk") or all(map(_PLAIN_WORD.fullmatch, others))
