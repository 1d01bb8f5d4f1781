"""Short rates made of one or two mean-reverting Gaussian processes, stepped exactly with their integral."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar, Self

import numpy as np

from nestedscr.market.factor import BondTerms, FactorYear, Maturities
from nestedscr.market.factors.mean_reversion import MeanReversion
from nestedscr.market.factors.rates import RateModel, RateVolatility
from nestedscr.market.factors.volatility_level import volatility_multiple
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.kernels import kernel
from nestedscr.numerics.quadrature import gauss_legendre
from nestedscr.parameters import Parameters


class RealWorldRates(Parameters):
    """What differs in the real-world year, since history and option prices disagree."""

    volatility: RateVolatility
    """The short rate's volatility in that year."""


class GaussianModel(RateModel):
    """The year's shocks are each process's move, per unit of its volatility, and that of the integral."""

    takes_volatility_level: ClassVar[bool] = True

    @property
    @abstractmethod
    def processes(self) -> tuple[MeanReversion, ...]: ...

    @property
    @abstractmethod
    def real_world_volatilities(self) -> Sequence[float] | None:
        """Of each process, where the config states them."""

    def _volatilities(self, real_world: bool) -> Array:
        stated = self.real_world_volatilities if real_world else None
        return np.array(stated or [process.volatility for process in self.processes], dtype=np.float64)

    def _real_world_words(self) -> str:
        stated = " and ".join(f"{value:.3%}" for value in self.real_world_volatilities or ())
        return stated and f" ({stated} in the real world)"

    def initial_state(self, move: float) -> tuple[float, ...]:
        return tuple(process.initial for process in self.processes)

    def bridge_shapes(self, times: Array) -> Array:
        return np.array([process.exposure(times) for process in self.processes])

    def integral_exposures(self, times: Array) -> Array:
        return self.bridge_shapes(times) * self._volatilities(real_world=False)[:, None]

    def integrands(self, times: Array) -> Array:
        decays = [process.decay(times) for process in self.processes]
        return np.array([*[decays] * self.motions, self.bridge_shapes(times)])

    def integrand_sizes(self, real_world: bool) -> Array:
        return np.vstack([np.eye(self.motions), self._volatilities(real_world)])

    def integral_variance(self, years: float) -> float:
        times, weights = gauss_legendre(years)
        exposures = self.integral_exposures(times)
        return float(np.sum(self.motion_correlations * ((exposures * weights) @ exposures.T)))

    def bond_terms(self, years: float) -> tuple[float, Array]:
        times, weights = gauss_legendre(years)
        drifts = np.array([process.drift(real_world=False) for process in self.processes])
        mean = drifts @ self.bridge_shapes(times) @ weights
        sensitivities = np.array([process.exposure(np.array(years)) for process in self.processes])
        return float(self.integral_variance(years) / 2 - mean), sensitivities

    def step(self, year: FactorYear) -> None:
        key = "step", year.year, year.real_world
        terms, loadings, rows, shift = year.remember(key, partial(self._terms_of_year, year))
        draws = [year.draws[row] for row in rows]
        if (multiple := volatility_multiple(year)) is not None and year.year > 1:
            draws = [row * multiple.single for row in draws]
        step = _step_one if len(terms) == 1 else _step_two
        step(terms, loadings, year.state, year.interest, shift, *draws)
        if multiple is not None and year.year > 1:
            # More variance would raise every bond price. This takes that back, so the curve at year 1 stays.
            added = self._variance(year, year.year - 1) - self._variance(year, year.year - 2)
            refit = multiple.excess_variance * (added / 2)
            year.interest[0] += refit
            year.interest[1] -= refit

    def bond_terms_at(self, year: FactorYear, maturities: Maturities, rating: str | None) -> BondTerms:
        terms = super().bond_terms_at(year, maturities, rating)
        if year.year < 2 or (multiple := volatility_multiple(year)) is None:
            return terms

        def with_volatility() -> Array:
            """The refitted shift up to each maturity, less the convexity that is still to come."""
            variance, since = partial(self._variance, year), year.year - 1
            extra = [
                (variance(since + years) - variance(since) - variance(years)) / 2 for years in maturities
            ]
            return np.column_stack([terms.sensitivities, extra])

        sensitivities = year.remember(("volatility", year.year, maturities), with_volatility)
        rows = np.concatenate([terms.rows, multiple.excess_variance[None]])
        return BondTerms(terms.constants, sensitivities, rows)

    def _variance(self, year: FactorYear, years: float) -> float:
        return year.remember(("variance", years), partial(self.integral_variance, years))

    def _terms_of_year(self, year: FactorYear) -> tuple[Array, Array, tuple[int, ...], float]:
        terms = year.remember(("step", year.real_world), partial(self._step_terms, year))
        return *terms, self.shift_over(year)

    def _step_terms(self, year: FactorYear) -> tuple[Array, Array, tuple[int, ...]]:
        """For the kernels: each process's coefficients, the loadings, and the draws that they apply to."""
        times, weights = gauss_legendre(1.0)
        terms = []
        for process in self.processes:
            exposure, drift = float(process.exposure(np.array(1.0))), process.drift(year.real_world)
            integral_drift = drift * (process.exposure(times) @ weights)
            terms.append((math.exp(-process.speed), drift * exposure, exposure, integral_drift))
        wiring = year.wiring
        # A kernel always takes two draws more than it has processes. Any that are not needed load with 0.
        spare = self.motions + 2 - len(wiring.rows)
        loadings = wiring.loadings * np.append(self._volatilities(year.real_world), 1)[:, None]
        padded = np.ascontiguousarray(np.pad(loadings, ((0, 0), (spare, 0))))
        return np.array(terms), padded, wiring.rows[:1] * spare + wiring.rows


