"""Dates in ISO, day-first, month-first, English, French and German spellings."""

import calendar
import datetime
import re
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from nestedscr.errors import InputError
from nestedscr.inputs.grids import compute as pc
from nestedscr.inputs.grids.grid import Strings, cast
from nestedscr.inputs.tables.words import plain

DateOrder = Literal["day_first", "month_first"]
Dates = NDArray[np.datetime64]

_MONTHS = (
    "january janvier januar janner",
    "february fevrier februar",
    "march mars marz maerz mrz",
    "april avril",
    "may mai",
    "june juin juni",
    "july juillet juli",
    "august aout",
    "september septembre",
    "october octobre oktober",
    "november novembre",
    "december decembre dezember",
)
# Any abbreviation of three letters or more, but for the French "jui", which could be June or July.
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = r"(?:T|,? +)\d{1,2}:\d\d.*$"
_WEEKDAY = re.compile(
    r"^'|^[a-z]+(?:day|di|tag|woch|manche),? |^(?:mon|tue|wed|thu|fri|sat|sun),? "
    # The French "mar." is a Tuesday only before a whole date.
    r"|^(?:lun|mar|mer|jeu|ven|sam|dim|mo|di|mi|do|fr|sa|so)\.?,? (?=\d+[ ./-]+\w+[ ./-]+\d)"
)
_QUARTER = re.compile(
    r"(?P<year>\d{4})[ /-]?[qt](?P<quarter>[1-4])|[qt](?P<first>[1-4])[ /-]?(?P<last>\d{4})"
)
# The days from which spreadsheets count, in their two calendars.
DAY_ZERO_1900, DAY_ZERO_1904 = datetime.date(1899, 12, 30), datetime.date(1904, 1, 1)


class _Parts(NamedTuple):
    """Day 0 is the month's last. With `swappable`, day and month are only the first and second number."""

    year: int
    month: int
    day: int
    swappable: bool = False
    short_year: bool = False


def is_date(cell: str) -> bool:
    return len(cell) < 60 and _split(re.sub(_TIME, "", cell)) is not None


def day_named(cell: str) -> str | None:
    """A lone cell's date as 2025-12-31, unless it is none, or could be a number or another day."""
    if not is_date(cell) or re.fullmatch(r"[\d.,]{1,7}", cell):
        return None
    with suppress(InputError):
        day = parse_dates(pa.array([cell]), None)[0]
        return None if np.isnat(day) else str(day)
    return None


def parse_dates(text: Strings, order: DateOrder | None, day_zero: datetime.date = DAY_ZERO_1900) -> Dates:
    """NaT for a cell that is no date. Times of day are left out, and a period stands for its last day."""
    try:
        return np.asarray(cast(text, pa.date32()).to_numpy(zero_copy_only=False), dtype="datetime64[D]")
    except pa.ArrowInvalid:
        has_times = pc.any(pc.match_substring(text, ":")).as_py()
    encoded = (pc.replace_substring_regex(text, _TIME, "") if has_times else text).dictionary_encode()
    spellings = encoded.dictionary.to_pylist()
    if all(re.fullmatch(r"(?:1[89]|20)\d\d", spelling, re.ASCII) for spelling in spellings):
        spellings = [f"{year}-12" for year in spellings]
    parts = [_split(spelling, day_zero) for spelling in spellings]
    order = order or _find_order({text: part for text, part in zip(spellings, parts, strict=True) if part})
    days = np.array([_join(part, order) for part in parts], dtype="datetime64[D]")
    if not np.isnat(days).any() and not _in_order(days):
        _refuse_misread(spellings, [part for part in parts if part], days)
    return days[np.asarray(encoded.indices.to_numpy(), dtype=np.int64)]


def _in_order(days: Dates) -> bool:
    steps = np.diff(days)
    return bool((steps >= np.timedelta64(0, "D")).all() or (steps <= np.timedelta64(0, "D")).all())


