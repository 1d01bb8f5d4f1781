"""The ordinary interval for the true SCR, and the warnings that go with it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from scipy.special import ndtri, stdtrit

from nestedscr.cautions import Caution
from nestedscr.estimators.base import Target
from nestedscr.numerics.moments import Moments
from nestedscr.numerics.ratios import ROUNDING

LEAST_TAIL_SCENARIOS = 20
"""With fewer beyond the SCR, the density there, and so the standard error, is little more than a guess."""
_TOLERATED = 0.8
"""On a smooth loss too, bounds that assume nothing often reach further by this share. Following them sooner
would lift the coverage there above 99%, and gains little where the loss has a jump or an atom."""
_DOMINANT_BIAS = 2.5
"""In standard errors: well beyond what sizes chosen for a smooth loss leave."""
_UNEVEN = 2.5
"""Times the ordinary interval's length. Chance hardly ever makes a smooth loss's checked one so long."""
_LARGE_PROXY_ERROR = 0.2
"""As a share of the losses' deviation at the SCR. Beyond it, the proxy no longer ranks the tail reliably."""
_NOTABLE_BIAS = 1.5
"""In standard errors. The best sizes leave a bias of 0.7, and chance often takes its estimate past 1."""


@dataclass(frozen=True)
class Error:
    """A standard error, with the degrees of freedom of its estimate."""

    size: float
    freedom: float = math.inf

    @classmethod
    def of_mean(cls, moments: Moments) -> "Error":
        """Of a single sample's mean, such as own funds today."""
        return cls(math.sqrt(moments.variance[0]), float(moments.freedom[0]))


def combined(errors: Iterable[Error]) -> Error:
    """The error of a sum of independent parts, with Satterthwaite's degrees of freedom."""
    errors = list(errors)
    size = math.hypot(*(error.size for error in errors))
    doubt = sum((error.size / size) ** 4 / max(error.freedom, 0.5) for error in errors) if size > 0 else 0
    return Error(size, 1 / doubt if doubt > 0 else math.inf)


def normal_margin(confidence: float) -> float:
    """Standard errors to either side of a normal estimate: 1.96 at 95%."""
    return float(ndtri((1 + confidence) / 2))


def margin(error: Error, confidence: float) -> float:
    """Half the length of Student's interval."""
    return float(stdtrit(min(error.freedom, 1e9), (1 + confidence) / 2)) * error.size


def interval(scr: float, bias: float, errors: Iterable[Error], confidence: float) -> tuple[float, float]:
    """Centred on `scr - bias`, and stretched if need be to hold `scr`. `errors` include the bias's."""
    half = margin(combined(errors), confidence)
    return min(scr - bias - half, scr), max(scr - bias + half, scr)


def checked_interval(
    ordinary: tuple[float, float], bounds: tuple[float, float], scr: float, bias: float, standard_error: float
) -> tuple[float, float]:
    """The ordinary interval, but for a side where `bounds` that assume no smoothness reach much further.

    Where the bias is the main error, everything rests on how it is extrapolated, so the bounds always count.
    """
    tolerated = 0.0 if abs(bias) > _DOMINANT_BIAS * standard_error else _TOLERATED
    low, high = (
        bound if (bound - end) * side > tolerated * abs(end - (scr - bias)) else end
        for end, bound, side in zip(ordinary, bounds, (-1, 1), strict=True)
    )
    return low, high


def shortfall_interval(
    shortfall: float, bounds: tuple[float, float], scr_interval: tuple[float, float]
) -> tuple[float, float]:
    """The bounds, raised where they lie below the SCR's, and stretched if need be to hold `shortfall`."""
    low, high = map(max, bounds, scr_interval)
    return min(low, shortfall), max(high, shortfall)


def unseen_probability(scenarios: float, confidence: float) -> float:
    """The upper bound on the probability of an event that none of so many scenarios met."""
    return -math.expm1(math.log((1 - confidence) / 2) / scenarios)


def skewed_score(score: float, skew: float) -> float:
    """Standard errors up to the upper bound of a mean whose estimate is skewed (Johnson 1978).

    A sample that missed the rare large values has both too low a mean and too small a standard error.
    """
    return score + max(skew, 0) * (2 * score**2 + 1) / 6


def amount(value: float, digits: int = 3) -> str:
    """For a warning: so many significant digits, and no exponent on a large amount."""
    return f"{float(f'{value:.{digits}g}'):,.15g}"


def bias_warnings(bias: float, standard_error: float, remedy: str) -> list[Caution]:
    if abs(bias) <= _NOTABLE_BIAS * standard_error:
        return []
    sentence = f"The bias, about {amount(bias)}, exceeds the standard error of {amount(standard_error)}."
    return [Caution("large_bias", f"{sentence} {remedy}")]


def uneven_tail_warnings(ordinary: tuple[float, float], checked: tuple[float, float]) -> list[Caution]:
    """Where `checked_interval` has left little of the ordinary interval, the standard error misleads."""
    if checked[1] - checked[0] <= _UNEVEN * (ordinary[1] - ordinary[0]) + ROUNDING * abs(checked[1]):
        return []
    sentence = (
        "The losses jump, bend or pile up close to the SCR, so it is less certain than its standard error "
        "suggests. Read the interval, which allows for that."
    )
    return [Caution("uneven_tail", sentence)]


def proxy_error_warnings(error: float, slope: float, own_funds: float, remedy: str) -> list[Caution]:
    """`slope` is the rise of the proxy's loss per normal score at the SCR."""
    if error <= max(_LARGE_PROXY_ERROR * slope, ROUNDING * abs(own_funds)):
        return []
    sentence = f"The proxy's error, {amount(error)}, is large beside the spread of the losses. {remedy}"
    return [Caution("large_proxy_error", sentence)]


def flat_tail_warnings(spread: float, own_funds: float) -> list[Caution]:
    """`spread` is any measure of how the losses around the SCR differ."""
    if spread > ROUNDING * abs(own_funds):
        return []
    sentence = (
        "The scenarios around the SCR all have the same loss. That is right where the loss has a cap or "
        "there is no risk. But a payoff too rare for these paths looks the same, and the error bar omits it."
    )
    return [Caution("flat_tail", sentence)]


def tail_warnings(target: Target, scenarios: int, remedy: str = "") -> list[Caution]:
    """`remedy` says how to get more scenarios, where no key called `outer` does."""
    beyond = round(scenarios * (1 - target.level), 6)
    if beyond >= LEAST_TAIL_SCENARIOS:
        return []
    enough = math.ceil(round(LEAST_TAIL_SCENARIOS / (1 - target.level), 6))
    sentence = (
        f"The tail holds only {math.floor(beyond)} of the {scenarios:,} outer scenarios, too few to trust "
        f"the error bar. Use at least {enough:,}. {remedy}"
    )
    return [Caution("thin_tail", sentence.rstrip())]
