"""The `outer_scenarios` of a market: a vendor's real-world year, from whose end our own inner paths go on.

An outer scenario is a row of the file, and the usual normals. The row gives the risks that the file has. The
others are drawn from their models, given the ranks of the file's risks, so that the market's correlations
between the two groups hold.

A vendor's curve need not be one that our rate model can make. The model's state is fitted to it by least
squares, and what is left over stays with the scenario as a shift of its own, so its inner paths start from
the very curve that the file gives.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from scipy.special import ndtri

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.inputs.scenarios.figures import Figure
from nestedscr.inputs.scenarios.files import ScenarioFiles, interpolated
from nestedscr.market.curve_fit import CurveFit
from nestedscr.market.dependence import Dependence
from nestedscr.market.factor import Factor, FactorYear
from nestedscr.market.factors.credit import Credit
from nestedscr.market.factors.rates import RateModel
from nestedscr.market.factors.square_root import SquareRootProcess
from nestedscr.market.scenario_files.paths import CASH, StoredPaths
from nestedscr.numerics.arrays import Array, Draws

# A one-year risk's value is turned back into a score on this grid, which is fine enough for float32.
_SCORES = np.linspace(-12, 12, 96_001)
# A curve that the model misses by less than this, in log prices, is the model's own.
_ROUNDING = 1e-9
# A year that moves a typical spread or rate of inflation further than this was written in percent.
_HIGHEST_USUAL_RATE = 0.2


class OuterScenarios(ScenarioFiles):
    """Real-world scenarios of the first year, equally likely. A long table of one year needs no `year`."""


@dataclass(frozen=True, eq=False)
class OwnCurves:
    """What each path's curve at the end of the first year has beyond the model's, in log prices."""

    maturities: Array
    excess: Array
    """By maturity and scenario. Past the last maturity, forwards are the model's."""
    scenarios: Array
    """Of each path."""

    def picked(self, pick: Callable[[Array], Array]) -> "OwnCurves":
        return replace(self, scenarios=pick(self.scenarios))

    def log_prices(self, year: int, maturities: tuple[float, ...]) -> Array:
        """What it adds to those of zero bonds at the end of this year, a row for each maturity."""
        at = np.minimum(year - 1 + np.array([0.0, *maturities]), self.maturities[-1])
        rows = self.scenarios.astype(np.intp)
        first = int(rows.min())
        logs = interpolated(self.maturities, self.excess[:, first : rows.max() + 1], at)
        return np.asarray((logs[1:] - logs[0])[:, rows - first])


@dataclass(frozen=True, eq=False)
class OuterSet:
    """Each array has the scenarios on its last axis. All are departures from today's curve, or free of it."""

    count: int
    growths: dict[tuple[str, str | None], Array]
    """By risk and rating."""
    figures: dict[str, Array]
    """The short spreads and the like that the file gives, by the names of their drivers."""
    scores: dict[str, Array]
    """Of the risks that the file has, a row for each motion: their ranks as normal scores."""
    exact_scores: dict[str, Array]
    """Those that give one-year risks the file's values."""
    rate_state: Array | None
    curves: OwnCurves | None
    cash_return: Array | None
    """The log of the growth of cash, less the shift that fits the first year to the curve."""
    drawn: tuple[str, ...]
    summary: dict[str, str]

    @classmethod
    def of(cls, files: OuterScenarios, factors: Mapping[str, Factor], curve: CurveFit) -> Self:
        endings = {"credit": ("", "_average"), "inflation": ("_rate",)}
        more = [
            name + ending
            for name, factor in factors.items()
            for ending in (endings.get(factor.kind, ()) if factor.is_process else ("",))
        ]
        paths = StoredPaths.of(files, factors, "real_world", more)
        figures = {name: _first_year(paths.read.figures[name]) for name in more if name in paths.read.figures}
        growths = {
            (name, claim.rating): paths.growth(claim.name, 1)
            for name, factor in factors.items()
            for claim in factor.claims(name)
            if claim.name in paths.growths
        }
        moves = {name: values[None] for (name, rating), values in growths.items() if rating is None}
        rate_state, curves = None, None
        if paths.has_curve("zero_rates"):
            rate_state, curves = _fit_rates(
                cast(RateModel, factors["rates"]), curve, paths.read.figures["zero_rates"]
            )
            moves["rates"] = rate_state
        exact = {}
        for name, factor in factors.items():
            for driver in (name, f"{name}_rate", f"{name}_average") if factor.is_process else ():
                _check_rate(
                    paths.read.figures.get(driver) if driver in figures else None, factor.kind == "credit"
                )
            if name in figures:
                moves[name] = figures[name][None]
            if name in figures and not factor.is_process:
                exact[name] = _scores_of(factor, figures[name], paths.read.figures[name].source)
        cash = np.log(paths.growth(CASH, 1)) if CASH in paths.growths else None
        if cash is None and rate_state is not None:
            cash = np.full(paths.count, -curve.log_prices(np.ones(1))[0])
        drawn = tuple(name for name, factor in factors.items() if name not in moves and factor.motions)
        if not moves:
            raise InputError("the scenarios give none of the market's risks; name them under `columns`")
        words = f"{paths.count:,}, which give {', '.join(moves)}" + (
            f"; drawn are {', '.join(drawn)}" if drawn else ""
        )
        return cls(
            paths.count,
            growths,
            figures,
            {name: _normal_ranks(values) for name, values in moves.items()},
            exact,
            rate_state,
            curves,
            None if cash is None else cash - curve.shift(1),
            drawn,
            {"Outer scenarios": words, **paths.read.summary},
        )

    def warnings(self) -> list[Caution]:
        sentence = (
            f"the outer scenarios do not give {', '.join(self.drawn)}, which are drawn from their models; if "
            "the file has them under other headings, name those under `columns`"
        )
        return [Caution("risks_not_in_file", sentence)] if self.drawn else []

    def rows_in(self, draws: Draws) -> np.ndarray:
        """The last draw is the row's number. Trials, which pass normals, get the first few rows."""
        return np.asarray(np.abs(draws[-1]).astype(np.intp) % self.count)

    def given(self, draws: Draws, dependence: Dependence) -> Draws:
        """A real-world year's scores, with the file's risks in place and the others moved along with them."""
        rows, changed = self.rows_in(draws), draws.copy()
        known = [row for name in self.scores for row in dependence.rows_of(name)]
        ranks = np.vstack([scores[:, rows] for scores in self.scores.values()])
        slopes = dependence.matrix[:, known] @ np.linalg.pinv(
            dependence.matrix[np.ix_(known, known)], hermitian=True
        )
        changed[: len(slopes)] += slopes @ (ranks - draws[known])
        for name, scores in self.exact_scores.items():
            changed[dependence.rows_of(name)] = scores[rows]
        return changed

    def overwrite(self, year: FactorYear) -> None:
        """Put the file's figures into the state of a process that has just made its own first step."""
        rows, name, state = self.rows_in(year.draws), year.name, year.state
        if name == "rates":
            state[:] = state if self.rate_state is None else self.rate_state[:, rows]
            if self.cash_return is not None:
                year.interest[0] = self.cash_return[rows] + year.shift(1)
                year.interest[1] = -year.interest[0]
        elif isinstance(year.factor, Credit) and name in self.figures:
            state[0] = self.figures[name][rows]
            average = self.figures.get(f"{name}_average")
            state[1] = (year.factor.initial + state[0]) / 2 if average is None else average[rows]
        elif year.factor.kind == "inflation" and (name, None) in self.growths:
            state[1:] = self.growths[name, None][rows]
            if (rates := self.figures.get(f"{name}_rate")) is not None:
                state[0] += rates[rows] - list(year.factor.drivers(year).values())[1]

    def growths_in(self, draws: Draws) -> dict[tuple[str, str | None], Array]:
        rows = self.rows_in(draws)
        return {key: growths[rows] for key, growths in self.growths.items()}

    def own_curves(self, draws: Draws) -> OwnCurves | None:
        return self.curves and replace(self.curves, scenarios=self.rows_in(draws).astype(np.float64))


