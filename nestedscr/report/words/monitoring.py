"""What the terminal and the page both say of a `monitor`, and of the proxies that it uses."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nestedscr.report.words.digits import Digits
from nestedscr.report.words.sheets import Sheet, bases, published_prefix
from nestedscr.report.words.text import fixed, percent


def monitor_sheets(proxies: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> Iterator[Sheet]:
    prefix, title = next(iter(bases(proxies["today"]).items()))
    own_funds, scr, ratio = (f"{prefix}{name}" for name in ("own_funds", "scr", "solvency_ratio"))
    digits = _digits(proxies, scr)
    lines = [
        [
            row["date"],
            digits(row[own_funds]),
            digits(row[scr]),
            percent(row[ratio]),
            ", ".join(row["risks_outside_range"]),
        ]
        for row in rows
    ]
    yield Sheet(title, ["Date", "Own funds", "SCR", "Solvency ratio", "Outside the range"], lines)
    yield proxies_sheet(proxies)


def proxies_sheet(proxies: Mapping[str, Any]) -> Sheet:
    prefix, errors = published_prefix(proxies["today"]), proxies["errors"]
    digits, ratio_error = _digits(proxies, f"{prefix}scr"), errors[f"{prefix}solvency_ratio"]
    fresh = len(proxies["validation"]["scr"]["exact"])
    caption = (
        f"Fitted to {proxies['points']:,} full recalculations. On {fresh:,} fresh ones within these ranges, "
        f"the root mean square error was {digits(errors[f'{prefix}own_funds'])} in own funds, "
        f"{digits(errors[f'{prefix}scr'])} in the SCR and {fixed(ratio_error and 100 * ratio_error, 1)} "
        "points in the ratio."
    )
    lines = [
        [name, *(f"{end:,.5g}" if name in proxies["amounts"] else percent(end, None) for end in ends)]
        for name, ends in proxies["ranges"].items()
    ]
    return Sheet("The proxies for monitoring", ["Risk", "Least move", "Greatest move"], lines, caption)


def _digits(proxies: Mapping[str, Any], scr: str) -> Digits:
    today = proxies["today"][scr]
    return Digits(min(Digits.of(proxies["errors"][scr], today).places, Digits.of(None, today).places))
