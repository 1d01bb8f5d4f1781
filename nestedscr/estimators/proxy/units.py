"""Amounts that plainly come in different units, such as thousands against units."""

import numpy as np

from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array

_FAR = 20
"""No proxy is out by this factor, and no two usual units are closer."""
_PLAIN = 300
"""A factor that needs no other evidence."""
_PROPORTIONAL = 0.7
_NEAR_ZERO = 0.05
"""As a share of own funds today. At a solvency ratio of 100%, the tail's own funds are all near 0."""
_MOST_DRIFT = 1.5
"""In standard deviations: how far own funds that are near 0 today can be expected to move in a year."""
_ADVICE = "they seem to be in different units, such as thousands against units. Give every amount in one unit"


def refuse_other_units(proxy: Array, results: Array, today: float | None) -> None:
    """Own funds on the same scenarios, by the proxy and by the other system."""
    by_proxy, by_system = (float(np.sqrt(np.mean(values**2))) for values in (proxy, results))
    small, large = sorted((by_proxy, by_system))
    if small == 0 or large < _FAR * small:
        return
    is_proportional = np.mean(proxy * results) > _PROPORTIONAL * small * large
    if large >= _PLAIN * small or (is_proportional and large > _NEAR_ZERO * abs(today or 0)):
        raise InputError(
            f"these results have a typical size of {_shown(by_system)}, but the proxy gives "
            f"{_shown(by_proxy)} on the same scenarios; {_ADVICE}: these results, those that the proxy was "
            "fitted on, and `own_funds`",
            key="results",
        )


def refuse_other_units_today(today: float, in_a_year: Array) -> None:
    """Own funds today lie among those of the outer scenarios. A 0 suits any unit."""
    low, high = float(in_a_year.min()), float(in_a_year.max())
    middle, most = abs(float(np.median(in_a_year))), max(high, -low)
    least = middle if middle > _MOST_DRIFT * in_a_year.std() else 0.0
    if today and most and not least / _FAR <= abs(today) <= _FAR * most:
        raise InputError(
            f"own funds are {_shown(today)} today, but from {_shown(low)} to {_shown(high)} in the outer "
            f"scenarios; {_ADVICE}: `own_funds` and the results",
            key="own_funds",
        )


def _shown(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"
