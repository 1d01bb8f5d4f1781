"""The reserves that stand between a fund's book income and its savers' accounts."""

import numpy as np

from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel

# French rules let the provision for losses on equity and property be built up over three years.
_PROVISION_YEARS = 3


def absorb_bond_gains(reserve: Array, gains: Array) -> Array:
    """Move the capitalisation reserve in place, and return the loss that it cannot take, as income."""
    reserve += gains
    shortfall: Array = np.minimum(reserve, 0.0)
    reserve -= shortfall
    return shortfall


def provide_for_losses(provision: Array, unrealised_gains: Array) -> Array:
    """Move the provision for losses on indices in place, and return its rise."""
    losses, before = np.maximum(-unrealised_gains, 0.0), provision.copy()
    provision[:] = np.minimum(before + losses / _PROVISION_YEARS, losses)
    return provision - before


@kernel
def draw_bonus(by_age: Array, new_profit: Array, wanted: Array, staying: Array) -> Array:
    """Add the year's profit to the profit reserve, take the bonus out oldest first, and age it by a year.

    Row k is the part that is k years old. The last row is due, and keeps what nobody was there to receive.
    """
    oldest, paths = by_age.shape[0] - 1, wanted.size
    bonus, total = np.empty(paths), np.zeros(paths)
    for i in range(paths):
        by_age[0, i] += new_profit[i]
    for age in range(oldest + 1):
        for i in range(paths):
            total[i] += by_age[age, i]
    for i in range(paths):
        bonus[i] = max(min(wanted[i], total[i]), by_age[oldest, i]) if staying[i] > 0 else 0.0
    left = bonus.copy()
    for age in range(oldest, -1, -1):
        for i in range(paths):
            taken = min(left[i], by_age[age, i])
            left[i] -= taken
            by_age[age, i] -= taken
        if age < oldest:
            for i in range(paths):
                by_age[age + 1, i] += by_age[age, i]
                by_age[age, i] = 0.0
    return bonus
