"""A user's class on tens of correlated `custom` risks, whose SCR is known.

The class pays an amount that depends on the risks' scores, plus noise from equity's later path. Its state
gives no hint of the amount. Each risk is correlated with the next, and all share a common factor.
"""

from functools import cache

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from nestedscr import Business, Flows
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection
from tests.cases import black_scholes

SHAPES = ("linear", "quadratic", "kinked")
SPREAD = 10.0
"""The standard deviation of the amount's linear part."""
VOLATILITY, TERM, KINK = 0.2, 5, 1.0


@cache
def correlations(risks):
    places = np.arange(risks)
    return 0.1 + 0.9 * 0.4 ** np.abs(places[:, None] - places)


@cache
def exposures(risks):
    """Two rows of weights, each giving a sum of variance 1, and the correlation of those sums."""
    places = np.arange(risks)
    rows = np.array([0.3 + np.sin(places), np.cos(2.3 * places) + 0.5 * np.sin(places)])
    rows /= np.sqrt(np.diag(rows @ correlations(risks) @ rows.T))[:, None]
    return rows, rows[0] @ correlations(risks) @ rows[1]


@cache
def curvature(risks):
    """Products of neighbouring risks, and the square of the second sum."""
    neighbours = np.eye(risks, k=1) * np.cos(np.arange(risks)) * 0.2 / np.sqrt(risks)
    second = exposures(risks)[0][1]
    return neighbours + neighbours.T + 0.15 * np.outer(second, second)


class ManyRisks(Business):
    shape: str
    risks: int
    noise: float = 1.0
    """Roughly the standard deviation of one inner path, over `SPREAD`."""
    term: int = TERM

    def amount(self, scores):
        first, second = exposures(self.risks)[0] @ scores
        if self.shape == "quadratic":
            return SPREAD * (first + np.einsum("ij,ij->j", curvature(self.risks) @ scores, scores))
        return SPREAD * (first + (self.shape == "kinked") * np.maximum(second - KINK, 0))

    def start(self, market):
        return {"assets": 200.0}

    def step(self, state, market):
        # Calls on each year's growth, less their value: no control variate or Sobol' point removes them.
        call = np.maximum(market.equity_growth - 1, 0) - (2 * norm.cdf(VOLATILITY / 2) - 1)
        paid = (market.year > 1) * self.noise * SPREAD * call / (0.13 * np.sqrt(TERM - 1))
        if market.year == TERM:
            levels = [np.broadcast_to(market.level(f"risk_{one}"), call.shape) for one in range(self.risks)]
            paid = paid + self.amount(np.array(levels))
        state["assets"] = state["assets"] - paid
        return Flows(policyholders=paid, shareholders=0.0)

    def market(self):
        names = [f"risk_{one}" for one in range(self.risks)]
        pairs = {
            name: dict(zip(names[row + 1 :], correlations(self.risks)[row, row + 1 :].tolist(), strict=True))
            for row, name in enumerate(names[:-1])
        }
        return {
            "rates": {"model": "flat", "rate": 0},
            "equity": black_scholes(0.05, VOLATILITY),
            "risks": {name: {"model": "custom", "neutral": 0, "normal": 1} for name in names},
            "correlations": pairs,
        }

    def projection(self):
        return Projection(Market.model_validate(self.market()), self)

    def scr(self):
        """Today every risk is neutral and the amount is 0, so the loss is the amount."""
        beyond = self._quadratic_tail if self.shape == "quadratic" else self._kinked_tail
        return SPREAD * brentq(lambda x: beyond(x) - 0.005, 1, 8, xtol=1e-9)

    def _kinked_tail(self, x):
        link, slope = exposures(self.risks)[1], float(self.shape == "kinked")

        def given(second):
            return norm.pdf(second) * norm.sf(
                x - slope * max(second - KINK, 0), link * second, np.sqrt(1 - link**2)
            )

        return quad(given, -9, 9, points=[KINK])[0]

    def _quadratic_tail(self, x):
        """Gil-Pelaez's inversion of the characteristic function of a sum of independent b z + c z^2."""
        root = np.linalg.cholesky(correlations(self.risks))
        squares, axes = np.linalg.eigh(root.T @ curvature(self.risks) @ root)
        slopes = exposures(self.risks)[0][0] @ root @ axes
        step = 0.02
        t = step * (np.arange(2000)[:, None] + 0.5)
        logs = -np.log(1 - 2j * t * squares) / 2 - (t * slopes) ** 2 / (2 - 4j * t * squares)
        return 0.5 + step * np.sum(np.exp(logs.sum(axis=1) - 1j * t[:, 0] * x).imag / t[:, 0]) / np.pi
