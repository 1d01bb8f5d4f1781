"""Models whose SCR is known, for testing estimators without a market or a business."""

import numpy as np
from scipy.stats import norm

from nestedscr.simulation.model import Description
from nestedscr.simulation.noise import Shape

OWN_FUNDS = 300.0


class GaussianToy:
    """The loss is normal with deviation `spread`; a path measures it with normal noise of deviation `noise`.

    The nested SCR on K paths is therefore z sqrt(spread^2 + noise^2 / K). Subclasses change `loss` or `error`.
    """

    term = 3
    discount = 0.95
    outer_draws = 2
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

    def components(self, noise):
        draws, runs = np.array([year.astype(float) for year in noise]), noise.runs
        error = self.noise * self.error(draws)
        if runs.shocks is None:
            return np.vstack([OWN_FUNDS + error, self.noise * draws[:, 0]])
        losses = np.tile(np.repeat(self.loss(runs.shocks.astype(float)), runs.counts), 1 + noise.antithetic)
        return np.vstack([(OWN_FUNDS - losses + error) / self.discount - 50.0, self.noise * draws[:, 0]])

    def values(self, noise, weights):
        return np.append(1.0, weights) @ self.components(noise)
