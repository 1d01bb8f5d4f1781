"""Counter-based normals: each is a function of its key, scenario, path and draw, and of nothing else.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011). One call's four words become four
normals by the Box-Muller transform in float32, so no normal exceeds 6.7 in size.
"""

import hashlib
from typing import Any

import numpy as np

from nestedscr.numerics.arrays import Draws, Words
from nestedscr.numerics.kernels import inlined, interleaved_kernel
from nestedscr.numerics.vector_maths import cos_sin32, log32

Key = tuple[int, int]

u64 = np.uint64
_LOW = u64(0xFFFFFFFF)
_TILE = 1024


def stream_key(seed: int, stream: str) -> Key:
    """The key of a named stream. Every bit of the seed counts."""
    digest = hashlib.blake2b(f"{seed}/{stream}".encode(), digest_size=8).digest()
    return int.from_bytes(digest[:4], "little"), int.from_bytes(digest[4:], "little")


@inlined
def _round(words: Any, key_0: Any, key_1: Any, number: int) -> Any:
    # The upper halves of these 64-bit words hold rubbish, which only the multiplications need masked.
    first = u64(0xD2511F53) * (words[0] & _LOW)
    second = u64(0xCD9E8D57) * (words[2] & _LOW)
    return (
        (second >> u64(32)) ^ (words[1] ^ (key_0 + u64(number * 0x9E3779B9))),
        second,
        (first >> u64(32)) ^ (words[3] ^ (key_1 + u64(number * 0xBB67AE85))),
        first,
    )


@inlined
def philox(count_0: Any, count_1: Any, count_2: Any, count_3: Any, key_0: Any, key_1: Any) -> Any:
    """Four random 32-bit words from four words of counter and two of key."""
    low, high = u64(key_0), u64(key_1)
    words = (u64(count_0), u64(count_1), u64(count_2), u64(count_3))
    words = _round(_round(words, low, high, 0), low, high, 1)
    words = _round(_round(words, low, high, 2), low, high, 3)
    words = _round(_round(words, low, high, 4), low, high, 5)
    words = _round(_round(words, low, high, 6), low, high, 7)
    words = _round(_round(words, low, high, 8), low, high, 9)
    return np.uint32(words[0]), np.uint32(words[1]), np.uint32(words[2]), np.uint32(words[3])


@inlined
def _box_muller(radial: Words, angular: Words, first: Draws, second: Draws) -> None:
    # Two short loops keep their constants in registers, where one long loop would not.
    for i in range(first.size):
        uniform = (np.float32(np.int32(radial[i] >> 1)) + np.float32(0.5)) * np.float32(2.0**-31)
        first[i] = np.float32(-2) * log32(uniform)
    for i in range(first.size):
        radius = np.sqrt(first[i])
        cos, sin = cos_sin32(angular[i])
        first[i] = radius * cos
        second[i] = radius * sin


@interleaved_kernel
def fill_normals(
    out: Draws, scenarios: Words, paths: Words, first_group: int, key_0: int, key_1: int
) -> None:
    """Fill the first columns of `out`, one per path. Its rows are groups of four draws from `first_group`."""
    # Four arrays, since LLVM does not interleave a loop that writes to several rows of one.
    word_0, word_1 = np.empty(_TILE, np.uint32), np.empty(_TILE, np.uint32)
    word_2, word_3 = np.empty(_TILE, np.uint32), np.empty(_TILE, np.uint32)
    for group in range(out.shape[0] // 4):
        for start in range(0, paths.size, _TILE):
            stop = min(start + _TILE, paths.size)
            path, scenario = paths[start:stop], scenarios[start:stop]
            for i in range(path.size):
                word_0[i], word_1[i], word_2[i], word_3[i] = philox(
                    path[i], scenario[i], first_group + group, 0, key_0, key_1
                )
            row = 4 * group
            _box_muller(word_0, word_1, out[row, start:stop], out[row + 1, start:stop])
            _box_muller(word_2, word_3, out[row + 2, start:stop], out[row + 3, start:stop])


def normals(key: Key, scenarios: Words, paths: Words, draws: int) -> Draws:
    """The first `draws` normals of each path."""
    out = np.empty((-(-draws // 4) * 4, paths.size), np.float32)
    fill_normals(out, scenarios, paths, 0, *key)
    return out[:draws]
