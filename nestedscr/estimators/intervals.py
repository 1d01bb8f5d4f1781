"""The ordinary interval for the true SCR, and the warnings that go with it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from scipy.special import stdtrit

from nestedscr.cautions import Caution
from nestedscr.estimators.base import Target
from nestedscr.numerics.moments import Moments
from nestedscr.numerics.ratios import ROUNDING

LEAST_TAIL_SCENARIOS = 20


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


def interval(scr: float, bias: float, errors: Iterable[Error], confidence: float) -> tuple[float, float]:
    """Centred on `scr - bias`, and stretched if need be to hold `scr`. `errors` include the bias's."""
    error = combined(errors)
    half = float(stdtrit(min(error.freedom, 1e9), (1 + confidence) / 2)) * error.size
    return min(scr - bias - half, scr), max(scr - bias + half, scr)


def amount(value: float, digits: int = 3) -> str:
    """For a warning: so many significant digits, and no exponent on a large amount."""
    return f"{float(f'{value:.{digits}g}'):,.15g}"


def bias_warnings(bias: float, standard_error: float, remedy: str) -> list[Caution]:
    if abs(bias) <= standard_error:
        return []
    sentence = f"The bias, about {amount(bias)}, exceeds the standard error of {amount(standard_error)}."
    return [Caution("large_bias", f"{sentence} {remedy}")]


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
