"""Models whose SCR is known, for testing estimators without a market or a business."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import k0
from scipy.stats import norm

from nestedscr.simulation.model import Description
from nestedscr.simulation.sampling.noise import Shape

OWN_FUNDS = 300.0


class GaussianToy:
    """The loss is normal with deviation `spread`; a path measures it with normal noise of deviation `noise`.

    The nested SCR on K paths is so z sqrt(spread^2 + noise^2 / K). Subclasses change `loss` or `error`.
    """

    term = 3
    discount = 0.95
    outer_draws = 2
    market_controls = 0
    block = 16_384
    cost = 10.0

    def __init__(self, spread=100.0, noise=150.0):
        self.spread, self.noise = spread, noise

    def loss(self, shocks):
        return self.spread * (0.8 * shocks[0] + 0.6 * shocks[1])

    def error(self, draws):
        """Mean 0 and variance 1, from draws[year, draw, path]. Controls can remove 36% of the variance.

        The product is even in the draws, so that antithetic pairs do not cancel it.
        """
        return 0.6 * draws[-1, 0] + 0.8 * draws[-1, 1] * np.sign(draws[-2, 1])

    def scr(self, level=0.995):
        return self.spread * norm.ppf(level)

    def shortfall(self, level=0.995):
        return self.spread * norm.pdf(norm.ppf(level)) / (1 - level)

    def nested_bias(self, inner, level=0.995):
        return norm.ppf(level) * (np.hypot(self.spread, self.noise / np.sqrt(inner)) - self.spread)

    def shape(self, today):
        return Shape(self.term - (not today), 2, 2)

    def describe(self, shocks):
        drivers = {f"driver_{number}": row.astype(float) for number, row in enumerate(shocks, 1)}
        return Description(np.full(shocks.shape[1], 50.0), drivers, {})

    def components(self, noise, market_controls=False):
        draws, runs = np.array([year.astype(float) for year in noise]), noise.runs
        error = self.noise * self.error(draws)
        if runs.shocks is None:
            return np.vstack([OWN_FUNDS + error, self.noise * draws[:, 0]])
        losses = np.tile(np.repeat(self.loss(runs.shocks.astype(float)), runs.counts), 1 + noise.antithetic)
        return np.vstack([(OWN_FUNDS - losses + error) / self.discount - 50.0, self.noise * draws[:, 0]])

    def values(self, noise, weights):
        return np.append(1.0, weights) @ self.components(noise)


class BothTails(GaussianToy):
    """Large losses at both ends of one driver, more at one than at the other."""

    def loss(self, shocks):
        return self.spread * np.maximum(shocks[0], -0.9 * shocks[0])

    def scr(self, level=0.995):
        return self.spread * brentq(lambda x: norm.sf(x) + norm.sf(x / 0.9) - (1 - level), 0, 9)


class Kink(GaussianToy):
    """The loss turns four times as steep just short of the quantile."""

    def bend(self, score):
        return score + 3 * np.maximum(score - 2.55, 0)

    def loss(self, shocks):
        return self.spread * self.bend(super().loss(shocks) / self.spread)

    def scr(self, level=0.995):
        return self.spread * self.bend(norm.ppf(level))


class Jump(Kink):
    """The loss jumps by half its deviation just short of the quantile."""

    def bend(self, score):
        return score + 0.5 * (score > 2.55)


class Interaction(GaussianToy):
    """The product of two drivers, neither of which has an effect alone."""

    def loss(self, shocks):
        return self.spread * shocks[0] * shocks[1]

    def scr(self, level=0.995):
        return self.spread * brentq(lambda x: quad(k0, x, np.inf)[0] / np.pi - (1 - level), 0.1, 30)


class TenDrivers(GaussianToy):
    """Lognormal in the sum of ten drivers, which no forty monomials can follow."""

    outer_draws = 10

    def loss(self, shocks):
        return self.spread * np.exp(0.4 * shocks.sum(axis=0) / np.sqrt(10))

    def scr(self, level=0.995):
        return self.spread * np.exp(0.4 * norm.ppf(level))

    def shape(self, today):
        return Shape(self.term - (not today), 10, 10)


class HeavyNoise(GaussianToy):
    """Lognormal inner noise, with a kurtosis of about 10,000."""

    def error(self, draws):
        return np.expm1(1.5 * super().error(draws) - 1.5**2 / 2) / np.sqrt(np.expm1(1.5**2))


class Island(GaussianToy):
    """A fifth of the tail lies in a small square where the rest of the loss is ordinary."""

    low, high = -0.04, 0.04

    def loss(self, shocks):
        return self.spread * np.where(((shocks > self.low) & (shocks < self.high)).all(axis=0), 5, shocks[0])

    def scr(self, level=0.995):
        return self.spread * norm.isf(1 - level - (norm.cdf(self.high) - norm.cdf(self.low)) ** 2)


MISLEADING = [BothTails(), Kink(), Jump(), Interaction(), TenDrivers(), HeavyNoise()]
