"""Which combinations of a path's draws get the first, and best, Sobol' dimensions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.sobol import MAX_DIMENSIONS
from nestedscr.simulation.model import Model
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.tasks import PathTask

_FADE = 0.3
_NUDGE = 0.3


def _brownian_components(shape: Shape) -> tuple[Array, Array]:
    """The principal components of each lead draw's running sum, weighted to favour a year's earlier draws."""
    years = np.arange(shape.years)
    angles = (2 * years + 1) * np.pi / (2 * shape.years + 1)
    waves = np.cos(np.outer(years + 0.5, angles)) * 2 / np.sqrt(2 * shape.years + 1)
    importance = np.kron(1 / np.sin(angles / 2) ** 2, _FADE ** np.arange(shape.lead_draws))
    return importance, np.kron(waves, np.eye(shape.lead_draws))


def _leading(importance: Array, vectors: Array) -> Draws:
    best = np.argsort(-importance, kind="stable")[:MAX_DIMENSIONS]
    return np.ascontiguousarray(vectors[:, best], dtype=np.float32)


def brownian_directions(shape: Shape) -> Draws:
    """A fair choice for any business, which needs no pilot."""
    return _leading(*_brownian_components(shape))


def fitted_directions(shape: Shape, gradients: Array) -> dict[str, Draws]:
    """Two choices from the value's gradients, a row for each lead draw and a column for each sample.

    `principal` takes the directions in which the value moves most, and suits a payoff at the end. `by_year`
    leaves each year's equity shock on an axis of its own, and suits guarantees that bite every year: Sobol'
    points cope far better with a kink across an axis than with an oblique one.
    """
    importance, vectors = _brownian_components(shape)
    products = gradients @ gradients.T
    # A little of the prior orders the directions that the samples do not reach.
    products += (vectors * importance) @ vectors.T * (1e-3 * (np.trace(products) or 1) / importance.sum())
    importance, vectors = np.diag(products).copy(), np.eye(len(products))
    for draw in range(1, shape.lead_draws):
        rows = slice(draw, None, shape.lead_draws)
        importance[rows], vectors[rows, rows] = np.linalg.eigh(products[rows, rows])
    return {"principal": _leading(*np.linalg.eigh(products)), "by_year": _leading(importance, vectors)}


@dataclass(frozen=True)
class _Nudged(Noise):
    """Each run is one path over and over: first as drawn, then with each lead draw nudged in turn."""

    def __iter__(self) -> Iterator[Draws]:
        runs, lead = self.runs, self.shape.lead_draws
        once = replace(runs, skipped=0 * runs.skipped, counts=np.ones_like(runs.counts))
        nudged = self.counters()[1] - np.repeat(runs.offsets, runs.counts) - 1
        for year, drawn in enumerate(Noise(self.key, once, self.shape)):
            draws = np.repeat(drawn, runs.counts, axis=1)
            draws[:lead] += _NUDGE * (nudged == year * lead + np.arange(lead)[:, None])
            yield draws


@dataclass(frozen=True)
class Gradients(PathTask):
    """How the direct value and the sum of the surprises move with each lead draw, on each run's path.

    A run has one path more than there are lead draws in all years. The result is indexed by figure, run and
    lead draw.
    """

    def run(self, model: Model) -> Array:
        shape = model.shape(today=self.runs.shocks is None)
        blocks = [
            model.components(_Nudged(self.key, block, shape)) for _, block in self.runs.pieces(model.block)
        ]
        rows = np.hstack([[block[0], block[1:].sum(axis=0)] for block in blocks]).reshape(
            2, self.runs.counts.size, -1
        )
        return np.asarray(rows[..., 1:] - rows[..., :1])
