"""The values that a sweep gives to config keys."""

import itertools
import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from nestedscr.errors import InputError
from nestedscr.parameters import Parameters

MAX_POINTS = 1000

_FIXED = ("name", "report", "currency", "unit", "warnings", "sweep", "repeats")

Values = Annotated[dict[str, Annotated[list[Any], Field(min_length=1)]], Field(min_length=1)]


class Sweep(Parameters):
    """Lists of values by dotted key, such as `business.guarantee: [1%, 2%]`. Give one of the two forms."""

    grid: Values | None = None
    """Runs every combination of the values."""
    one_at_a_time: Values | None = None
    """Runs the config as it stands, then each value with all other keys left as they are."""

    @model_validator(mode="after")
    def _is_one_form(self) -> Self:
        if (self.grid is None) == (self.one_at_a_time is None):
            raise InputError("give either `grid` or `one_at_a_time`, such as grid: {business.term: [10, 20]}")
        for path in self.values:
            if path.split(".")[0].strip() in _FIXED:
                raise InputError(f"{', '.join(_FIXED)} cannot be swept; any other key can", (self.form, path))
            if path == "market.file":
                advice = "sweep `market` itself, over [{file: a.yaml}, {file: b.yaml}]"
                raise InputError(f"to compare markets from files, {advice}", (self.form, path))
        sizes = [len(values) for values in self.values.values()]
        if (points := math.prod(sizes) if self.grid else 1 + sum(sizes)) > MAX_POINTS:
            raise InputError(f"this makes {points:,} points; a sweep has at most {MAX_POINTS:,}", self.form)
        return self

    @property
    def form(self) -> str:
        return "grid" if self.grid else "one_at_a_time"

    @property
    def values(self) -> dict[str, list[Any]]:
        return self.grid or self.one_at_a_time or {}

    def choices(self) -> list[dict[str, int]]:
        """For each point, the index of the value that each changed key takes."""
        indices = {path: range(len(values)) for path, values in self.values.items()}
        if self.grid:
            return [
                dict(zip(indices, choice, strict=True)) for choice in itertools.product(*indices.values())
            ]
        return [{}, *({path: index} for path, choices in indices.items() for index in choices)]
