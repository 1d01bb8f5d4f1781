"""The SCR, the expected shortfall and thresholds' probabilities, read off the distribution with intervals.

An interval allows for sampling error and for what the blur of smoothing and inner noise may leave. Where the
distribution is smooth, the blur cancels and leaves next to nothing. At an atom, a cap or a gap it may not,
and the interval then stretches over all that the blur could have done.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.estimators.auto.distribution import LossDistribution, sum_error
from nestedscr.estimators.base import Exceedance
from nestedscr.estimators.intervals import Error, combined, margin, unseen_probability

_SMOOTH, _ROUGH, _ATOM = 0.1, 0.5, 0.9
"""Values of `BlurEffect.power`. Sampling error stays below the first on a smooth distribution."""
_NARROWINGS, _NARROWING = 4, 3
"""While the blur matters, the bandwidth is divided by 3, at most so many times."""
_BIAS_REACH = 2.0
"""A bias that grows as the blur equals what doubling the blur adds. The interval allows for twice that, since
only what exceeds its own standard error is counted."""
_EXTRAPOLATION, _HIDDEN_DETAIL = 1.25, 0.3
"""On a rough distribution, the interval reaches so many times as far back as doubling the blur moves the
quantile forward, and on both sides this share of the blur further, for detail that the blur hides."""
_LEAST_WITHIN_REACH = 10
"""Scenarios of the final sample within two bandwidths of a threshold. Fewer cannot measure its error."""
_BLUR_REACH = 3.0
"""In blurs: how far the blur can carry a loss."""


@dataclass(frozen=True)
class BlurEffect:
    """What smoothing and inner noise may do to the probability of an amount."""

    bandwidth: float
    size: float
    """The standard deviation of both together."""
    bias: float
    """What doubling them adds to the probability, beyond the standard error of that."""
    power: float
    """Doubling them spreads the losses around the amount by 2 to this power: 0 where the distribution is
    smooth, 1 on an atom, and less than 0 beside a gap."""

    @property
    def roughness(self) -> float:
        """From 0 where the distribution is smooth on the scale of the blur, to 1."""
        return _share_of_the_way(abs(self.power), _SMOOTH, _ROUGH)

    @property
    def atom_share(self) -> float:
        """From 0 to 1: how much the distribution looks like one atom."""
        return _share_of_the_way(self.power, _ROUGH, _ATOM)


def _share_of_the_way(value: float, start: float, end: float) -> float:
    return min(max((value - start) / (end - start), 0.0), 1.0)


@dataclass(frozen=True)
class Reading:
    """An amount without own funds today, and how far the truth may lie below it and above it."""

    value: float
    bias: float
    errors: dict[str, Error]
    sampling: tuple[float, float]
    allowance: tuple[float, float]
    """For the blur."""

    def interval(self, own_funds: float, own_funds_error: Error, confidence: float) -> tuple[float, float]:
        today = margin(own_funds_error, confidence)
        below, above = (
            math.hypot(today, sampling) + allowance
            for sampling, allowance in zip(self.sampling, self.allowance, strict=True)
        )
        return own_funds + self.value - below, own_funds + self.value + above


def _blur_effect(distribution: LossDistribution, amount: float, bandwidth: float) -> BlurEffect:
    size = math.hypot(bandwidth, distribution.noise_near(amount, bandwidth))
    once, twice = (distribution.probability(amount, bandwidth, blurs) for blurs in (1, 2))
    differences = [twice.screened_terms - once.screened_terms, twice.final_terms - once.final_terms]
    change = twice.value - once.value
    bias = math.copysign(max(abs(change) - combined(map(sum_error, differences)).size, 0), change)

    # The probability within one blur of the amount, and the width that it takes under twice the blur.
    ends = [distribution.blurred_probability(amount + side * size, bandwidth).value for side in (-1, 1)]
    if abs(ends[0] - ends[1]) <= 1e-6 * ends[0]:
        return BlurEffect(bandwidth, size, bias, 0.0)
    low, high = (distribution.blurred_quantile(end, amount, bandwidth, size, 2) for end in ends)
    return BlurEffect(bandwidth, size, bias, math.log2(max(abs(high - low) / (2 * size), 1e-3)))


def _narrower(distribution: LossDistribution, amount: float, effect: BlurEffect) -> float | None:
    """A narrower bandwidth, if the blur matters. Below half of the noise, narrowing gains nothing."""
    least = distribution.noise_near(amount, effect.bandwidth) / 2
    error = distribution.probability(amount, effect.bandwidth).error.size
    if (effect.roughness == 0 and abs(effect.bias) <= error / 2) or effect.bandwidth < 1.5 * least:
        return None
    return max(effect.bandwidth / _NARROWING, least)


def read_quantile(
    distribution: LossDistribution, level: float, confidence: float, bandwidth: float
) -> tuple[Reading, BlurEffect]:
    beyond, start, step = 1 - level, distribution.screened_quantile, bandwidth
    for left in reversed(range(_NARROWINGS + 1)):
        start = _quantile(distribution, beyond, start, bandwidth)
        effect = _blur_effect(distribution, start, bandwidth)
        if not left or (narrower := _narrower(distribution, start, effect)) is None:
            break
        bandwidth = narrower
    quantile, step = start, min(step, effect.size)

    # The interval holds every amount whose probability could be 1 - level, so it stays right beside a gap.
    def end(side: int) -> float:
        def excess(amount: float) -> float:
            found = distribution.probability(amount, bandwidth)
            return found.value + side * found.margins(confidence)[side > 0] - beyond

        return distribution.solve(excess, quantile, step)

    low, high = min(end(-1), quantile), max(end(1), quantile)
    found = distribution.probability(quantile, bandwidth)
    per_probability = (high - low) / (sum(found.margins(confidence)) or math.inf)
    # Beside an atom a probability converts badly, but no blur moves a quantile further than it reaches.
    most_bias = _BLUR_REACH * effect.size / _BIAS_REACH
    bias = min(max(effect.bias * per_probability, -most_bias), most_bias)
    least, most = low - _BIAS_REACH * max(bias, 0), high - _BIAS_REACH * min(bias, 0)

    doubt, value = 0.0, quantile
    if effect.roughness > 0:
        guess, lower, upper = _rough_quantile(distribution, beyond, confidence, quantile, effect)
        value += effect.roughness * (guess - quantile)
        below, above = effect.roughness * max(least - lower, 0), effect.roughness * max(upper - most, 0)
        least, most, doubt = least - below, most + above, (below + above) / 4

    final, screened = found.final_error, sum_error(found.screened_terms)
    from_noise = min(_noise_error(distribution, quantile, effect), final.size)
    from_proxy = combined([Error(math.sqrt(final.size**2 - from_noise**2), final.freedom), screened])
    errors = {
        "outer": Error(per_probability * found.outer_error.size, found.outer_error.freedom),
        "inner": Error(math.hypot(per_probability * from_noise, doubt), final.freedom),
        "proxy": Error(per_probability * from_proxy.size, from_proxy.freedom),
    }
    sampling = quantile - low, high - quantile
    allowance = max(value - sampling[0] - least, 0), max(most - value - sampling[1], 0)
    return Reading(value, bias, errors, sampling, allowance), effect


def _rough_quantile(
    distribution: LossDistribution, beyond: float, confidence: float, start: float, effect: BlurEffect
) -> tuple[float, float, float]:
    """A guess at the quantile, and bounds on it, that owe nothing to the proxy's shape.

    On an atom the blur moves the quantile in proportion to its size, so the line through the quantiles under
    the blur and under twice the blur leads back to the truth. On any gentler shape it leads too far.
    """

    def blurred(probability: float, blurs: int) -> float:
        return distribution.blurred_quantile(probability, start, effect.bandwidth, effect.size, blurs)

    once, twice = blurred(beyond, 1), blurred(beyond, 2)
    upward = distribution.blurred_probability(once, effect.bandwidth).margins(confidence)[1]
    sampling, hidden = abs(once - blurred(beyond + upward, 1)), _HIDDEN_DETAIL * effect.size
    furthest = once - _EXTRAPOLATION * (twice - once)
    # Drawing the line back doubles the sampling error.
    lower = min(once - sampling, furthest - 2 * sampling * (twice > once)) - hidden
    upper = max(once + sampling, furthest + 2 * sampling * (twice < once)) + hidden
    on_an_atom = once - (twice - once)
    # Off an atom, each of three estimates can go wrong in a way of its own, so the middle one is taken.
    otherwise = sorted([on_an_atom, start, distribution.screened_quantile])[1]
    return otherwise + effect.atom_share * (on_an_atom - otherwise), lower, upper


def _quantile(distribution: LossDistribution, beyond: float, start: float, bandwidth: float) -> float:
    return distribution.solve(
        lambda amount: distribution.probability(amount, bandwidth).value - beyond, start, bandwidth
    )


def _noise_error(distribution: LossDistribution, amount: float, effect: BlurEffect) -> float:
    """What inner noise adds to the probability's error: each scenario's noise times the step's slope."""
    final = distribution.final
    scores = np.minimum(np.abs(final.losses - amount) / effect.size, 30)
    slopes = np.exp(-(scores**2) / 2) / (effect.size * math.sqrt(2 * math.pi))
    return float(np.linalg.norm(final.weights * slopes * final.noise))


