"""Scenarios' keys, which come back from a spreadsheet in another spelling."""

import re
from collections.abc import Iterator, Sequence
from itertools import product

_WHOLE_NUMBER = re.compile(r"\+?0*([0-9]+)(?:[.,]0{1,2})?")
_FORMATTED = [
    re.compile(rf"([1-9][0-9]{{0,2}}(?:[{grouping}\s'\u2019][0-9]{{3}})+|[0-9]+)(?:[{decimal}]0+)?")
    for grouping, decimal in (",.", ".,")
]


def spelling(key: str) -> str:
    """A spreadsheet turns 007 into 7, and a data frame 7 into 7.0."""
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(key)) else key


def spelled_alike(first: Sequence[str], second: Sequence[str]) -> tuple[list[str], list[str]]:
    """Both files' keys, spelled so that the most of them pair up.

    `1.000` may be 1, 1000 or a name. A whole column is read in one way, and the other file shows which.
    """
    plain = list(map(spelling, first)), list(map(spelling, second))
    if set(plain[0]) == set(plain[1]):
        return plain
    pairs = product(_readings(plain[0]), _readings(plain[1]))
    return max(pairs, key=lambda pair: len(set(pair[0]).intersection(pair[1])))


def _readings(keys: list[str]) -> Iterator[list[str]]:
    """As they stand, and with either decimal mark unless that makes two keys one."""
    yield keys
    for pattern in _FORMATTED:
        read = [
            re.sub(r"\D", "", number[1]) if not key.isdigit() and (number := pattern.fullmatch(key)) else key
            for key in keys
        ]
        if read != keys and len(set(read)) == len(read):
            yield read