def _first_year(figure: Figure) -> Array:
    if figure.last_year < 1:
        raise InputError(f"{figure.source} has no year after today", "file")
    return np.asarray(figure.values[1 - figure.first_year])


def _check_rate(figure: Figure | None, is_spread: bool) -> None:
    values = np.zeros(1) if figure is None else _first_year(figure)
    if figure is not None and (
        np.median(np.abs(values)) > _HIGHEST_USUAL_RATE or (is_spread and values.min() < 0)
    ):
        raise InputError(
            f"{figure.source}: expected {'spreads from 0' if is_spread else 'rates'} as decimals", "file"
        )


def _fit_rates(rates: RateModel, curve: CurveFit, figure: Figure) -> tuple[Array, OwnCurves | None]:
    """The state whose zero rates are nearest to each scenario's, and what is left of its log prices."""
    maturities, log_prices = figure.maturities, _first_year(figure)
    kept = maturities + 1 <= (np.inf if rates.fitted_curve is None else rates.fitted_curve.last_maturity)
    if not kept.any():
        raise InputError(f"{figure.source}: the market's curve ends before these maturities", "file")
    maturities, terms = maturities[kept], [rates.bond_terms(years) for years in maturities[kept].tolist()]
    shifts = [curve.shift(1) - curve.shift(1 + years) for years in maturities.tolist()]
    gaps = log_prices[kept] - (np.array([constant for constant, _ in terms]) + shifts)[:, None]
    exposures = np.array([sensitivities for _, sensitivities in terms]).reshape(maturities.size, -1)
    state = np.linalg.pinv(exposures / maturities[:, None]) @ (-gaps / maturities[:, None])
    state = np.maximum(state, 0) if isinstance(rates, SquareRootProcess) else state
    excess = gaps + exposures @ state
    return state, OwnCurves(maturities, excess, np.empty(0)) if np.abs(excess).max() > _ROUNDING else None


def _scores_of(risk: Any, values: Array, source: str) -> Array:
    reached = risk.value(_SCORES)
    slack = _ROUNDING * np.abs(reached).max()
    if values.min() < reached[0] - slack or values.max() > reached[-1] + slack:
        raise InputError(
            f"{source} runs from {values.min():.6g} to {values.max():.6g}, but its distribution only from "
            f"{reached[0]:.6g} to {reached[-1]:.6g}; check the unit, or widen the distribution",
            "file",
        )
    # Where the value stands still, as a catastrophe's does at 0, only the ends of that stretch are kept.
    moves = np.diff(reached) > 0
    kept = np.append(moves, False) | np.append(False, moves)
    return np.interp(values, reached[kept], _SCORES[kept]) if kept.any() else np.zeros(values.size)


def _normal_ranks(moves: Array) -> Array:
    """Equal values share the middle of their ranks."""
    ranks = np.empty(moves.shape)
    for row, (values, ordered) in enumerate(zip(moves, np.sort(moves), strict=True)):
        ranks[row] = (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2
    return np.asarray(ndtri(ranks / moves.shape[1]))
