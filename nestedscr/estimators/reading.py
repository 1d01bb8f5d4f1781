"""From noisy losses to the SCR, the expected shortfall, their errors and the warnings about them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nestedscr.estimators.base import Estimate, Notes, Table, Target
from nestedscr.estimators.intervals import Error, bias_warnings, combined, interval, tail_warnings
from nestedscr.estimators.losses import Losses, Today
from nestedscr.estimators.quantiles import Tail, fit_tail, noise_bias, shortfall_bias
from nestedscr.numerics.arrays import Array

_SWAMPED = 0.5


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
    noise_share: float = 0.0
    """Of the estimated losses' variance."""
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
            if self.noise_share > _SWAMPED:
                warnings.append(
                    f"Inner noise makes up {self.noise_share:.0%} of the variance of the estimated losses, "
                    "so the bias and the interval are only rough. Give each scenario more paths."
                )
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


@dataclass(frozen=True)
class Extrapolation:
    """How far the bias formula can be trusted, as it extrapolates from the paths at hand to infinitely many.

    It fails where noise is most of the spread, or a loss is the mean of very few units: with bounded payoffs,
    the worst scenarios are then those whose units agree by chance, and show too little variance.
    """

    noise_share: float
    """Of the estimated losses' variance."""
    doubt: float
    """A further error of the bias: a part of its distance from that of a normal loss with even noise."""

    @classmethod
    def of(cls, quantile: float, bias: float, losses: Array, valued: Losses) -> "Extrapolation":
        spread = float(losses.var())
        share = min(float(valued.variances.mean()) / spread, 1) if spread > 0 else 0.0
        normal_bias = (quantile - float(losses.mean())) * (1 - math.sqrt(1 - share))
        return cls(share, max(share, 1 / (float(valued.freedom.mean()) + 1)) * abs(normal_bias - bias))


def shortfall_error(losses: Array, quantile: float, level: float) -> float:
    """The expected shortfall is to first order a mean over scenarios, of the excess over the quantile."""
    return float(np.maximum(losses - quantile, 0).std()) / (math.sqrt(losses.size) * (1 - level))


def read_tail(tail: Tail, losses: Array, valued: Losses) -> Reading:
    """`losses` are all the scenarios'. `valued` holds at least those near the quantile."""
    error = Error(tail.standard_error, tail.freedom)
    figures = (
        tail.count,
        tail.quantile,
        error,
        tail.shortfall,
        shortfall_error(losses, tail.quantile, tail.level),
    )
    if valued.freedom.min() < 1:
        return Reading(*figures)
    noise = noise_bias(tail, valued.values, valued.variances)
    reach = Extrapolation.of(tail.quantile, noise.bias, losses, valued)
    bias_error = math.hypot(noise.error, reach.doubt)
    return Reading(*figures, noise.bias, bias_error, shortfall_bias(tail, noise.variance), reach.noise_share)


def read_losses(losses: Losses, level: float) -> Reading:
    return read_tail(fit_tail(losses.values, level), losses.values, losses)
