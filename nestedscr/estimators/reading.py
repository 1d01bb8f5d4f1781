"""From noisy losses to the SCR, the expected shortfall, their errors and the warnings about them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from nestedscr.cautions import Caution
from nestedscr.estimators.added_noise import MeanExcess, NoiseResponse
from nestedscr.estimators.base import Estimate, Exceedance, Target
from nestedscr.estimators.intervals import (
    LEAST_TAIL_SCENARIOS,
    Error,
    bias_warnings,
    checked_interval,
    combined,
    flat_tail_warnings,
    interval,
    shortfall_interval,
    tail_warnings,
    uneven_tail_warnings,
)
from nestedscr.estimators.losses import Losses, OwnFundsToday
from nestedscr.estimators.quantiles import Tail, fit_tail, noise_bias, shortfall_bias
from nestedscr.numerics.arrays import Array

_SWAMPED = 0.5
"""Beyond this share of the losses' variance, noise decides which scenarios are in the tail."""
_CROWDED = 1 / 3
"""A lower share suffices where it is inferred from the scenarios near the tail, since those set the SCR."""
_STOPPED_BLUR = 0.35
"""Stopping drives the losses away from a threshold, which flattens the bump that an atom beside it makes. In
deviations of the noise, this much to either side takes in what such a hidden atom holds."""


@dataclass(frozen=True)
class TailReading:
    """What outer scenarios and inner paths say, if the loss is smooth. Errors leave out own funds today."""

    losses: Losses
    """Of every outer scenario."""
    scr: float
    error: Error
    shortfall: float
    shortfall_error: float
    bias: float | None = None
    """None without inner variance."""
    bias_error: float = 0.0
    shortfall_bias: float | None = None
    paths_were_stopped: bool = False
    """Whether a scenario's paths ended because of what they showed. `shortfall` is then corrected already."""
    extrapolation: "Extrapolation | None" = None
    details: dict[str, Any] = field(default_factory=dict)
    """The method's own, beside those that all readings have."""

    def estimate(self, today: OwnFundsToday, target: Target, remedy: str, outer_was_chosen: bool) -> Estimate:
        """The caller adds its tables, details and notes. `remedy` says how to lower the bias."""
        more_scenarios = "A larger budget buys more." if outer_was_chosen else ""
        warnings = tail_warnings(target, self.losses.values.size, more_scenarios)
        warnings += flat_tail_warnings(self.error.size, today.own_funds)
        shortfall_error = math.hypot(self.shortfall_error, today.error.size)
        shown = {"Standard error": shortfall_error}
        if self.shortfall_bias is not None:
            shown["Bias from inner noise"] = self.shortfall_bias
        details = {
            "expected_shortfall_error": shortfall_error,
            "expected_shortfall_bias": self.shortfall_bias,
        }
        estimate = Estimate(
            scr=self.scr,
            standard_error=combined([self.error, today.error]).size,
            bias=self.bias,
            ci_low=None,
            ci_high=None,
            expected_shortfall=self.shortfall,
            own_funds=today.own_funds,
            own_funds_standard_error=today.error.size,
            details=self.details | details,
            notes={"Expected shortfall": shown},
            warnings=tuple(warnings),
        )
        if self.bias is None:
            return self._without_intervals(estimate, target)
        return self._with_intervals(estimate, self.bias, today, target, remedy)

    def _without_intervals(self, estimate: Estimate, target: Target) -> Estimate:
        sentence = (
            "One inner path or antithetic pair shows no inner variance, so the bias and the interval are "
            "unknown. The SCR and the expected shortfall are likely to be too high."
        )
        exceedance = tuple(
            Exceedance(threshold, float(np.mean(self.losses.values >= threshold)), None, None)
            for threshold in target.thresholds
        )
        warnings = (*estimate.warnings, Caution("unknown_bias", sentence))
        return replace(estimate, exceedance=exceedance, warnings=warnings)

    def _with_intervals(
        self, estimate: Estimate, bias: float, today: OwnFundsToday, target: Target, remedy: str
    ) -> Estimate:
        response = NoiseResponse.of(self.losses, target)
        band, errors = response.band(today.error), [self.error, today.error]
        standard_error = combined(errors).size
        ordinary = interval(self.scr, bias, [*errors, Error(self.bias_error)], target.confidence)
        low, high = checked_interval(ordinary, band.at(target.level), self.scr, bias, standard_error)
        shortfall_low, shortfall_high = response.shortfall_interval(today.error)
        if self.paths_were_stopped:
            # Paths that stop on what they show inflate the tail in a way that added noise does not. At an
            # atom, the excess over the SCR that the method's own correction leaves is about twice its bias.
            excess = self.shortfall - self.scr - 2 * abs(bias) - self.shortfall_error
            shortfall_low = min(shortfall_low, low + max(excess, 0))
        shortfall = shortfall_interval(self.shortfall, (shortfall_low, shortfall_high), (low, high))
        warnings = bias_warnings(bias, standard_error, remedy)
        warnings += self.extrapolation.warnings() if self.extrapolation else []
        warnings += uneven_tail_warnings(ordinary, (low, high))
        return replace(
            estimate,
            ci_low=low,
            ci_high=high,
            expected_shortfall_low=shortfall[0],
            expected_shortfall_high=shortfall[1],
            exceedance=band.exceedance(target, today.own_funds, _STOPPED_BLUR * self.paths_were_stopped),
            warnings=(*estimate.warnings, *warnings),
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
    error: float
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
    """The bias of the quantile if the loss were normal, and its noise the same in every scenario."""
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


def read_losses(losses: Losses, level: float, valued: Losses | None = None) -> TailReading:
    """`valued` may name the scenarios whose noise bears on the tail, where that is not all of them."""
    tail, valued = fit_tail(losses.values, level), valued or losses
    reading = TailReading(
        losses,
        scr=tail.quantile,
        error=Error(tail.standard_error, tail.freedom),
        shortfall=tail.shortfall,
        shortfall_error=MeanExcess.of(losses.values, tail.quantile, 1 - level).error,
    )
    if valued.freedom.min() < 1:
        return reading
    noise = noise_bias(tail, valued.values, valued.variances)
    extrapolation = Extrapolation.of(tail, noise.bias, losses.values, valued)
    return replace(
        reading,
        bias=noise.bias,
        bias_error=math.hypot(noise.error, extrapolation.error),
        shortfall_bias=shortfall_bias(tail, noise.variance),
        extrapolation=extrapolation,
    )
