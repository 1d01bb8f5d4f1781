"""Gaussian rate factors, dx = (pull - speed x) dt + volatility dW, stepped exactly with their integral.

Every moment is an integral of exp(-speed u) or of B(u) = (1 - exp(-speed u)) / speed. The closed forms
cancel badly as the speed goes to 0, so the integrals are taken by Gauss-Legendre quadrature, which is exact
to rounding for such smooth functions.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import exprel

from nestedscr.market.factors.rates import RateModel, RateStep
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.kernels import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class Factor:
    initial: float
    speed: float
    volatility: float
    pull: float
    """The real-world drift at 0: speed x mean."""
    price_of_risk: float

    def drift(self, real_world: bool) -> float:
        return self.pull if real_world else self.pull - self.price_of_risk * self.volatility

    def exposure(self, years: Array) -> Array:
        """B: how much the integral over `years` moves with the factor."""
        return np.asarray(years * exprel(-self.speed * years))


class GaussianModel(RateModel):
    """One or two Gaussian factors."""

    @property
    @abstractmethod
    def factors(self) -> tuple[Factor, ...]: ...

    @property
    def factor_correlations(self) -> Array:
        return np.eye(len(self.factors))

    @property
    def initial_factors(self) -> tuple[float, ...]:
        return tuple(factor.initial for factor in self.factors)

    @property
    def draws(self) -> int:
        return len(self.factors) + 1

    def bond_terms(self, years: float) -> tuple[float, Array]:
        times, weights = _quadrature(years)
        exposures = np.array([factor.exposure(times) for factor in self.factors])
        risks = exposures * np.array([[factor.volatility] for factor in self.factors])
        mean = np.array([factor.drift(real_world=False) for factor in self.factors]) @ exposures @ weights
        variance = np.sum(self.factor_correlations * ((risks * weights) @ risks.T))
        sensitivities = np.array([factor.exposure(np.array(years)) for factor in self.factors])
        return float(variance / 2 - mean), sensitivities

    def brownian_correlations(self, correlations: tuple[float, ...]) -> Array:
        """Equity first, then the factors."""
        matrix = np.eye(len(correlations) + 1)
        matrix[1:, 1:] = self.factor_correlations
        matrix[0, 1:] = matrix[1:, 0] = correlations
        return matrix

    def loadings(self, correlations: tuple[float, ...]) -> Array:
        """A lower triangular root of the covariance of one year's equity shock, factors and integral.

        Each is an integral against independent Brownian motions, so a vector. QR of those vectors gives
        the root without forming the covariance, and needs no special case where that is singular.
        """
        values, vectors = np.linalg.eigh(self.brownian_correlations(correlations))
        roots = vectors * np.sqrt(np.maximum(values, 0))
        times, weights = _quadrature(1.0)
        scale = np.sqrt(weights)
        moves, integral = [np.kron(roots[0], scale)], np.zeros(roots.shape[0] * times.size)
        for factor, root in zip(self.factors, roots[1:], strict=True):
            moves.append(np.kron(root, scale * np.exp(-factor.speed * times)))
            integral += factor.volatility * np.kron(root, scale * factor.exposure(times))
        lower = np.asarray(np.linalg.qr(np.column_stack([*moves, integral]), mode="r")).T
        lower = lower * np.where(np.diag(lower) < 0, -1, 1)
        volatilities = np.array([1, *(factor.volatility for factor in self.factors), 1])
        return np.ascontiguousarray(lower * volatilities[:, None])

    def stepper(self, correlations: tuple[float, ...], real_world: bool) -> RateStep:
        times, weights = _quadrature(1.0)
        terms = []
        for factor in self.factors:
            exposure, drift = float(factor.exposure(np.array(1.0))), factor.drift(real_world)
            integral_drift = drift * (factor.exposure(times) @ weights)
            terms.append((math.exp(-factor.speed), drift * exposure, exposure, integral_drift))
        return partial(_step, np.array(terms), self.loadings(correlations))


def _quadrature(years: float) -> tuple[Array, Array]:
    panels = max(math.ceil(years), 1)
    width = years / panels
    times = (np.arange(panels)[:, None] + (_NODES + 1) / 2) * width
    return times.ravel(), np.tile(_WEIGHTS * width / 2, panels)


def _step(
    terms: Array, loadings: Array, factors: Array, interest: Array, equity: Draws, draws: Draws, shift: float
) -> None:
    step = _step_one if len(terms) == 1 else _step_two
    step(terms, loadings, factors, interest, equity, draws, shift)


@kernel
def _step_one(
    terms: Array, loadings: Array, factors: Array, interest: Array, equity: Draws, draws: Draws, shift: float
) -> None:
    decay, drift, exposure, integral_drift = terms[0]
    a0, a1, _ = loadings[1]
    c0, c1, c2 = loadings[2]
    x, z1, z2, integral, log_discount = factors[0], draws[0], draws[1], interest[0], interest[1]
    constant = shift + integral_drift
    for i in range(x.size):
        earned = constant + exposure * x[i] + c0 * equity[i] + c1 * z1[i] + c2 * z2[i]
        x[i] = drift + decay * x[i] + a0 * equity[i] + a1 * z1[i]
        integral[i], log_discount[i] = earned, log_discount[i] - earned


@kernel
def _step_two(
    terms: Array, loadings: Array, factors: Array, interest: Array, equity: Draws, draws: Draws, shift: float
) -> None:
    decay_x, drift_x, exposure_x, integral_drift_x = terms[0]
    decay_y, drift_y, exposure_y, integral_drift_y = terms[1]
    a0, a1, _, _ = loadings[1]
    b0, b1, b2, _ = loadings[2]
    c0, c1, c2, c3 = loadings[3]
    x, y, z1, z2, z3 = factors[0], factors[1], draws[0], draws[1], draws[2]
    integral, log_discount, constant = interest[0], interest[1], shift + integral_drift_x + integral_drift_y
    for i in range(x.size):
        expected = constant + exposure_x * x[i] + exposure_y * y[i]
        earned = expected + c0 * equity[i] + c1 * z1[i] + c2 * z2[i] + c3 * z3[i]
        integral[i], log_discount[i] = earned, log_discount[i] - earned
    for i in range(x.size):
        x[i] = drift_x + decay_x * x[i] + a0 * equity[i] + a1 * z1[i]
        y[i] = drift_y + decay_y * y[i] + b0 * equity[i] + b1 * z1[i] + b2 * z2[i]
