"""Prices in their textbook forms, which take a model's config keys."""

import math

import numpy as np
from scipy.stats import norm, poisson


def cir_bond(years, initial, speed, mean, volatility, **_):
    gamma = math.sqrt(speed**2 + 2 * volatility**2)
    below = (gamma + speed) * math.expm1(gamma * years) + 2 * gamma
    level = (2 * gamma * math.exp((gamma + speed) * years / 2) / below) ** (2 * speed * mean / volatility**2)
    return level * math.exp(-2 * math.expm1(gamma * years) / below * initial)


def g2_variance(years, speeds, volatilities, factor_correlation, **_):
    """Of the integral of the two factors."""

    def exposure(speed):
        return -math.expm1(-speed * years) / speed

    def term(i, j):
        a, b = speeds[i], speeds[j]
        return (
            volatilities[i]
            * volatilities[j]
            / (a * b)
            * (years - exposure(a) - exposure(b) + exposure(a + b))
        )

    return term(0, 0) + term(1, 1) + 2 * factor_correlation * term(0, 1)


def merton_put(strike, rate, volatility, jump_share, jump_intensity, **_):
    """For one year, on an index at 1: Black's price for each number of jumps, weighted by its chance."""
    jumps, variance = np.arange(400), jump_share * volatility**2 / jump_intensity
    forward = np.exp(rate + jumps * variance / 2 - jump_intensity * math.expm1(variance / 2))
    deviation = np.sqrt((1 - jump_share) * volatility**2 + jumps * variance)
    d = np.log(strike / forward) / deviation + deviation / 2
    puts = strike * norm.cdf(d) - forward * norm.cdf(d - deviation)
    return math.exp(-rate) * poisson.pmf(jumps, jump_intensity) @ puts
