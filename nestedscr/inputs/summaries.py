"""The labels of the rows with which people sum up a table."""

import re

from nestedscr.inputs.dates import plain

_TOTALS = "total|totals|totaux|sum|somme|summe|gesamt|gesamtsumme"
_TOTAL = re.compile(rf"(grand |sub-?)?({_TOTALS})\b:?", re.IGNORECASE)
_STATISTICS = (
    "totale|totaal|suma|somma|som|gesamtergebnis|insgesamt",
    "average|avg|mean|moyenne|mittelwert|mittel|durchschnitt|media|promedio|gemiddelde|ø",
    "median|mediane|mediana|min|minimum|max|maximum|count|nombre|anzahl",
    "std|std ?dev|st ?dev|standard deviation|ecart type|standardabweichung|variance|varianz",
)
_SUMMARY = re.compile(
    rf"(grand |sub ?|sous |overall )?({'|'.join((_TOTALS, *_STATISTICS))})"
    r"( generale?| value| (of|de|des|der|von) .+)?"
)


def is_total(label: str) -> bool:
    """No row of data has such a name."""
    return _TOTAL.fullmatch(label) is not None


def is_summary(label: str) -> bool:
    """A total or a statistic. `Average` or `Max` could also name a policy or a scenario."""
    return _SUMMARY.fullmatch(re.sub(r"[\W_]+", " ", plain(label)).strip()) is not None
