"""The distribution of the loss, as the outer set and the two samples measure it together.

With P the proxy's loss, S the screened loss, L the fresh loss and d a second draw of L's noise, the mean of a
function f of the loss is

    outer set: sum of w f(P)  +  screened: sum of w [f(S) - f(P)]  +  final: sum of w [f(L) - f(S +- d)].

Each sample corrects the stage before it, so a wrong proxy costs precision and not truth. For the probability
of a loss beyond x, f is a step at x. In the two corrections the step is smoothed over a bandwidth, which
lowers their variance. Both sides of each difference are blurred alike, by the bandwidth and by the noise, so
the blur cancels as far as they have the same shape. Doubling the blur shows how far they have not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.estimators.auto.outer import RankedScenarios
from nestedscr.estimators.auto.sampling import FinalSample
from nestedscr.estimators.auto.screening import ScreenedScenarios
from nestedscr.estimators.intervals import Error, combined, margin
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.roots import root_between

_KERNEL_EDGES = np.linspace(-6, 6, 961)
_KERNEL_MASSES = np.diff(ndtr(_KERNEL_EDGES))
_KERNEL_SCORES = (_KERNEL_EDGES[1:] + _KERNEL_EDGES[:-1]) / 2
"""The normal kernel in fine cells, so that smoothing the outer set costs the same whatever its size."""
_MOST_DOUBT = 0.15
"""Of a probability. Above a large atom, many tiny chances would add up to more than the whole tail."""
_TRUSTED_DOUBT = 0.5
"""The screening's chances are cautious on purpose. On a test with a known answer, the error that they
predicted was about twice the true one."""


@dataclass(frozen=True)
class SampledSum:
    """A figure of the distribution, and the parts that its sampling error is measured from."""

    value: float
    outer_terms: Array
    """One for each of the outer set's independent scramblings."""
    screened_terms: Array
    final_terms: Array
    expected_error: float = 0.0
    """What the screening expects of the final sample's error, which the terms understate if it met no
    surprise."""
    outer_step: float = 0.0
    """What one more of the outer set's heavier scenarios would add: its terms' cubes over their squares."""

    @property
    def outer_error(self) -> Error:
        count = self.outer_terms.size
        return Error(float(self.outer_terms.std(ddof=1)) * math.sqrt(count), count - 1)

    @property
    def final_error(self) -> Error:
        measured = sum_error(self.final_terms)
        return (
            measured if measured.size >= self.expected_error else Error(self.expected_error, measured.freedom)
        )

    @property
    def error(self) -> Error:
        return combined([self.outer_error, sum_error(self.screened_terms), self.final_error])

    def margins(self, confidence: float) -> tuple[float, float]:
        """How far the true figure may lie below the value, and above it.

        A sum that rests on a few large terms is more often too small than too large, as a Poisson count is.
        The margin on that side grows by the first term of the Cornish-Fisher expansion.
        """
        error, level = self.error, (1 + confidence) / 2
        if error.size == 0:
            return 0.0, 0.0
        terms = np.concatenate([self.screened_terms, self.final_terms]) / error.size
        skew = float(terms**2 @ terms) / max(float(terms @ terms), 1)
        skew += (self.outer_error.size / error.size) ** 2 * min(self.outer_step / error.size, 1)
        skew *= (2 * float(ndtri(level)) ** 2 + 1) / 6
        even = margin(error, confidence)
        return even + error.size * max(-skew, 0), even + error.size * max(skew, 0)


def sum_error(terms: Array) -> Error:
    """Of a sum over a sample that is evenly spaced in the terms' order, so that only neighbours' differences
    count. A few large terms leave few degrees of freedom.
    """
    differences = np.diff(terms, prepend=0, append=0) / math.sqrt(2)
    size = float(np.linalg.norm(differences))
    if size == 0:
        return Error(0.0)
    return Error(size, max(2 / float(np.sum(np.square((differences / size) ** 2))), 4))


