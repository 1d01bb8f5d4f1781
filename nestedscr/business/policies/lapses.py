"""What the kernels of all books share about lapses."""

from nestedscr.numerics.kernels import inlined


@inlined
def stressed_rate(rate: float, factor: float, largest_fall: float) -> float:
    return min(max(factor * rate, rate - largest_fall), 1.0)
