"""What a fit gives, whatever was fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from nestedscr.cautions import Caution
from nestedscr.market.calibration.history import Series
from nestedscr.numerics.arrays import Array

Status = Literal["fitted", "fixed", "on_bound", "derived"]
Values = Mapping[str, float]
FitTable = dict[str, NDArray[Any]]
"""Columns by their names."""

# A year's variance this many times the model's understates its volatility by a fifth.
_TRENDING = 1.5


class Unknown(NamedTuple):
    """A parameter's range, and the size of a change in it that matters."""

    low: float
    high: float
    scale: float

    def clip(self, value: float) -> float:
        return float(min(max(value, self.low), self.high))

    def is_on_bound(self, value: float) -> bool:
        return min(value - self.low, self.high - value) < 1e-4 * self.scale


@dataclass(frozen=True)
class FittedParameter:
    parameter: str
    value: float
    standard_error: float | None
    status: Status


@dataclass(frozen=True)
class ModelFit:
    name: str
    """Such as `swaptions`, `rate_history`, `equity.implied`, `risks.property` or `correlation`."""
    model: str
    method: str
    estimates: tuple[FittedParameter, ...]
    converged: bool = True
    quality: Mapping[str, float] = field(default_factory=dict)
    tables: Mapping[str, FitTable] = field(default_factory=dict)
    remarks: tuple[Caution, ...] = ()
    holding_key: str = "fixed"
    """The config key that holds this fit's parameters."""
    unused: tuple[str, ...] = ()
    """The parameters that the fit needs, and that the market has from elsewhere or not at all."""

    @property
    def values(self) -> dict[str, float]:
        return {estimate.parameter: estimate.value for estimate in self.estimates}

    def extended(
        self, *remarks: Caution, quality: Values | None = None, tables: Mapping[str, FitTable] | None = None
    ) -> "ModelFit":
        """With these after what it has already."""
        quality, tables = {**self.quality, **(quality or {})}, {**self.tables, **(tables or {})}
        return replace(self, quality=quality, tables=tables, remarks=(*self.remarks, *remarks))

    @property
    def warnings(self) -> list[Caution]:
        """Every reason not to take the figures as they are."""
        failed = Caution("fit_not_converged", "the fit did not converge, so do not rely on its figures")
        faults = [] if self.converged else [failed]
        faults += [
            Caution(
                "fit_on_bound",
                f"{estimate.parameter} ended on its bound, {estimate.value:.4g}; the data do not settle it, "
                f"so hold it with `{self.holding_key}` or choose another model",
            )
            for estimate in self.estimates
            if estimate.status == "on_bound"
        ]
        return [fault.about(self.name) for fault in (*faults, *self.remarks)]


def estimates_of(
    values: Values, errors: Values, unknowns: Mapping[str, Unknown], fixed: Values
) -> tuple[FittedParameter, ...]:
    def status(name: str) -> Status:
        return (
            "fixed" if name in fixed else "on_bound" if unknowns[name].is_on_bound(values[name]) else "fitted"
        )

    return tuple(
        FittedParameter(name, float(values[name]), errors.get(name), status(name)) for name in unknowns
    )


def with_residuals(
    fit: ModelFit, series: Series, observed: Array, probabilities: Array, log_likelihood: float
) -> ModelFit:
    """The fit with its quality, its residuals and any remark, from each observation's fitted probability.

    Under a right model the probabilities of a smaller observation are uniform, whatever the model is.
    """
    from scipy.stats import kstest

    test = kstest(probabilities, "uniform")
    fitted = sum(estimate.status in ("fitted", "on_bound") for estimate in fit.estimates)
    quality = {
        "observations": observed.size,
        "observations_per_year": series.per_year,
        "log_likelihood": log_likelihood,
        "bic": fitted * float(np.log(observed.size)) - 2 * log_likelihood,
        "ks_distance": float(test.statistic),
        "ks_p_value": float(test.pvalue),
        "share_in_tails": float(np.mean((probabilities < 0.005) | (probabilities > 0.995))),
    }
    scores = ndtri(np.clip(probabilities, 1e-16, 1 - 1e-16))
    residuals: FitTable = {"date": series.dates[1:], "observed": observed, "normal_score": scores}
    remark = Caution(
        "poor_history_fit",
        f"the history does not follow the model's law (Kolmogorov-Smirnov p-value {test.pvalue:.1g}), "
        "so the standard errors are too small",
    )
    remarks = ((remark,) if test.pvalue < 0.01 else ()) + _trend_remarks(series, scores)
    return fit.extended(*remarks, quality=quality, tables={"residuals": residuals})


def _trend_remarks(series: Series, scores: Array) -> tuple[Caution, ...]:
    """Lo and MacKinlay's variance ratio over a year, which is the SCR's horizon."""
    span = round(series.per_year)
    if span < 12 or scores.size < 5 * span:
        return ()
    totals = np.append(0.0, np.cumsum(scores - scores.mean()))
    ratio = float(np.mean((totals[span:] - totals[:-span]) ** 2) / (span * scores.var()))
    if ratio < max(_TRENDING, 1 + 4 * np.sqrt(4 * span / (3 * scores.size))):
        return ()
    fewer = "month" if span > 12 else "quarter"
    sentence = (
        f"the history's moves tend to continue, so those over a year are {np.sqrt(ratio):.1f} times as large "
        f"as the fitted volatility makes them; fit it on fewer dates, with `every: {fewer}`"
    )
    return (Caution("trending_history", sentence),)
