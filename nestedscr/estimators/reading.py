"""From noisy losses to the SCR, the expected shortfall, their errors and the warnings about them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nestedscr.estimators.base import Estimate, Notes, Table, Target
from nestedscr.estimators.intervals import Error, bias_warnings, combined, interval, tail_warnings
from nestedscr.estimators.losses import Losses, Today
from nestedscr.estimators.quantiles import NoiseBias, Tail, fit_tail, noise_bias, shortfall_bias
from nestedscr.numerics.arrays import Array


@dataclass(frozen=True)
class Reading:
    """What outer scenarios and inner paths say. Its errors leave out that of own funds today."""

    outer: int
    scr: float
    error: Error
    shortfall: float
    shortfall_error: float
    bias: float | None = None
    """None without inner variance, as is `shortfall_bias`."""
    bias_error: float = 0.0
    shortfall_bias: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    notes: Notes = field(default_factory=dict)

    def estimate(
        self,
        today: Today,
        target: Target,
        scenarios: Table,
        details: dict[str, Any],
        notes: Notes,
        remedy: str,
        outer_was_chosen: bool,
    ) -> Estimate:
        """`remedy` says how to lower the bias."""
        errors = [self.error, today.error]
        standard_error = combined(errors).size
        shortfall_error = math.hypot(self.shortfall_error, today.error.size)
        warnings = [
            f"{warning} A larger budget buys more." if outer_was_chosen else warning
            for warning in tail_warnings(target, self.outer)
        ]
        low = high = None
        if self.bias is None:
            warnings.append(
                "One inner path or antithetic pair shows no inner variance, so the bias and the interval are "
                "unknown. The SCR and the expected shortfall are likely to be too high."
            )
        else:
            low, high = interval(self.scr, self.bias, [*errors, Error(self.bias_error)], target.confidence)
            warnings += bias_warnings(self.bias, standard_error, remedy)
        shortfall = {"Standard error": shortfall_error}
        if self.shortfall_bias is not None:
            shortfall["Bias from inner noise"] = self.shortfall_bias
        details = details | self.details
        details |= {
            "expected_shortfall_error": shortfall_error,
            "expected_shortfall_bias": self.shortfall_bias,
        }
        return Estimate(
            scr=self.scr,
            standard_error=standard_error,
            bias=self.bias,
            ci_low=low,
            ci_high=high,
            expected_shortfall=self.shortfall,
            own_funds=today.own_funds,
            details=details,
            tables={"scenarios": scenarios},
            notes={**notes, **self.notes, "Expected shortfall": shortfall},
            warnings=tuple(warnings),
        )


def shortfall_error(losses: Array, quantile: float, level: float) -> float:
    """The expected shortfall is to first order a mean over scenarios, of the excess over the quantile."""
    return float(np.maximum(losses - quantile, 0).std()) / (math.sqrt(losses.size) * (1 - level))


def read_tail(tail: Tail, noise: NoiseBias | None, losses: Array) -> Reading:
    error = Error(tail.standard_error, tail.freedom)
    figures = (
        tail.count,
        tail.quantile,
        error,
        tail.shortfall,
        shortfall_error(losses, tail.quantile, tail.level),
    )
    if noise is None:
        return Reading(*figures)
    return Reading(*figures, noise.bias, noise.error, shortfall_bias(tail, noise.variance))


def read_losses(losses: Losses, level: float) -> Reading:
    tail = fit_tail(losses.values, level)
    noise = noise_bias(tail, losses.values, losses.variances) if losses.freedom.min() > 0 else None
    return read_tail(tail, noise, losses.values)
