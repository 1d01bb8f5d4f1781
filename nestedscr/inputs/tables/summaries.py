"""The labels of the rows with which people sum up a table."""

import re

from nestedscr.inputs.tables.words import words

_TOTALS = "total|totals|totaux|totale|totaal|sum|somme|summe|gesamt|gesamtsumme|gesamtergebnis|insgesamt"
_SUBTOTAL = r"(sub|sous|grand)[ -]?tota(l|ls|le|al|ux)|sub ?sum|(zwischen|teil|gesamt)(summe|ergebnis|total)"
_TOTAL = re.compile(rf"((grand |sub-?)?({_TOTALS})( g[eé]n[eé]rale?)?|{_SUBTOTAL}) ?:?", re.IGNORECASE)
_STATISTICS = (
    "suma|somma|som",
    "average|avg|mean|moyenne|mittelwert|mittel|durchschnitt|media|promedio|gemiddelde|ø",
    "median|mediane|mediana|min|minimum|max|maximum|count|nombre|anzahl",
    "std|std ?dev|st ?dev|standard deviation|ecart type|standardabweichung|variance|varianz",
)
_SUMMARY = re.compile(
    rf"(grand |sub ?|sous |overall |weighted |gewichtete[rs]? )?({'|'.join((_TOTALS, *_STATISTICS))})"
    r"( generale?| ponderee?| value| (of|de|des|der|von) .+)?"
)
_ANY_TOTAL = re.compile(rf"\b({_SUBTOTAL}|{_TOTALS}|{_STATISTICS[0]}|ergebnis)\b")

TOTAL_STEMS = ("tota", "sum", "som", "gesamt", "ergebnis")
"""Every label of a total holds one of these."""


def is_subtotal(label: str) -> bool:
    """Such as `Subtotal` or `Sous-total épargne`, which name nothing else."""
    return re.search(rf"\b({_SUBTOTAL})\b", _in_words(label)) is not None


def mentions_total(label: str) -> bool:
    """Such as `GMDB Total`, but also `Total return`."""
    return _ANY_TOTAL.search(_in_words(label)) is not None


def is_total(label: str) -> bool:
    """No row of data has such a name."""
    return _TOTAL.fullmatch(label) is not None


def is_summary(label: str) -> bool:
    """A total or a statistic. `Average` or `Max` could also name a policy or a scenario."""
    return _SUMMARY.fullmatch(_in_words(label)) is not None


def _in_words(label: str) -> str:
    return re.sub(r"\W+", " ", words(label)).strip()
