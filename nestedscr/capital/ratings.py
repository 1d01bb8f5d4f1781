"""Ratings as credit quality steps (Regulation 2016/1800), in which notches do not count."""

import re
from collections.abc import Mapping

from nestedscr.errors import InputError
from nestedscr.inputs.text import quoted

_GRADES = ("AAA", "AA", "A", "BBB BAA", "BB BA", "B", "CCC CAA CC CA C D SD RD")
_STEPS = {grade: step for step, grades in enumerate(_GRADES) for grade in grades.split()}
_UNRATED = ("", "NR", "WR", "NA", "N/A", "UNRATED", "NOT RATED", "NONE")


def credit_step(rating: str | None, own_steps: Mapping[str, int]) -> int | None:
    """None if it is unrated. Of several ratings, such as `AA/A1/A+`, the second best counts (Art. 4)."""
    text = (rating or "").strip()
    if text in own_steps:
        return own_steps[text]
    if text.upper() in _UNRATED:
        return None
    parts = (part.strip() for part in re.split(r"[/;,|]", text))
    steps = sorted(_step(part, own_steps) for part in parts if part.upper() not in _UNRATED)
    return steps[min(1, len(steps) - 1)] if steps else None


def _step(rating: str, own_steps: Mapping[str, int]) -> int:
    if rating in own_steps:
        return own_steps[rating]
    if numbered := re.fullmatch(r"(?:CQS|STEP)[ _]?([0-6])", rating.upper()):
        return int(numbered[1])
    grade = re.sub(r"\s*([-+\u2212\u2013]|[123]|\((HIGH|LOW)\))$", "", rating.upper())
    if grade not in _STEPS:
        raise InputError(
            f"the rating {quoted(rating)} is not on the agencies' scales, such as AA- or Baa2; give its "
            "credit quality step, from 0 to 6, here",
            ("capital", "ratings"),
        )
    return _STEPS[grade]