class LossDistribution:
    """`blurs` is 1 for the bandwidth and the noise as they are, and 2 for twice as much of both."""

    def __init__(self, outer: RankedScenarios, screened: ScreenedScenarios, final: FinalSample) -> None:
        self.outer, self.screened, self.final = outer, screened, final
        self.screened_losses = screened.beliefs.best_losses()
        self.screened_quantile = screened.quantile()
        # From the largest loss down, and negated because a search needs rising values.
        self._minus_losses = -outer.losses[outer.order]
        self._ranked_weights = outer.weights[outer.order]
        self._ranked_scramblings = outer.order // (outer.order.size // outer.scramblings)
        every = np.concatenate([outer.losses[outer.order[[0, -1]]], self.screened_losses, final.losses])
        self.lowest, self.highest = float(every.min()), float(every.max())

    def probability(self, amount: float, bandwidth: float, blurs: int = 1) -> SampledSum:
        """Of a loss of at least `amount`, with the blur cancelled."""
        count = int(self._minus_losses.searchsorted(-amount, "right"))
        screened, final = self._corrections(_step(amount, blurs * bandwidth), blurs, blurs)
        value = self.outer.cumulative_weights[count] + screened.sum() + final.sum()
        # A final sample from a good proxy tells its own error better than the screening can.
        expected_error = self.expected_error(amount) if self.screened.finds_the_tail else 0.0
        expected_error = min(expected_error, _MOST_DOUBT * abs(float(value)))
        by_proxy = self._ranked_weights[:count]
        return SampledSum(
            float(value), self._by_scrambling(by_proxy), screened, final, expected_error, _step_size(by_proxy)
        )

    def expected_error(self, amount: float) -> float:
        """Of a probability, from the screened scenarios that may lie on the wrong side of `amount`.

        A final sample may by luck hold none that do: under a poor proxy, where many have a small chance of
        it, or where the sample is thin around `amount`.
        """
        wrong = self.screened.beliefs.chances_across(amount, amount, 0.0)
        return _TRUSTED_DOUBT * self.screened.doubt(wrong, self.final.chances)

    def blurred_probability(self, amount: float, bandwidth: float, blurs: int = 1) -> SampledSum:
        """The same with the blur left in. It owes nothing to the proxy's shape."""
        counts = self._minus_losses.searchsorted(blurs * bandwidth * _KERNEL_SCORES - amount, "right")
        screened, final = self._corrections(_step(amount, blurs * bandwidth), blurs, 0)
        value = self.outer.cumulative_weights[counts] @ _KERNEL_MASSES + screened.sum() + final.sum()
        # The blur leaves the outer set little error beside that of the samples.
        return SampledSum(float(value), np.zeros(2), screened, final)

    def blurred_quantile(
        self, beyond: float, start: float, bandwidth: float, step: float, blurs: int = 1
    ) -> float:
        return self.solve(
            lambda amount: self.blurred_probability(amount, bandwidth, blurs).value - beyond, start, step
        )

    def blurred_excess(self, amount: float, blurs: int = 1) -> SampledSum:
        """The mean of max(loss - amount, 0), with the noise left in. It needs no bandwidth."""
        count = int(self._minus_losses.searchsorted(-amount))
        by_proxy = self._ranked_weights[:count] * (-self._minus_losses[:count] - amount)
        screened, final = self._corrections(lambda losses: np.maximum(losses - amount, 0), blurs, 0)
        value = by_proxy.sum() + screened.sum() + final.sum()
        return SampledSum(
            float(value), self._by_scrambling(by_proxy), screened, final, 0.0, _step_size(by_proxy)
        )

    def noise_near(self, amount: float, bandwidth: float) -> float:
        """The standard error of the fresh losses around `amount`."""
        final = self.final
        gaps = np.minimum(np.abs(final.losses - amount), np.abs(final.screened_losses - amount))
        nearest = np.argsort(gaps)[: max(np.count_nonzero(gaps < 2 * bandwidth), 32)]
        return math.sqrt(np.average(final.noise[nearest] ** 2, weights=final.weights[nearest]))

    def solve(self, falling: Callable[[float], float], start: float, step: float) -> float:
        """Where a function of the amount that tends to fall passes 0, searching outward from `start`."""
        direction, near, tolerance = (1 if falling(start) > 0 else -1), start, 1e-3 * step
        end = (self.highest if direction > 0 else self.lowest) + direction * 16 * step
        while direction * (end - near) > 0:
            far = min(near + step, end) if direction > 0 else max(near - step, end)
            if direction * falling(far) <= 0:
                return root_between(falling, near, far, tolerance)
            near, step = far, 2 * step
        return near

    def _corrections(
        self, f: Callable[[Array], Array], fresh_blurs: int, screened_blurs: int
    ) -> tuple[Array, Array]:
        """The terms of both samples, with so many times the noise on each side of the final one."""
        final = self.final

        def with_noise(losses: Array, times: float) -> Array:
            return (
                (f(losses + times * final.noise) + f(losses - times * final.noise)) / 2
                if times
                else f(losses)
            )

        # The fresh losses hold the noise once already, and variances add.
        fresh = with_noise(final.losses, math.sqrt(fresh_blurs**2 - 1))
        return (
            self.screened.weights * (f(self.screened_losses) - f(self.screened.proxy_losses)),
            final.weights * (fresh - with_noise(final.screened_losses, screened_blurs)),
        )

    def _by_scrambling(self, terms: Array) -> Array:
        """Sums of the terms of the highest ranked scenarios."""
        return np.bincount(self._ranked_scramblings[: terms.size], terms, self.outer.scramblings).astype(
            float
        )


def _step_size(terms: Array) -> float:
    squares = terms**2
    return float(squares @ terms / (squares.sum() or 1.0))


def _step(amount: float, bandwidth: float) -> Callable[[Array], Array]:
    def smoothed(losses: Array) -> Array:
        scores = (losses - amount) / bandwidth
        # Most screened losses are far from the amount, and the normal distribution is slow to work out.
        steps, is_near = (scores > 0).astype(np.float64), np.abs(scores) < _KERNEL_EDGES[-1]
        steps[is_near] = ndtr(scores[is_near])
        return steps

    return smoothed
