"""One year of the CIR rate in place, a step per row of normals, with its integral by the trapezoid rule."""

import math

import numpy as np

from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.kernels import inlined, kernel

_SWITCH = 1.5
_TILE = 512


@inlined
def _exponential_branch(mean: float, variance: float, normal: float) -> float:
    """Near zero the next rate is a mass at 0 and an exponential tail."""
    positive = 2 * mean * mean / (variance + mean * mean)
    above = 0.5 * math.erfc(normal / math.sqrt(2))
    return mean / positive * math.log(positive / above) if above < positive else 0.0


@kernel
def step_quadratic_exponential(
    rates: Array, integral: Array, normals: Draws, speed: float, mean: float, volatility: float, shift: float
) -> None:
    """Andersen (2008): each step matches the exact conditional mean and variance."""
    step = 1 / normals.shape[0]
    decay = math.exp(-speed * step)
    exposure = -math.expm1(-speed * step) / speed if speed > 0 else step
    pull = mean * speed * exposure
    variance_slope, variance_floor = volatility**2 * exposure * decay, volatility**2 * exposure * pull / 2
    # The variance is largest against the mean at a rate of 0. Unless the switch is passed there, it never is.
    can_switch = variance_floor > _SWITCH * pull * pull or pull == 0
    after = np.empty(_TILE)
    for start in range(0, rates.size, _TILE):
        rate, total = rates[start : start + _TILE], integral[start : start + _TILE]
        total[:] = shift
        for row in range(normals.shape[0]):
            normal = normals[row, start : start + _TILE]
            for i in range(rate.size):
                expected = pull + decay * rate[i]
                variance = variance_floor + variance_slope * rate[i]
                # Andersen's a (b + z)^2, with a b^2 and a found without dividing by the variance.
                centre = math.sqrt(max(expected * expected - 0.5 * variance, 0.0))
                spread = max(expected - centre, 0.0)
                z = np.float64(normal[i])
                after[i] = max(centre + z * (2 * math.sqrt(centre * spread) + z * spread), 0.0)
            if can_switch:
                for i in range(rate.size):
                    expected = pull + decay * rate[i]
                    variance = variance_floor + variance_slope * rate[i]
                    if variance > _SWITCH * expected * expected:
                        after[i] = _exponential_branch(expected, variance, np.float64(normal[i]))
            for i in range(rate.size):
                total[i] += 0.5 * step * (rate[i] + after[i])
                rate[i] = after[i]


@kernel
def step_implicit(
    rates: Array, integral: Array, normals: Draws, speed: float, mean: float, volatility: float, shift: float
) -> None:
    """Alfonsi (2005): implicit in the square root of the rate."""
    step = 1 / normals.shape[0]
    damping = 1 + speed * step
    pull = max(speed * mean - volatility**2 / 2, 0.0) * step
    scale, half = volatility * math.sqrt(step), 0.5 / damping
    integral[:] = shift
    for row in range(normals.shape[0]):
        normal = normals[row]
        for i in range(rates.size):
            shock = scale * normal[i]
            root = (shock + math.sqrt(shock * shock + 4 * damping * (rates[i] + pull))) * half
            integral[i] += 0.5 * step * (rates[i] + root * root)
            rates[i] = root * root
