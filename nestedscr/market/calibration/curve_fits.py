"""Vasicek and CIR fitted to a curve by least squares on zero-bond prices."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import least_squares
from scipy.special import exprel

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration.fits import Columns, ModelFit, Unknown, Values, estimates_of
from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.cir import Cir
from nestedscr.numerics.arrays import Array

_POOR_FIT = 0.001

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
    unknowns, formula = (_CIR, _cir_log_prices) if model == "cir" else (_VASICEK, _vasicek_log_prices)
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
    values, errors, converged = _solve(misses, unknowns, starts, fixed)
    table: Columns = {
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
    estimates = estimates_of(values, errors, unknowns, fixed)
    return ModelFit(
        "rate_curve", model, "least_squares", estimates, converged, quality, {"prices": table}, remarks
    )


def _solve(
    misses: Callable[[Values], Array],
    unknowns: Mapping[str, Unknown],
    starts: list[dict[str, float]],
    fixed: Values,
) -> tuple[dict[str, float], dict[str, float], bool]:
    free = [name for name in unknowns if name not in fixed]
    if not free:
        return dict(fixed), {}, True
    low, high, scale = np.array([unknowns[name] for name in free]).T

    def values_at(point: Array) -> dict[str, float]:
        return {**fixed, **dict(zip(free, point.tolist(), strict=True))}

    def search(start: Values) -> tuple[float, Array, Array, bool]:
        point = np.clip([start[name] for name in free], low + 1e-3 * scale, high - 1e-3 * scale)
        tolerances = {"ftol": 1e-13, "xtol": 1e-13, "gtol": 1e-15, "max_nfev": 400}
        found = least_squares(
            lambda point: misses(values_at(point)), point, "3-point", (low, high), x_scale=scale, **tolerances
        )
        return 2 * found.cost, found.x, found.jac, found.success

    squares, point, slopes, converged = min(map(search, starts), key=lambda found: found[0])
    # Prices depend on the volatility's square, so the search only creeps towards a volatility of 0.
    for index in range(point.size):
        on_bound = np.where(np.arange(point.size) == index, low, point)
        if np.sum(misses(values_at(on_bound)) ** 2) <= squares * (1 + 1e-6):
            point = on_bound
    values = values_at(point)
    inner = [index for index, name in enumerate(free) if not unknowns[name].is_on_bound(values[name])]
    slopes, freedom = slopes[:, inner] * scale[inner], len(slopes) - len(inner)
    if not inner or freedom < 1 or np.linalg.cond(slopes) > 1e7:
        return values, {}, converged
    errors = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)) * squares / freedom) * scale[inner]
    return values, {free[index]: float(error) for index, error in zip(inner, errors, strict=True)}, converged


def _vasicek_log_prices(values: Values, years: Array) -> Array:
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
