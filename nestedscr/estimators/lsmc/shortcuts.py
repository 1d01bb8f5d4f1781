"""Two shortcuts to the SCR from a proxy's risk drivers (Bauer, Bergmann and Reuss 2010).

Square-root formula: the sum of means + sqrt(c' R c), with c = stand-alone charge - mean.
Upper bound: for a loss that rises in each driver, its least value where the drivers' joint distribution
function reaches the level.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from nestedscr.estimators.quantiles import quantile_and_shortfall, quantile_rank
from nestedscr.estimators.regression import Features, Proxy
from nestedscr.estimators.regression.selection import TermSelection
from nestedscr.numerics.arrays import Array

_FITTED = 4096
"""The proxy's losses have no noise, so this many scenarios settle a polynomial."""
_LEAST_EXPLAINED = 0.95
"""Of the losses' variance. A polynomial that explains less would describe some other loss."""
_NEGLIGIBLE = 0.05
"""A driver is left out when its stand-alone loss varies less than this share of the whole."""
_MOST_FALLING = 0.01
"""A polynomial turns somewhere, so the loss may fall in this share of scenarios and still count as rising."""


@dataclass(frozen=True)
class Shortcuts:
    charges: dict[str, float]
    """Of each driver alone, with the others at their medians."""
    square_root: float | None
    upper_bound: float | None
    """None where the loss is not monotone."""
    not_monotone: dict[str, float]
    """The drivers in which it is not, with the share of scenarios where it moves the other way."""

    def details(self) -> dict[str, Any]:
        return asdict(self)

    def notes(self) -> dict[str, float | int | str]:
        if self.square_root is None:
            return {"Not available": "no short polynomial in the risk drivers is close to the loss"}
        fault = f"none: the loss is not monotone in {', '.join(self.not_monotone)}"
        return {
            **{f"Charge for {name} alone": charge for name, charge in self.charges.items()},
            "Square-root formula": self.square_root,
            "Upper bound": fault if self.upper_bound is None else self.upper_bound,
        }


def shortcuts(drivers: Features, losses: Array, level: float, scr: float) -> Shortcuts:
    """From a sample of drivers and the proxy's losses on it. `scr` is the quantile over a larger sample.

    A proxy also uses the business's state, which cannot be held still while one driver moves. So the losses
    are first written as a polynomial in the drivers alone.
    """
    first = {name: values[:_FITTED] for name, values in drivers.items()}
    fit = TermSelection(max_terms=30, max_degree=4).fit(first, losses[:_FITTED])
    if fit.residuals.var() > (1 - _LEAST_EXPLAINED) * losses.var() + 1e-20 * scr**2:
        return Shortcuts({}, None, None, {})
    loss = fit.proxy
    centre = {name: np.median(values, keepdims=True) for name, values in first.items()}
    central = float(loss(centre)[0])
    alone = {name: _moving(loss, centre, {name: drivers[name]}) - central for name in loss.names}
    alone = {name: values for name, values in alone.items() if values.std() > _NEGLIGIBLE * losses.std()}
    # Both shortcuts share much of this sample's error with its own quantile.
    offset = scr - quantile_and_shortfall(loss(drivers), level)[0]
    charges = {name: quantile_and_shortfall(values, level)[0] for name, values in alone.items()}
    square_root = offset + central + _square_root(alone, charges)
    signs, falling = _directions(loss, first)
    not_monotone = {name: share for name, share in falling.items() if share > _MOST_FALLING}
    if not_monotone:
        return Shortcuts(charges, square_root, None, not_monotone)
    return Shortcuts(charges, square_root, offset + _upper_bound(loss, centre, drivers, signs, level), {})


def _moving(loss: Proxy, centre: Features, moved: Features) -> Array:
    count = max((len(values) for values in moved.values()), default=1)
    return loss({name: moved.get(name, np.broadcast_to(value, count)) for name, value in centre.items()})


def _square_root(alone: Features, charges: dict[str, float]) -> float:
    if not alone:
        return 0.0
    rows = np.array(list(alone.values()))
    means = rows.mean(axis=1)
    excess = np.array(list(charges.values())) - means
    return float(means.sum()) + math.sqrt(max(float(excess @ np.atleast_2d(np.corrcoef(rows)) @ excess), 0))


def _directions(loss: Proxy, drivers: Features) -> tuple[dict[str, float], dict[str, float]]:
    """The way in which each driver that matters raises the loss, and the share of scenarios that disagree."""
    values, signs, falling = loss(drivers), {}, {}
    least = 0.1 * _NEGLIGIBLE * values.std()
    for name in loss.names:
        changes = loss({**drivers, name: drivers[name] + 0.1 * drivers[name].std()}) - values
        if math.sqrt(np.mean(changes**2)) > least:
            signs[name] = math.copysign(1.0, changes.mean())
            falling[name] = float(np.mean(signs[name] * changes < -least))
    return signs, falling


def _upper_bound(
    loss: Proxy, centre: Features, drivers: Features, signs: dict[str, float], level: float
) -> float:
    """Searches over how the drivers share the probability 1 - level. Every sharing gives a valid bound."""
    if not signs:
        return float(loss(centre)[0])
    rows = np.array([sign * drivers[name] for name, sign in signs.items()])
    beyond = rows.shape[1] - quantile_rank(level, rows.shape[1])
    worst = np.argpartition(-rows, beyond, axis=1)[:, : beyond + 1]
    worst = np.take_along_axis(worst, np.argsort(-np.take_along_axis(rows, worst, 1), 1), 1)
    scenarios = np.unique(worst, return_inverse=True)[1].reshape(worst.shape)

    def bound(shares: Array) -> float:
        # Give up each driver's worst scenarios in turn, at these rates, until `beyond` are given up.
        times = (np.arange(beyond + 1) + 0.5) / shares[:, None]
        first = np.full(scenarios.max() + 1, np.inf)
        np.minimum.at(first, scenarios, times)
        ranks = (times < np.partition(first, beyond)[beyond]).sum(axis=1)
        corner = {
            name: drivers[name][row[[rank]]] for name, row, rank in zip(signs, worst, ranks, strict=True)
        }
        return float(_moving(loss, centre, corner)[0])

    shares = np.ones(len(signs))
    best = bound(shares)
    for factor in (8.0, 4.0, 2.0, 1.4, 1.2):
        for place, step in ((place, step) for place in range(1, len(signs)) for step in (factor, 1 / factor)):
            trial = np.where(np.arange(len(signs)) == place, step, 1.0) * shares
            if (value := bound(trial)) < best:
                shares, best = trial, value
    return best
