"""The arithmetic of deaths and lapses on one path, which the kernels of all books share."""

from typing import Any

import numpy as np

from nestedscr.numerics.arrays import Array, for_kernel
from nestedscr.numerics.kernels import inlined


def over_paths(value: Array | float, paths: int) -> Array:
    """A field of `market.life` as an array for a kernel. It is a plain number where no risk moves it."""
    if isinstance(value, np.ndarray) and value.shape == (paths,):
        return for_kernel(value)
    return np.full(paths, value, np.float64)


@inlined
def on_path(value: Any, i: int) -> Any:
    """Lets one kernel take a number or an array over paths. It is compiled for each, at no cost to either."""
    if isinstance(value, float):
        return value
    else:  # noqa: RET505, as Numba drops the branch that a signature does not take.
        return value[i]


@inlined
def death_rate(table_rate: float, factor: float, extra_deaths: float) -> float:
    """A table's rate under the life risks. It is infinite where the table closes, and all then die."""
    return 1.0 if table_rate == np.inf else min(table_rate * factor + extra_deaths, 1.0)


@inlined
def with_mass_lapse(rate: float, mass_lapse: float) -> float:
    """1 - (1 - rate)(1 - mass_lapse), in a form that returns the very same rate when nobody else leaves."""
    return rate + mass_lapse * (1 - rate)


@inlined
def stressed_rate(rate: float, factor: float, largest_fall: float) -> float:
    """A lapse rate under the standard formula's stress, which comes on top of any dynamic part."""
    return min(max(factor * rate, rate - largest_fall), 1.0)
