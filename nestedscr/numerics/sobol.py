"""Scrambled Sobol' points as normals.

The points are SciPy's. Each scrambling is a nested one in the manner of Owen, done by a hash in which every
bit depends only on more significant ones (Laine and Karras 2011; Burley 2020). Its seeds come from Philox, so
scramblings are independent, every point is uniform, and any point can be made on its own.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from nestedscr.numerics.arrays import Draws, Indices, Words
from nestedscr.numerics.kernels import interleaved_kernel
from nestedscr.numerics.philox import Key, philox
from nestedscr.numerics.vector_maths import normal_quantile32

MAX_DIMENSIONS = 64
MAX_POINTS = 2**16
"""In one scrambling. Larger samples are several scramblings, which the error bar needs anyway."""

u32 = np.uint32


def _reversal(_: Any, word: Any) -> Any:
    return types.uint32(types.uint32), lambda context, builder, signature, arguments: builder.bitreverse(
        *arguments
    )


_reverse_bits = intrinsic(_reversal)


@cache
def _reversed_points() -> Words:
    """The unscrambled points in Gray-code order, each with its 32 bits reversed.

    SciPy makes the same points, but `scipy.stats` takes longer to import than a small run takes.
    """
    directions = np.loadtxt(Path(__file__).with_name("sobol_directions.txt"), np.int64)
    table = np.zeros((MAX_DIMENSIONS, MAX_POINTS), np.uint32)
    for bit, numbers in enumerate(directions.T):
        flipped = np.array([int(f"{number:0{bit + 1}b}"[::-1], 2) for number in numbers], np.uint32)
        # A Gray code's second half is its first in reverse order, with one more bit set.
        np.bitwise_xor(table[:, 2**bit - 1 :: -1], flipped[:, None], out=table[:, 2**bit : 2 ** (bit + 1)])
    return table


@interleaved_kernel
def _fill(
    out: Draws,
    table: Words,
    scenarios: Words,
    scramblings: Indices,
    first: Indices,
    counts: Indices,
    key: Key,
) -> None:
    words = np.empty(out.shape[1], np.uint32)
    for dimension in range(out.shape[0]):
        start = 0
        for run in range(counts.size):
            shift, multiplier, mask, _ = philox(
                scramblings[run], scenarios[run], dimension, 1, key[0], key[1]
            )
            points = table[dimension, first[run] : first[run] + counts[run]]
            scrambled = words[start : start + counts[run]]
            start += counts[run]
            for i in range(points.size):
                x = u32(points[i] ^ mask)
                x = u32(x ^ u32(x * u32(0x3D20ADEA)))
                x = u32(u32(x + shift) * u32(multiplier | u32(1)))
                x = u32(x ^ u32(x * u32(0x05526C56)))
                scrambled[i] = _reverse_bits(u32(x ^ u32(x * u32(0x53A22864))))
        row = out[dimension]
        for i in range(row.size):
            row[i] = normal_quantile32(words[i])


def sobol_normals(
    key: Key, scenarios: Words, scramblings: Indices, first: Indices, counts: Indices, dimensions: int
) -> Draws:
    """Runs of `counts` points from point `first` on, each under the scrambling of its scenario and number."""
    if dimensions > MAX_DIMENSIONS or (first + counts).max() > MAX_POINTS:
        raise ValueError(f"a scrambling has at most {MAX_POINTS} points in {MAX_DIMENSIONS} dimensions")
    out = np.empty((dimensions, counts.sum()), np.float32)
    _fill(out, _reversed_points(), scenarios, scramblings, first, counts, key)
    return out
