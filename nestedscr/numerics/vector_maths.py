"""Elementary functions as branch-free polynomials, which vectorise where the C library's do not."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import inlined, kernel

f32 = np.float32


def _bit_cast(source: Any, target: Any) -> Any:
    def cast(_: Any, value: Any) -> Any:
        def build(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), build

    return intrinsic(cast)


_bits_of_double = _bit_cast(types.float64, types.int64)
_double_of_bits = _bit_cast(types.int64, types.float64)
_bits_of_single = _bit_cast(types.float32, types.int32)
_single_of_bits = _bit_cast(types.int32, types.float32)

# Adding this rounds to a whole number and leaves it, with the exponent's bias, in the low bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_LOG_2_HIGH = 0.6931471803691238
_LOG_2_LOW = 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12))


@inlined
def exp(x: float) -> float:
    """Relative error under 1e-14. It is 0 below -708.7 and infinite above 709.4; NaN stays NaN."""
    x = -709.0 if x < -709.0 else x
    x = 710.0 if x > 710.0 else x
    shifted = x * 1.4426950408889634 + _ROUNDER
    whole = shifted - _ROUNDER
    r = (x - whole * _LOG_2_HIGH) - whole * _LOG_2_LOW
    c = _TAYLOR
    # Even and odd powers apart: two short chains run side by side.
    square = r * r
    even = c[0] + square * (c[2] + square * (c[4] + square * (c[6] + square * (c[8] + square * c[10]))))
    odd = c[1] + square * (c[3] + square * (c[5] + square * (c[7] + square * (c[9] + square * c[11]))))
    scale: float = _double_of_bits(_bits_of_double(shifted) << 52)
    return (even + r * odd) * scale


@kernel
def exponential(x: Array) -> Array:
    out = np.empty_like(x)
    for i in range(x.size):
        out[i] = exp(x[i])
    return out


@inlined
def log32(x: Any) -> Any:
    """The logarithm of a positive normal float32, to about 2e-7 relative."""
    # The offset puts the mantissa between sqrt(1/2) and sqrt(2), around the logarithm's zero.
    bits = np.int32(_bits_of_single(x) - np.int32(0x3F3504F3))
    exponent = f32(np.int32(bits >> 23))
    mantissa = _single_of_bits(np.int32((bits & 0x7FFFFF) + 0x3F3504F3))
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    t = s * s
    return exponent * f32(0.6931471805599453) + s * (
        f32(2) + t * (f32(2 / 3) + t * (f32(2 / 5) + t * f32(0.2965)))
    )


@inlined
def cos_sin32(word: Any) -> tuple[Any, Any]:
    """A point on the unit circle, uniform when the 32-bit word is.

    The upper 31 bits give an angle within a quarter turn of 0, and the lowest bit the cosine's sign.
    """
    x = f32(np.int32(word | 1)) * f32(math.pi / 2**32)
    t = x * x
    sin = x * (
        f32(0.99999997659)
        + t
        * (f32(-0.16666647635) + t * (f32(8.33289982e-3) + t * (f32(-1.98008978e-4) + t * f32(2.590489e-6))))
    )
    cos = f32(0.99999995347) + t * (
        f32(-0.49999905347) + t * (f32(4.166358469e-2) + t * (f32(-1.38537043e-3) + t * f32(2.315393e-5)))
    )
    return _single_of_bits(np.int32(_bits_of_single(cos) ^ np.int32(word << 31))), sin


@inlined
def normal_quantile32(word: Any) -> Any:
    """The standard normal's quantile at (word + 1/2) / 2^32, by Wichura's (1988) algorithm AS 241."""
    signed = np.int32(word ^ 0x80000000)
    q = (f32(signed) + f32(0.5)) * f32(2.0**-32)
    r = f32(0.180625) - q * q
    central = q * (
        ((f32(59.109374720) * r + f32(159.29113202)) * r + f32(50.434271938)) * r + f32(3.3871327179)
    )
    central_below = ((f32(67.187563600) * r + f32(78.757757664)) * r + f32(17.895169469)) * r + f32(1)
    # The distance to the nearer end is taken in integers, where nothing cancels.
    nearer = np.int32(np.int32(word) ^ (np.int32(word) >> 31))
    r = np.sqrt(-log32((f32(nearer) + f32(0.5)) * f32(2.0**-32))) - f32(1.6)
    tail = ((f32(0.17023821103) * r + f32(1.3067284816)) * r + f32(2.7568153900)) * r + f32(1.4234372777)
    tail_below = (f32(0.12021132975) * r + f32(0.73700164250)) * r + f32(1)
    tail = -tail if q < f32(0) else tail
    is_central = abs(q) <= f32(0.425)
    return (central if is_central else tail) / (central_below if is_central else tail_below)
