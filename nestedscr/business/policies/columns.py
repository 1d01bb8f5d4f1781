"""Policies as columns, with their faults gathered so that all are shown at once."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nestedscr.business.policies.section import WHOLE_LIFE, Policy
from nestedscr.errors import InputError
from nestedscr.inputs.grid import Mask
from nestedscr.numerics.arrays import Array

MOST_SHOWN = 5
_MOST_FAULTS = 12
_AS_NUMBERS = {None: math.nan, "male": 0.0, "female": 1.0, WHOLE_LIFE: math.inf}


class Columns:
    """An array for each key of a policy: NaN if not given, 1 for female and infinite for whole life."""

    def __init__(self, values: dict[str, Array], ids: list[str]) -> None:
        self.values = values
        self.ids = ids
        self.notes: dict[str, str] = {}
        self.doubts: tuple[str, ...] = ()
        self._faults: list[str] = []

    def refuse(self, name: str, bad: Mask, reason: str) -> None:
        """Note a fault of the policies that `bad` marks, if there are any."""
        places = [str(row + 1) for row in np.flatnonzero(bad)]
        more = f" and {len(places) - MOST_SHOWN:,} more" if len(places) > MOST_SHOWN else ""
        if places:
            which = f"{'policy' if len(places) == 1 else 'policies'} {', '.join(places[:MOST_SHOWN])}{more}"
            self._faults.append(f"{which} in the list, `{name}`: {reason}")

    def is_faulty(self, name: str) -> bool:
        """Whether NaN under this key may stand for a cell that has already been refused."""
        return False

    def raise_faults(self) -> None:
        faults = self._faults[:_MOST_FAULTS]
        if len(faults) > 1:
            faults = [f"{len(self._faults)} faults:", *faults]
        if faults:
            raise InputError("\n  ".join(faults), key="policies")


def listed_columns(policies: Sequence[Policy], kind: type[Policy]) -> Columns:
    names = [name for name in kind.model_fields if name != "id"]
    values = {name: as_numbers([getattr(policy, name) for policy in policies]) for name in names}
    return Columns(values, [policy.id or str(place) for place, policy in enumerate(policies, 1)])


def as_numbers(values: list[Any]) -> Array:
    return np.array([_AS_NUMBERS.get(value, value) for value in values], dtype=np.float64)
