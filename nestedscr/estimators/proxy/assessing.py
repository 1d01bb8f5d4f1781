"""The SCR of a proxy over outer scenarios, with the error that the other system's results show."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.estimators.base import Estimate, Target
from nestedscr.estimators.intervals import (
    Error,
    bias_warnings,
    combined,
    interval,
    proxy_error_warnings,
    shortfall_interval,
    tail_warnings,
)
from nestedscr.estimators.proxy.ranged import RangedProxy
from nestedscr.estimators.proxy.scenarios import ProxyScenarios
from nestedscr.estimators.quantiles import Tail
from nestedscr.estimators.regression.tail_error import (
    LEAST_REVALUED,
    TailError,
    coefficient_error,
    proxy_tail,
    quantile_error,
    score_offsets,
    tail_error,
)
from nestedscr.estimators.revalued_shortfall import RevaluedShortfall, outer_error
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.loss import one_year_loss

_TAIL_REACH = 1.0
"""In normal scores from the quantile. Revalued scenarios beyond it say little about the SCR."""
_LEAST_NEAREST = 16
"""Validation scenarios: the quarter that is nearest the SCR counts, or so many if that is more."""


@dataclass(frozen=True)
class ProxyTest:
    """The other system's own funds beside the proxy's."""

    own_funds: Array
    standard_errors: Array | None
    proxy_own_funds: Array

    @property
    def gaps(self) -> Array:
        return self.proxy_own_funds - self.own_funds

    def loss_variances(self, discount: float) -> Array | None:
        return None if self.standard_errors is None else (discount * self.standard_errors) ** 2

    def figures(self) -> dict[str, float]:
        return {
            "scenarios": self.gaps.size,
            "mean_error": float(self.gaps.mean()),
            "mean_absolute_error": float(np.abs(self.gaps).mean()),
            "root_mean_square_error": math.sqrt(np.mean(self.gaps**2)),
            "largest_error": float(self.gaps[np.abs(self.gaps).argmax()]),
        }


@dataclass(frozen=True)
class SystemLoss:
    """From own funds in one year to the loss, given the other system's own funds today."""

    own_funds: float
    own_funds_error: float
    discount: float

    def __call__(self, own_funds_in_a_year: Array) -> Array:
        return one_year_loss(self.own_funds, self.discount, own_funds_in_a_year)


