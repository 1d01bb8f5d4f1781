"""From noisy losses to the SCR, the expected shortfall, their errors and the warnings about them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from nestedscr.cautions import Caution
from nestedscr.estimators.base import Estimate, Notes, Table, Target
from nestedscr.estimators.intervals import (
    LEAST_TAIL_SCENARIOS,
    Error,
    bias_warnings,
    combined,
    flat_tail_warnings,
    interval,
    tail_warnings,
)
from nestedscr.estimators.losses import Losses, OwnFundsToday
from nestedscr.estimators.quantiles import Tail, fit_tail, noise_bias, shortfall_bias
from nestedscr.numerics.arrays import Array

_SWAMPED = 0.5
_CROWDED = 1 / 3


@dataclass(frozen=True)
class TailReading:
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
    extrapolation: "Extrapolation | None" = None
    details: dict[str, Any] = field(default_factory=dict)
    notes: Notes = field(default_factory=dict)

    def estimate(
        self,
        today: OwnFundsToday,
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
        warnings = tail_warnings(target, self.outer, "A larger budget buys more." if outer_was_chosen else "")
        low = high = None
        if self.bias is None:
            sentence = (
                "One inner path or antithetic pair shows no inner variance, so the bias and the interval are "
                "unknown. The SCR and the expected shortfall are likely to be too high."
            )
            warnings.append(Caution("unknown_bias", sentence))
        else:
            low, high = interval(self.scr, self.bias, [*errors, Error(self.bias_error)], target.confidence)
            warnings += bias_warnings(self.bias, standard_error, remedy)
            warnings += self.extrapolation.warnings() if self.extrapolation else []
        warnings += flat_tail_warnings(self.error.size, today.own_funds)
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
    contenders: float
    """The share of scenarios within two standard errors of the tail, or 0 where too few to matter."""
    doubt: float
    """A further error of the bias: a part of its distance from that of a normal loss with even noise."""

    @classmethod
    def of(cls, tail: Tail, bias: float, losses: Array, valued: Losses) -> "Extrapolation":
        spread = float(losses.var())
        share = min(float(valued.variances.mean()) / spread, 1) if spread > 0 else 0.0
        contenders, crowding = _crowding(tail, valued)
        worst = max(share, crowding)
        weight = max(worst, 1 / (float(valued.freedom.mean()) + 1))
        return cls(share, contenders, weight * abs(_normal_bias(tail, losses, worst) - bias))

    @classmethod
    def of_stopped(cls, tail: Tail, bias: float, valued: Losses) -> "Extrapolation":
        """Where scenarios far from the quantile were left noisy on purpose, only those near it count."""
        contenders, crowding = _crowding(tail, valued)
        return cls(0.0, contenders, crowding * abs(_normal_bias(tail, valued.values, crowding) - bias))

    def warnings(self) -> list[Caution]:
        if self.noise_share > _SWAMPED:
            cause = f"Inner noise makes up {self.noise_share:.0%} of the variance of the estimated losses"
        elif self.contenders:
            cause = f"Within their inner noise, {self.contenders:.0%} of the scenarios could be in the tail"
        else:
            return []
        sentence = f"{cause}, so the bias and the interval are only rough. Give each scenario more paths."
        return [Caution("noisy_losses", sentence)]


def _normal_bias(tail: Tail, losses: Array, noise_share: float) -> float:
    return (tail.quantile - float(losses.mean())) * (1 - math.sqrt(1 - noise_share))


def _crowding(tail: Tail, valued: Losses) -> tuple[float, float]:
    """The share of contenders for the tail, and the noise share at which a normal loss has as many.

    It sees what a variance does not: losses that crowd under a bound, while a few far gains make the spread.
    """
    gaps = tail.quantile - valued.values
    short = np.count_nonzero((gaps > 0) & (gaps**2 < 4 * valued.variances))
    contenders = min(1 - tail.level + short / tail.count, 1)
    noise_share = min(float(ndtri(tail.level) + ndtri(contenders)) ** 2 / 4, 1)
    return (contenders, noise_share) if noise_share > _CROWDED and short >= LEAST_TAIL_SCENARIOS else (0, 0)


def shortfall_error(losses: Array, quantile: float, level: float) -> float:
    """The expected shortfall is to first order a mean over scenarios, of the excess over the quantile."""
    return float(np.maximum(losses - quantile, 0).std()) / (math.sqrt(losses.size) * (1 - level))


def read_tail(tail: Tail, losses: Array, valued: Losses) -> TailReading:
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
        return TailReading(*figures)
    noise = noise_bias(tail, valued.values, valued.variances)
    reach = Extrapolation.of(tail, noise.bias, losses, valued)
    bias_error = math.hypot(noise.error, reach.doubt)
    return TailReading(*figures, noise.bias, bias_error, shortfall_bias(tail, noise.variance), reach)


def read_losses(losses: Losses, level: float) -> TailReading:
    return read_tail(fit_tail(losses.values, level), losses.values, losses)
