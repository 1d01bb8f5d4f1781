"""The one mechanism that fits any rate model to a curve."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from nestedscr.errors import InputError
from nestedscr.market.factors.rates import RateModel
from nestedscr.numerics.arrays import Array

LogPrices = Callable[[Array], Array]
"""Today's log zero-bond prices by maturity."""


class CurveFit:
    """Each year's integral of the short rate gains the amount that makes the model's bond prices the curve's.

    The curve is `log_prices` if that is given, as for a stress, and otherwise the model's own.
    """

    def __init__(self, rates: RateModel, log_prices: LogPrices | None = None) -> None:
        self._rates, self._given_prices = rates, log_prices
        self._model_prices: dict[float, float] = {}
        self._shifts: dict[float, float] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # What has been remembered so far must not change the pickle, which identifies the model.
        return CurveFit, (self._rates, self._given_prices)

    def shift(self, years: float) -> float:
        """What the fit adds to the integral of the short rate from today to `years`."""
        if years not in self._shifts:
            curve = self._rates.fitted_curve
            log_prices = self._given_prices or (None if curve is None else curve.log_prices)
            if log_prices is None or years == 0:
                return 0.0
            check_horizon(self._rates, years)
            wanted = float(log_prices(np.array([float(years)]))[0])
            self._shifts[years] = self._model_log_price(years) - wanted
        return self._shifts[years]

    def log_prices(self, maturities: Array) -> Array:
        """Today's log zero-bond prices."""
        return np.array([self._model_log_price(years) - self.shift(years) for years in maturities.tolist()])

    def _model_log_price(self, years: float) -> float:
        if years not in self._model_prices:
            constant, sensitivities = self._rates.bond_terms(years)
            self._model_prices[years] = constant - float(sensitivities @ self._rates.initial_state(0.0))
        return self._model_prices[years]


def check_horizon(rates: RateModel, years: float) -> None:
    """Raise InputError unless the model can price bonds that mature `years` from today."""
    curve = rates.fitted_curve
    if curve is not None and years > curve.last_maturity:
        raise InputError(
            f"the curve ends at {curve.last_maturity:g} years, but rates are needed to "
            f"{math.ceil(years)}; add maturities, or choose an extrapolation: flat_forward, "
            "smith_wilson or eiopa_2027",
            key=("market", "rates", "curve"),
        )
