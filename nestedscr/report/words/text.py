"""Figures and users' text as people should see them, in a terminal or a page."""

import math
import unicodedata
from collections.abc import Mapping
from typing import Any

MISSING = "-"
_HIDDEN = ("Cc", "Cf", "Cs", "Zl", "Zp")


def safe(text: object) -> str:
    """One line in which control codes, and marks that reverse the text's direction, are spelt out."""
    return "".join(
        letter.encode("unicode_escape").decode() if unicodedata.category(letter) in _HIDDEN else letter
        for letter in str(text)
    )


def magnitude(value: float | None) -> int:
    """The power of ten of the first digit."""
    return math.floor(math.log10(abs(value))) if value else 0


def decimals(error: float | None, value: float | None = None) -> int:
    """Enough for two digits of the error, or without one for six of the value; at most ten of the value.

    An error in the thousands gives -2, which rounds to hundreds.
    """
    size = magnitude(value)
    wanted = 1 - magnitude(error) if error else max(5 - size, 0)
    return min(wanted, max(9 - size, 0), 12)


def fixed(value: float | None, places: int, *, signed: bool = False) -> str:
    if value is None:
        return MISSING
    return f"{round(float(value), places):{'+' if signed else ''}z,.{max(places, 0)}f}"


def with_error(value: float | None, error: float | None) -> str:
    """Such as `1,249.7 +/- 3.1`."""
    places = decimals(error, value)
    if value is None or error is None:
        return fixed(value, places)
    return f"{fixed(value, places)} +/- {fixed(error, places)}"


def interval_text(low: float | None, high: float | None, places: int) -> str:
    return MISSING if low is None or high is None else f"{fixed(low, places)} to {fixed(high, places)}"


def percent(share: float | None, places: int | None = 1) -> str:
    """With `places` None, as many digits as it has: 99.5%."""
    if share is None:
        return MISSING
    return f"{100 * share:.10g}%" if places is None else f"{share:z,.{places}%}"


def interval_label(confidence: float) -> str:
    return f"{percent(confidence, None)} interval"


def figure(value: object) -> str:
    """Any stored value: a count in full, another number to five digits, text made safe."""
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:z,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:z,.5g}"
    return safe(value)


def note(value: object, places: int) -> str:
    """One of an estimator's notes, in which a float is an amount."""
    return fixed(value, places) if isinstance(value, float) else figure(value)


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def setting(value: object) -> str:
    """The value of a swept key, on one line."""
    text = f"{value:.10g}" if isinstance(value, float) else "null" if value is None else str(value)
    return text.lower() if isinstance(value, bool) else text.replace('"', "")


def clock_time(stamp: str) -> str:
    """A manifest's time, to the second. It is in UTC."""
    return stamp[:19].replace("T", " ")


def utc(stamp: str) -> str:
    return f"{clock_time(stamp)} UTC"


def money(config: Mapping[str, Any]) -> str:
    """Such as `thousands of EUR`, as far as the config says."""
    unit = config.get("unit")
    return " of ".join(filter(None, [None if unit == "units" else unit, config.get("currency")]))


def when_and_in_what(config: Mapping[str, Any]) -> str:
    """Such as `Valued at 2025-12-31. Amounts in thousands of EUR.`; empty where the config says neither."""
    day, amounts = config.get("valuation_date"), money(config)
    return " ".join(filter(None, [day and f"Valued at {day}.", amounts and f"Amounts in {amounts}."]))