def assess(
    target: Target,
    model: RangedProxy,
    loss: SystemLoss,
    outer: ProxyScenarios,
    losses: Array,
    tests: dict[str, ProxyTest],
) -> Estimate:
    """`tests` may hold `validation` and `tail`."""
    tail = proxy_tail(losses, target.level)
    warnings = tail_warnings(target, losses.size)
    if losses.min() > 0 or losses.max() < 0:
        warnings.append(
            Caution(
                "one_sided_losses",
                f"Every outer scenario is a {'loss' if tail.quantile > 0 else 'gain'}. Check that own_funds "
                "and the results are both own funds, in the same units.",
            )
        )
    today, of_outer = Error(loss.own_funds_error), quantile_error(losses, tail, outer.scrambling)
    coefficients = (
        loss.discount * coefficient_error(model.fit, outer.factors, losses, tail) if model.fit else 0.0
    )
    correction = _correction(tests["tail"], loss, losses, tail) if "tail" in tests else None
    if "tail" in tests and correction is None:
        warnings.append(
            Caution(
                "proxy_not_corrected",
                f"The SCR is not corrected: that needs at least {LEAST_REVALUED} tail scenarios close to "
                "it, on both sides. Revalue those in this run's tail_scenarios.csv.",
            )
        )
    of_proxy: tuple[Error, ...] = (Error(coefficients),)
    shift, bias, source = 0.0, None, None
    if correction is not None:
        shift, bias, of_proxy, source = correction.shift, 0.0, correction.errors, "tail"
    elif "validation" in tests and tests["validation"].gaps.size > 2:
        (bias, error), source = _validation_error(tests["validation"], loss, tail), "validation"
        of_proxy = (error if error.size >= coefficients else Error(coefficients),)
    else:
        warnings.append(
            Caution(
                "proxy_not_validated",
                "Without validation the proxy's error is unknown, and so are the bias and the interval.",
            )
        )
    errors = [today, of_outer, *of_proxy]
    scr, standard_error = tail.quantile + shift, combined(errors).size
    low, high = (None, None) if bias is None else interval(scr, bias, errors, target.confidence)
    if bias is not None and abs(bias) > ROUNDING * abs(scr):
        warnings += bias_warnings(bias, standard_error, "Revalue the tail scenarios to correct it.")
    if source is not None:
        remedy = "Fit on more scenarios, and check that every risk factor is among the columns."
        warnings += proxy_error_warnings(combined(of_proxy).size, tail.slope, scr, remedy)
    sizes = {"own_funds": today.size, "outer": of_outer.size, "proxy": combined(of_proxy).size}
    details = {"proxy_scr": tail.quantile, "correction": shift, "error_from": source, "errors": sizes}
    figures = scr, standard_error, bias, low, high, tail.shortfall + shift, loss.own_funds
    estimate = Estimate(
        *figures,
        details | {"discount": loss.discount},
        warnings=tuple(warnings),
        own_funds_standard_error=today.size,
    )
    if source is None or low is None or high is None:
        return estimate
    errors = [today, outer_error(losses, tail, outer.scrambling)]
    if source == "tail":
        test = tests["tail"]
        by_proxy, by_system = loss(test.proxy_own_funds), loss(test.own_funds)
        revalued = RevaluedShortfall.of(
            losses, tail.level, scr, by_proxy, by_system, test.loss_variances(loss.discount)
        )
        bounds = revalued.bounds(errors, target.confidence)
    else:
        # Validation scenarios seldom lie in the far tail, where a proxy's error grows with the loss.
        growth = 1 + (tail.shortfall - tail.quantile) / (tail.slope or math.inf)
        size = growth * math.hypot(combined(of_proxy).size, (growth - 1) * (bias or 0))
        errors.append(Error(size, of_proxy[0].freedom))
        bounds = interval(tail.shortfall, bias or 0.0, errors, target.confidence)
    lowest, highest = shortfall_interval(tail.shortfall + shift, bounds, (low, high))
    return replace(estimate, expected_shortfall_low=lowest, expected_shortfall_high=highest)


def _validation_error(test: ProxyTest, loss: SystemLoss, tail: Tail) -> tuple[float, Error]:
    """The mean error of the proxy's loss at the scenarios nearest the SCR, and the error left after it.

    A proxy's errors do not average out over the scenarios that decide the SCR, which lie close together.
    So their scatter counts in full, less only the noise of the results where that is known.
    """
    count = min(max(test.gaps.size // 4, _LEAST_NEAREST), test.gaps.size)
    near = np.argsort(np.abs(loss(test.proxy_own_funds) - tail.quantile), kind="stable")[:count]
    gaps, noise = -loss.discount * test.gaps[near], test.loss_variances(loss.discount)
    variance = float(gaps.var(ddof=1))
    scatter = variance - (0.0 if noise is None else float(noise[near].mean()))
    return float(gaps.mean()), Error(math.sqrt(max(scatter, 0.0) + variance / count), count - 1)


def _correction(test: ProxyTest, loss: SystemLoss, losses: Array, tail: Tail) -> TailError | None:
    proxy_losses = loss(test.proxy_own_funds)
    offsets = score_offsets(losses, tail.level, proxy_losses)
    # Beyond the worst outer scenario, all have the same offset however far out they lie.
    near = (np.abs(offsets) <= _TAIL_REACH) & (proxy_losses <= losses.max())
    if near.sum() < LEAST_REVALUED or not offsets[near].min() <= 0 <= offsets[near].max():
        return None
    noise = test.loss_variances(loss.discount)
    variances = None if noise is None else noise[near]
    return tail_error(tail, offsets[near], proxy_losses[near], loss(test.own_funds[near]), variances)
