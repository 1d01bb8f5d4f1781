"""Turns the scores of a real-world year into instant moves of the same size."""

import numpy as np

from nestedscr.market.economy import Economy
from nestedscr.market.factors.credit import Credit
from nestedscr.market.factors.one_year import OneYearRisk
from nestedscr.market.market import Market
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.matrices import triangular_root
from nestedscr.what_if.sensitivities import KEY_MATURITIES
from nestedscr.what_if.situation import Move

# A move of inflation shifts all breakevens alike, so it is matched to the scenario at one maturity.
_BREAKEVEN_YEARS = 10.0


class ScenarioMoves:
    """A move is the difference from the year in which every score is 0. Defaults have no instant form."""

    def __init__(self, market: Market, unread: tuple[str, ...]) -> None:
        self._economy = Economy(market, scores_given=True)
        self._factors = {
            name: factor
            for name, factor in market.factors.items()
            if factor.motions and factor.kind != "defaults" and name not in unread
        }
        wirings = self._economy.real_world_year.wirings
        self._rows = [
            row for name, factor in self._factors.items() for row in wirings[name].rows[: factor.motions]
        ]
        self.correlations: Array = market.dependence.matrix[np.ix_(self._rows, self._rows)]
        self.root = triangular_root(self.correlations)
        """Makes the scores from independent normals."""
        curve = market.rates.fitted_curve
        self._maturities = tuple(map(float, KEY_MATURITIES)) if curve is None else curve.quoted_maturities
        self._longest = np.inf if curve is None else max(curve.last_maturity - 1, 0.0)

    def __call__(self, scores: Array) -> dict[str, Move]:
        draws = np.zeros((self._economy.outer_draws, 2), np.float32)
        draws[self._rows, 1] = scores
        year = MarketStep.advance(MarketState.today(self._economy, 2), draws, real_world=True)
        return {name: self._move(year, name) for name in self._factors}

    def _move(self, year: MarketStep, name: str) -> Move:
        factor = self._factors[name]
        if factor.kind == "rates":
            changes = [np.diff(self._rates(year, maturity))[0] for maturity in self._maturities]
            return dict(zip(self._maturities, map(float, changes), strict=True))
        if factor.kind == "inflation":
            real, nominal = self._rates(year, _BREAKEVEN_YEARS, name), self._rates(year, _BREAKEVEN_YEARS)
            return float(np.diff((1 + nominal) / (1 + real))[0])
        driver, (still, moved) = next(iter(year.drivers_of(name).items()))
        move = float(moved / still - 1 if driver.unit in ("growth", "multiple") else moved - still)
        if isinstance(factor, Credit):
            return max(move, -factor.initial)
        if isinstance(factor, OneYearRisk) and factor.kind != "loss":
            low, high = (bound - factor.neutral_value for bound in factor.bounds)
            return min(max(move, low), high)
        return move

    def _rates(self, year: MarketStep, maturity: float, risk: str | None = None) -> Array:
        years = min(maturity, self._longest)
        return np.asarray(year.zero_bonds((years,), risk)[0] ** (-1 / years) - 1) if years else np.zeros(2)
