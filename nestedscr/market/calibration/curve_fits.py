"""Vasicek and CIR fitted to a curve by least squares on zero-bond prices."""

import numpy as np
from scipy.special import exprel

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration.fits import FitTable, ModelFit, Unknown, Values
from nestedscr.market.calibration.least_squares import minimise_squares
from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.cir import Cir
from nestedscr.numerics.arrays import Array

_POOR_FIT = 0.001
"""A miss of 10 bp in a zero rate moves a liability with a duration of ten years by 1%."""

_VASICEK = {
    "initial": Unknown(-0.2, 0.4, 0.02),
    "speed": Unknown(1e-3, 50, 0.2),
    "mean": Unknown(-0.2, 0.4, 0.02),
    "volatility": Unknown(0, 0.15, 0.05),
    "price_of_risk": Unknown(-10, 10, 1),
}
_CIR = {
    "initial": Unknown(0, 0.4, 0.02),
    "speed": Unknown(1e-3, 50, 0.2),
    "mean": Unknown(0, 0.4, 0.02),
    "volatility": Unknown(0, 1, 0.3),
}


def fit_curve(model: str, curve: Curve, fixed: Values) -> ModelFit:
    """Only liquid maturities count: EIOPA's later rates are its extrapolation, not the market's."""
    maturities, log_prices = curve.points()
    liquid = maturities <= (curve.liquid_until or np.inf)
    maturities, log_prices = maturities[liquid], log_prices[liquid]
    unknowns, formula = (_CIR, _cir_log_prices) if model == "cir" else (_VASICEK, vasicek_log_prices)
    free = [name for name in unknowns if name not in fixed]
    if maturities.size < len(free):
        message = (
            f"{len(free)} parameters cannot be fitted to {maturities.size} points; hold some with `fixed`"
        )
        raise InputError(message, key="curve")

    def misses(values: Values) -> Array:
        return np.exp(np.minimum(formula(values, maturities), 50)) - np.exp(log_prices)

    short, long = -log_prices[[0, -1]] / maturities[[0, -1]]
    starts = [
        {"initial": short, "speed": speed, "mean": long, "volatility": share * unknowns["volatility"].scale}
        | {"price_of_risk": 0}
        for speed in (0.03, 0.2, 1.0)
        for share in (0.1, 0.5)
    ]
    estimates, converged = minimise_squares(misses, unknowns, starts, fixed)
    values = {estimate.parameter: estimate.value for estimate in estimates}
    table: FitTable = {
        "maturity": maturities,
        "curve_price": np.exp(log_prices),
        "model_price": np.exp(formula(values, maturities)),
        "curve_rate": np.expm1(-log_prices / maturities),
        "model_rate": np.expm1(-formula(values, maturities) / maturities),
    }
    gaps = np.abs(table["model_rate"] - table["curve_rate"])
    quality = {
        "points": maturities.size,
        "price_rms_error": float(np.sqrt(np.mean(misses(values) ** 2))),
        "rate_rms_error": float(np.sqrt(np.mean(gaps**2))),
        "rate_largest_error": float(gaps.max()),
    }
    remark = Caution(
        "poor_curve_fit",
        f"the model misses the curve by {gaps.max() * 1e4:.0f} bp at maturity {maturities[gaps.argmax()]:g}; "
        "hull_white and g2 reproduce a curve exactly",
    )
    remarks = (remark,) if gaps.max() > _POOR_FIT else ()
    return ModelFit(
        "rate_curve", model, "least_squares", estimates, converged, quality, {"prices": table}, remarks
    )


def vasicek_log_prices(values: Values, years: Array) -> Array:
    """In closed form, as the search needs thousands of curves. The bound on the speed keeps it accurate."""
    speed, volatility = max(values["speed"], 1e-5), values["volatility"]
    exposure = years * exprel(-speed * years)
    pull = speed * values["mean"] - values["price_of_risk"] * volatility
    variance = (volatility / speed) ** 2 * (years - exposure - speed * exposure**2 / 2)
    return np.asarray(variance / 2 - pull * (years - exposure) / speed - exposure * values["initial"])


def _cir_log_prices(values: Values, years: Array) -> Array:
    model = Cir.model_construct(None, **values)  # type: ignore[arg-type]
    terms = map(model.bond_terms, years.tolist())
    return np.array([constant - exposure[0] * values["initial"] for constant, exposure in terms])