def read_shortfall(
    distribution: LossDistribution, level: float, confidence: float, quantile: Reading, effect: BlurEffect
) -> Reading:
    """The expected shortfall is the least of x + E max(loss - x, 0) / (1 - level), which the quantile
    attains.

    It is convex in the size of the noise. So the noise raises it by at least 0, and by at most what doubling
    the noise adds. On a smooth distribution the bias is a third of that, and on an atom all of it.
    """
    beyond, narrow = 1 - level, effect.size / 8
    amounts = [
        distribution.blurred_quantile(beyond, quantile.value, narrow / n, effect.size, n) for n in (1, 2)
    ]
    excesses = [distribution.blurred_excess(amount, blurs) for blurs, amount in enumerate(amounts, 1)]
    once, twice = (amount + excess.value / beyond for amount, excess in zip(amounts, excesses, strict=True))
    most_bias = max(twice - once, 0)
    bias = most_bias * (1 + 2 * effect.atom_share) / 3
    # A scenario that is wrongly thought to lie below the quantile would exceed it by about as much as others.
    misplaced = distribution.probability(quantile.value, effect.bandwidth).expected_error
    excess = replace(excesses[0], expected_error=misplaced * max(once - amounts[0], 0))
    below, above = excess.margins(confidence)
    error = Error(excess.error.size / beyond, excess.error.freedom)
    # On an atom few paths decide `most_bias`, so the shortfall is in as much doubt as the quantile.
    allowance = max(most_bias - bias, effect.roughness * (quantile.sampling[0] + quantile.allowance[0])), bias
    return Reading(once - bias, bias, {"sampling": error}, (below / beyond, above / beyond), allowance)


