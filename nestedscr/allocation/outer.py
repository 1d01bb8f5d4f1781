"""Outer scenarios that crowd into the tail of a loss, with the weights that undo the crowding."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from nestedscr.numerics.arrays import Array, Draws, Indices

SobolNormals = Callable[[int, str, int], Draws]
"""Gives Sobol' points, from their number in each scrambling, a stream, and the number of scramblings."""

BLOCKS = 8
"""A batch has so many equal blocks, each around a centre. One stays at 0, which bounds the weights."""
_LEAST_SIDE = 0.02
"""A side that holds less than this share of the tail is left to the block at 0."""


@dataclass(frozen=True)
class Aim:
    """Where to draw scenarios: standard normals, shifted to the middle of the tail.

    A loss may be large at both ends of one direction, as under rates up and rates down, so each end of that
    direction has a centre of its own.
    """

    direction: Array
    centres: Array
    """A row for each block."""

    @classmethod
    def nowhere(cls, draws: int) -> Self:
        return cls(np.eye(1, draws)[0], np.zeros((BLOCKS, draws)))

    @classmethod
    def at(cls, normals: Draws, weights: Array) -> Self:
        """Aimed at scenarios of the tail."""
        points, shares = normals.astype(np.float64), weights / weights.sum()
        direction = np.linalg.eigh((points * shares) @ points.T).eigenvectors[:, -1]
        is_ahead = direction @ points > 0
        ahead = float(shares[is_ahead].sum())
        if min(ahead, 1 - ahead) < _LEAST_SIDE:
            centre = points @ shares
            length = float(np.linalg.norm(centre))
            return cls(
                centre / length if length else direction, np.array([0 * centre, *[centre] * (BLOCKS - 1)])
            )
        centres = [
            np.average(points[:, side], axis=1, weights=shares[side]) for side in (is_ahead, ~is_ahead)
        ]
        blocks = round((BLOCKS - 1) * math.sqrt(ahead) / (math.sqrt(ahead) + math.sqrt(1 - ahead)))
        return cls(direction, np.repeat([0 * direction, *centres], [1, blocks, BLOCKS - 1 - blocks], axis=0))

    def draw(self, sobol: SobolNormals, count: int, stream: str) -> tuple[Draws, Array]:
        """One batch of scenarios, and their weights, which add up to about 1."""
        normals = sobol(count, stream, 1)
        # This reflection lays the first and most even dimension of the Sobol' points along the direction.
        mirror = self.direction + np.copysign(np.eye(1, self.direction.size)[0], self.direction[0])
        mirror = (mirror * math.sqrt(2 / (mirror @ mirror))).astype(np.float32)
        normals -= np.outer(mirror, mirror @ normals)
        normals += np.repeat(self.centres.T.astype(np.float32), count // BLOCKS, axis=1)
        log_ratios = self.centres @ normals - np.square(self.centres).sum(axis=1, keepdims=True) / 2
        return normals, 1 / (count * np.exp(log_ratios).mean(axis=0))


def pick(losses: Array, sizes: Array, count: int, start: float) -> Indices:
    """Scenarios with chances in proportion to `sizes`, evenly spaced in the order of their losses.

    `start` is uniform between 0 and 1. A scenario may be picked more than once.
    """
    order = np.argsort(losses, kind="stable")
    ends = np.cumsum(sizes[order])
    places = ends.searchsorted((start + np.arange(count)) / count * ends[-1], side="right")
    return np.asarray(order[np.minimum(places, order.size - 1)])