def _refuse_misread(spellings: list[str], parts: list[_Parts], days: Dates) -> None:
    """Rows may come in any order, but disorder with one of these signs means that they were misread."""
    typed = [text for text, part in zip(spellings, parts, strict=True) if part.swappable]
    if 0 < len(typed) < len(parts) and all(
        (max(part.day, part.month) > 12) == part.swappable and part.day for part in parts
    ):
        raise InputError(
            f"dates such as {typed[0]!r} are text, and those up to the 12th are not, so a spreadsheet has "
            "probably swapped their day and month; use the file as it was downloaded",
            key="file",
        )
    if not all(part.short_year for part in parts):
        return
    advice = "write the years with four digits"
    if np.ptp([part.year for part in parts]) > 90:
        latest = spellings[int(np.argmax(days))]
        raise InputError(f"the century of {latest!r} is in doubt; {advice}", key="file")
    year_first = [
        _Parts(2000 + part.day - 100 * (part.day >= 69), part.month, part.year % 100) for part in parts
    ]
    if typed and _in_order(np.array([_join(part, "day_first") for part in year_first], "datetime64[D]")):
        raise InputError(f"{typed[0]!r} seems to have the year first; {advice}", key="file")


def _split(cell: str, day_zero: datetime.date = DAY_ZERO_1900) -> _Parts | None:
    if len(cell) > 60:
        return None
    cell = _WEEKDAY.sub("", cell.lower() if cell.isascii() else plain(cell))
    if re.fullmatch(r"[1-7]\d{4}(?:[.,]\d+)?", cell, re.ASCII):
        date = day_zero + datetime.timedelta(int(cell[:5]))
        return _Parts(date.year, date.month, date.day)
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d|m\d\d?)(\d\d)?", cell, re.ASCII):
        return _Parts(int(compact[1]), int(compact[2].lstrip("m")), _day(compact[3]))
    if found := _QUARTER.fullmatch(cell):
        return _Parts(int(found["year"] or found["last"]), 3 * int(found["quarter"] or found["first"]), 0)
    if not re.fullmatch(r"[a-z0-9][a-z0-9 ./,-]*", cell):
        return None
    tokens = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b", "", cell))
    words = [token for token in tokens if token.isalpha()]
    numbers = [token for token in tokens if token.isdigit()]
    if len(tokens) not in (2, 3) or len(words) > 1 or any(len(number) not in (1, 2, 4) for number in numbers):
        return None
    year_first = len(numbers[0]) == 4
    year, rest = (numbers[0], numbers[1:]) if year_first else (numbers[-1], numbers[:-1])
    if len(year) == 1 or (len(year) == 2 and not words and len(rest) == 1):
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 69 else 2000)
    if words:
        month = _MONTH_NUMBERS.get(words[0])
        day = _day(rest[0] if rest else None)
        return _Parts(full_year, month, day, short_year=len(year) == 2) if month else None
    if len(rest) == 1:
        return _Parts(full_year, int(rest[0]), 0)
    if year_first:
        return _Parts(full_year, int(rest[0]), _day(rest[1]))
    return _Parts(full_year, int(rest[1]) or -1, _day(rest[0]), swappable=True, short_year=len(year) == 2)


def _day(digits: str | None) -> int:
    """0 where there is none; a written day 00 must stay invalid."""
    return 0 if digits is None else int(digits) or -1


def _find_order(dates: dict[str, _Parts]) -> DateOrder:
    unsure = {text: part for text, part in dates.items() if part.swappable and part.day != part.month}
    day_first = [text for text, part in unsure.items() if part.day > 12 >= part.month]
    month_first = [text for text, part in unsure.items() if part.month > 12 >= part.day]
    advice = "set date_order to day_first or month_first"
    if day_first and month_first:
        message = (
            f"{day_first[0]!r} has the day first and {month_first[0]!r} the month; mend one, or {advice}"
        )
        raise InputError(message, key="date_order")
    if month_first:
        return "month_first"
    # No country that writes dates with points puts the month first.
    if day_first or all("." in text for text in unsure):
        return "day_first"
    raise InputError(
        f"{next(iter(unsure))!r} could have the day or the month first; {advice}", key="date_order"
    )


def _join(parts: _Parts | None, order: DateOrder) -> datetime.date | None:
    if parts is None:
        return None
    year, month, day, swappable, _ = parts
    if swappable and order == "month_first":
        month, day = day, month
    try:
        return datetime.date(year, month, day or calendar.monthrange(year, month)[1])
    except ValueError:
        return None