def read_exceedance(
    distribution: LossDistribution,
    threshold: float,
    own_funds: float,
    own_funds_error: Error,
    confidence: float,
    bandwidth: float,
) -> Exceedance:
    amount = threshold - own_funds
    # Far from the SCR the proxy is less sure and the sample spread wider, so the step is smoothed more.
    bandwidth = max(bandwidth, distribution.screened.beliefs.deviation_near(amount))
    for left in reversed(range(_NARROWINGS + 1)):
        effect = _blur_effect(distribution, amount, bandwidth)
        if not left or (narrower := _narrower(distribution, amount, effect)) is None:
            break
        bandwidth = narrower
    found = distribution.probability(amount, bandwidth)
    if (
        np.count_nonzero(np.abs(distribution.final.screened_losses - amount) < 2 * bandwidth)
        < _LEAST_WITHIN_REACH
    ):
        found = replace(found, expected_error=distribution.expected_error(amount))

    def with_shift(shift: float) -> float:
        return distribution.probability(amount + shift, bandwidth).value

    today, reach = margin(own_funds_error, confidence), effect.roughness * _BLUR_REACH * effect.size
    ends, unseen = [], unseen_probability(distribution.screened_losses.size, confidence)
    for side, sampling in zip((-1, 1), found.margins(confidence), strict=True):
        # A lower threshold has the higher probability. The error of own funds today moves the probability
        # unevenly, so its margin is added in full, not in squares.
        from_today = abs(with_shift(-side * today) - found.value)
        end = found.value + side * (sampling + from_today + _BIAS_REACH * max(-side * effect.bias, 0))
        if reach > 0:
            far = amount - side * math.hypot(reach, today)
            rough = distribution.blurred_probability(far, bandwidth).value + side * sampling
            end = max(end, rough) if side > 0 else min(end, rough)
        ends.append(end)
    value, low, high = (min(max(each, 0.0), 1.0) for each in (found.value, *ends))
    # The weights add up to 1 only within the outer set's error, which a certain loss should not show.
    if amount < distribution.lowest:
        value, low, high = 1.0, min(low, 1 - unseen), 1.0
    if value == 0:
        high = max(high, unseen)
    return Exceedance(threshold, value, low, high)
