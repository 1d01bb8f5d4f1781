"""Zero-bond prices from par rates: the coupons at which swaps, or bonds, are worth their nominal.

A swap with rate c pays c x (years since the last coupon) on each coupon date, and 1 at its maturity. Coupon
dates count back from the maturity, so only the first period can be short.
"""

import math

import numpy as np

from nestedscr.errors import InputError
from nestedscr.market.curves.extrapolation import least_alpha, wilson_heart
from nestedscr.numerics.arrays import Array

# Newton's method gains double precision in about five steps.
_MOST_STEPS = 50
# EIOPA searches for alpha in steps of this many decimals.
_ALPHA_DECIMALS = 6
# Dates that agree to this many decimals of a year are the same date.
_DATE_DECIMALS = 9


class ParSwaps:
    def __init__(self, maturities: Array, rates: Array, coupons_a_year: int) -> None:
        self._maturities = maturities
        counts = np.ceil(np.round(maturities * coupons_a_year, _DATE_DECIMALS - 3)).clip(1).astype(int)
        schedules = [
            np.round(maturity - np.arange(count)[::-1] / coupons_a_year, _DATE_DECIMALS)
            for maturity, count in zip(maturities, counts, strict=True)
        ]
        self.dates = np.unique(np.concatenate(schedules))
        self._flows = np.zeros((maturities.size, self.dates.size))
        for flows, schedule, rate in zip(self._flows, schedules, rates, strict=True):
            places = np.searchsorted(self.dates, schedule)
            flows[places] = rate * np.diff(schedule, prepend=0.0)
            flows[places[-1]] += 1

    def bootstrap(self) -> Array:
        """The log prices at the maturities, if forwards are constant between them."""
        times, values = np.append(0.0, self._maturities), np.zeros(self._maturities.size + 1)
        for swap, flows in enumerate(self._flows, 1):
            # How much of the swap's last log price each date's log price takes.
            shares = np.interp(self.dates, times[swap - 1 : swap + 1], [0, 1])
            values[swap] = values[swap - 1]
            for _ in range(_MOST_STEPS):
                worth = flows * np.exp(np.interp(self.dates, times[: swap + 1], values[: swap + 1]))
                if abs(worth.sum() - 1) < 1e-14 or not worth @ shares > 0:
                    break
                values[swap] -= (worth.sum() - 1) / (worth @ shares)
            if not abs(worth.sum() - 1) < 1e-10:
                raise _impossible(times[swap])
        return values[1:]

    def smith_wilson(self, at: Array, ufr: float, alpha: float) -> Array:
        """Log prices, by Smith and Wilson's fit to the swaps' flows, as EIOPA makes its curves."""
        flows = self._flows * (1 + ufr) ** -self.dates
        heart = wilson_heart(self.dates, self.dates, alpha)
        weights = flows.T @ np.linalg.solve(flows @ heart @ flows.T, 1 - flows.sum(axis=1))
        relative = 1 + wilson_heart(at, self.dates, alpha) @ weights
        if (relative <= 0).any():
            raise _impossible(at[np.argmax(relative <= 0)])
        return np.asarray(np.log(relative) - np.log1p(ufr) * at)

    def smith_wilson_alpha(self, ufr: float, convergence_point: float) -> float:
        root = least_alpha(
            self.dates, lambda alpha: self.smith_wilson(self.dates, ufr, alpha), ufr, convergence_point
        )
        return float(math.ceil(round(root * 10**_ALPHA_DECIMALS, 4)) / 10**_ALPHA_DECIMALS)


def _impossible(maturity: float) -> InputError:
    return InputError(
        f"these par rates give no positive bond price at {maturity:g} years; check them", "holds"
    )
