"""Scenarios as a proxy sees them: a key and the risk factors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from numpy.typing import NDArray

from nestedscr.numerics.arrays import Array, Indices

KEY = "scenario"
_MOST_LISTED = 10


@dataclass(frozen=True)
class ProxyScenarios:
    keys: NDArray[Any]
    factors: Mapping[str, Array]
    scrambling: int | None = None
    """The size of each scrambling, where they are Sobol' points."""

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, places: Indices) -> Self:
        factors = {name: values[places] for name, values in self.factors.items()}
        return replace(self, keys=self.keys[places], factors=factors, scrambling=None)

    def table(self, **columns: NDArray[Any]) -> dict[str, NDArray[Any]]:
        taken = {KEY, *columns}
        factors = {
            f"factor_{name}" if name in taken else name: values for name, values in self.factors.items()
        }
        return {KEY: self.keys, **factors, **columns}


def listed(keys: Iterable[object]) -> str:
    texts = [str(key)[:40] or "(empty)" for key in keys]
    rest = len(texts) - _MOST_LISTED
    return ", ".join(texts[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")