@kernel
def _step_one(
    terms: Array,
    loadings: Array,
    state: Array,
    interest: Array,
    shift: float,
    z0: Draws,
    z1: Draws,
    z2: Draws,
) -> None:
    decay, drift, exposure, integral_drift = terms[0]
    a0, a1, a2 = loadings[0]
    c0, c1, c2 = loadings[1]
    x, integral, log_discount = state[0], interest[0], interest[1]
    constant = shift + integral_drift
    for i in range(x.size):
        earned = constant + exposure * x[i] + c0 * z0[i] + c1 * z1[i] + c2 * z2[i]
        x[i] = drift + decay * x[i] + a0 * z0[i] + a1 * z1[i] + a2 * z2[i]
        integral[i], log_discount[i] = earned, log_discount[i] - earned


@kernel
def _step_two(
    terms: Array,
    loadings: Array,
    state: Array,
    interest: Array,
    shift: float,
    z0: Draws,
    z1: Draws,
    z2: Draws,
    z3: Draws,
) -> None:
    decay_x, drift_x, exposure_x, integral_drift_x = terms[0]
    decay_y, drift_y, exposure_y, integral_drift_y = terms[1]
    a0, a1, a2, a3 = loadings[0]
    b0, b1, b2, b3 = loadings[1]
    c0, c1, c2, c3 = loadings[2]
    x, y = state[0], state[1]
    integral, log_discount, constant = interest[0], interest[1], shift + integral_drift_x + integral_drift_y
    for i in range(x.size):
        expected = constant + exposure_x * x[i] + exposure_y * y[i]
        earned = expected + c0 * z0[i] + c1 * z1[i] + c2 * z2[i] + c3 * z3[i]
        integral[i], log_discount[i] = earned, log_discount[i] - earned
    for i in range(x.size):
        x[i] = drift_x + decay_x * x[i] + a0 * z0[i] + a1 * z1[i] + a2 * z2[i] + a3 * z3[i]
        y[i] = drift_y + decay_y * y[i] + b0 * z0[i] + b1 * z1[i] + b2 * z2[i] + b3 * z3[i]


class OneFactorModel(GaussianModel):
    """A Gaussian short rate with one process."""

    volatility: RateVolatility
    """The short rate's volatility."""
    real_world: RealWorldRates | None = None
    """The real-world year's volatility, where it differs."""

    @property
    def real_world_volatilities(self) -> Sequence[float] | None:
        return None if self.real_world is None else [self.real_world.volatility]

    def with_volatility(self, multiple: float) -> Self:
        return self.model_copy(update={"volatility": multiple * self.volatility})
