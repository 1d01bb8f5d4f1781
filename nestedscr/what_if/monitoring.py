"""Proxies of the position under instant market moves, fitted to full recalculations."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field
from scipy.special import ndtr

from nestedscr.errors import InputError, within
from nestedscr.estimators.regression.proxy import Proxy
from nestedscr.estimators.regression.selection import TermSelection
from nestedscr.market.factors.credit import Credit
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.philox import stream_key
from nestedscr.numerics.sobol import sobol_normals
from nestedscr.parameters import Integer, Number, Parameters
from nestedscr.what_if.recalculation import Figures
from nestedscr.what_if.situation import Situation
from nestedscr.what_if.stored_proxy import SHARE_KINDS, monitored_figures, positions_at

Ranges = dict[str, tuple[float, float]]

# About as far as markets move within a quarter in all but a crisis.
_USUAL_RANGES: Ranges = {
    "rates": (-0.01, 0.01),
    "index": (-0.25, 0.25),
    "credit": (-0.005, 0.01),
    "inflation": (-0.005, 0.005),
    "currency": (-0.1, 0.1),
}
_POINTS_PER_RISK = 16
# The unmoved market counts as this many points, so that a quiet day shows the run's own figures.
_WEIGHT_OF_TODAY = 100.0
# From the most that a selection allows, down to what a noisy SCR can bear.
_POINTS_PER_TERM = (3, 4, 6, 8)
_FOLDS = 8
# Far more than the position under a few risks needs. It bounds the time of the fits.
_MOST_TERMS = 100


def _around_zero(ends: tuple[float, float]) -> tuple[float, float]:
    if not ends[0] <= 0 <= ends[1] or ends[0] == ends[1]:
        raise ValueError("a range of moves runs from at most 0 to at least 0, such as [-30%, 20%]")
    return ends


class Monitoring(Parameters):
    """Proxies that `nestedscr monitor` can use later. Each point costs as much as the run's own SCR."""

    ranges: (
        Annotated[
            dict[str, Annotated[tuple[Number, Number], AfterValidator(_around_zero)]],
            Field(min_length=1, max_length=20),
        ]
        | None
    ) = None
    """The least and the greatest move of each risk, as in a stress. The default is for the traded risks."""
    points: Annotated[Integer, Field(ge=8, le=10_000)] | None = None
    """The moves to fit on. The default is 16 for each risk."""
    validation_points: Annotated[Integer, Field(ge=8, le=1000)] = 24
    """Fresh moves, on seeds of their own, which measure the proxies' errors."""

    def ranges_for(self, base: Situation) -> Ranges:
        """Raise InputError if the business cannot be moved to their ends."""
        ranges = self.ranges or _usual_ranges(base)
        for ends in zip(*ranges.values(), strict=True):
            with within(*(["ranges"] if self.ranges else [])):
                base.after(dict(zip(ranges, ends, strict=True))).model()
        if not ranges:
            raise InputError("the business reads no traded risk; give `ranges`")
        return ranges

    def moves(self, ranges: Ranges, seed: int) -> list[dict[str, float]]:
        """The fitting points, which are Sobol' points, and then the validation points, which are random."""
        count, first = np.array([self.points or _POINTS_PER_RISK * len(ranges)]), np.zeros(1, np.int64)
        key = stream_key(seed, "monitor")
        shares = ndtr(sobol_normals(key, first.astype(np.uint32), first, first, count, len(ranges))).T
        fresh = np.random.default_rng(key).random((self.validation_points, len(ranges)))
        low, high = np.array(list(ranges.values())).T
        return [
            dict(zip(ranges, row, strict=True))
            for row in (low + (high - low) * np.vstack([shares, fresh])).tolist()
        ]


MonitoringChoice = Annotated[
    Monitoring | None,
    BeforeValidator(lambda given: ({} if given else None) if isinstance(given, bool) else given),
]


def _usual_ranges(base: Situation) -> Ranges:
    unread, ranges = base.model().economy.unread, {}
    for name, factor in base.market.factors.items():
        if factor.kind in _USUAL_RANGES and name not in unread:
            low, high = _USUAL_RANGES[factor.kind]
            ranges[name] = max(low, -factor.initial) if isinstance(factor, Credit) else low, high
    return ranges


def fitted_proxies(
    base: Situation,
    ranges: Ranges,
    today: Figures,
    moves: Sequence[Mapping[str, float]],
    found: Sequence[Figures],
    validation_points: int,
) -> dict[str, Any]:
    """What `stored_proxy` reads. `found` holds the full recalculation after each of `moves`."""
    points = {name: np.array([0.0, *(move[name] for move in moves)]) for name in ranges}
    rows = [monitored_figures(figures) for figures in (today, *found)]
    exact: dict[str, Array] = {name: np.array([row[name] for row in rows], np.float64) for name in rows[0]}
    fitting, fresh = slice(0, -validation_points), slice(-validation_points, None)
    weights = np.append(_WEIGHT_OF_TODAY, np.ones(len(moves) - validation_points))
    proxies = {}
    for name in (name for name in exact if not name.endswith("solvency_ratio")):
        features = {risk: values[fitting] for risk, values in points.items()}
        proxy = cross_validated_proxy(features, exact[name][fitting], weights)
        proxies[name] = {
            "terms": [term.text for term in proxy.terms],
            "coefficients": proxy.coefficients.tolist(),
        }
    factors = base.market.factors
    stored: dict[str, Any] = {
        "ranges": {name: list(ends) for name, ends in ranges.items()},
        "shares": [name for name in ranges if name in factors and factors[name].kind in SHARE_KINDS],
        "amounts": base.risks_in_amounts,
        "today": rows[0],
        "proxies": proxies,
        "points": len(moves) - validation_points,
    }
    predicted = positions_at(stored, {name: values[fresh] for name, values in points.items()})
    misses = {name: values - exact[name][fresh] for name, values in predicted.items()}
    stored["errors"] = {name: _root_mean_square(values) for name, values in misses.items()}
    stored["validation"] = {
        name: {"proxy": predicted[name].tolist(), "exact": exact[name][fresh].tolist()} for name in predicted
    }
    return stored


def cross_validated_proxy(features: Mapping[str, Array], values: Array, weights: Array) -> Proxy:
    """With as many terms as best predict points that were left out. The first point is today's, and stays in.

    There are more monomials to choose from than points, so a selection left to itself fits their noise.
    """
    folds = np.append(-1, np.arange(values.size - 1) % _FOLDS)

    def at(points: NDArray[np.bool_]) -> dict[str, Array]:
        return {name: column[points] for name, column in features.items()}

    def squared_misses(selection: TermSelection) -> float:
        total = 0.0
        for is_out in (folds == fold for fold in range(_FOLDS)):
            proxy = selection.fit(at(~is_out), values[~is_out], weights[~is_out]).proxy
            total += float(np.sum((proxy(at(is_out)) - values[is_out]) ** 2))
        return total

    sizes = dict.fromkeys(max(values.size // points, len(features)) for points in _POINTS_PER_TERM)
    selections = (TermSelection(max_terms=min(size, _MOST_TERMS)) for size in sizes)
    return min(selections, key=squared_misses).fit(features, values, weights).proxy


def _root_mean_square(values: Array) -> float | None:
    """There is no ratio where the SCR is not positive."""
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if known.size else None
