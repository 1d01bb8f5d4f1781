"""A small trial of a user's business, which finds the mistakes that would otherwise give a wrong SCR."""

import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nestedscr.business.base import Business
from nestedscr.diagnostics.trial.block import TrialPaths, TrialYear, trial_draws
from nestedscr.diagnostics.trial.leaks import refuse_leaks
from nestedscr.errors import InputError, RunError
from nestedscr.market.year import Today
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.projection import Projection

# Primes, so that an axis of paths is unlikely to pass for one of policies or years.
_MOST_PATHS, _LEAST_PATHS, _FEW_PATHS = 509, 23, 7
# A state with more figures than this on the most paths is tried on the least.
_CELLS = 100_000
# Two paths get this score for equity, down and up, since branches for rare years hide mistakes.
_TAIL = 3.0
# As a share of a figure's size: what float32 draws or a solver's tolerance can explain.
_ROUNDING = 1e-5
# A larger array is a table of assumptions rather than a block's values, and slow to checksum.
_MOST_WATCHED = 2_000_000
_OWN_STATE = (
    "Paths are projected in blocks, on several threads and in any order, so whatever changes belongs in "
    "`state`, and all chance comes from `market`."
)


def refuse_mistakes(projection: Projection, leak_tolerance: float | None) -> None:
    """Raise InputError, naming the year and the variable. A tolerance of None leaves leaks to the caller."""
    rows = sum(values.size for values in projection.initial.values())
    paths = _MOST_PATHS if rows * _MOST_PATHS <= _CELLS else _LEAST_PATHS
    trial = _ClassTrial(projection, paths, getattr(projection.business, "own", projection.business))
    try:
        trial.check_start()
        trial.check_figures()
        trial.check_independence()
        if leak_tolerance is not None:
            refuse_leaks(projection, trial.name, leak_tolerance)
    except RunError as error:
        raise InputError(str(error), key="business") from None


@dataclass(frozen=True)
class _ClassTrial:
    projection: Projection
    paths: int
    own: Business

    @property
    def name(self) -> str:
        return type(self.own).__name__

    def check_start(self) -> None:
        business, economy = self.projection.business, self.projection.economy
        first = {name: np.array(value) for name, value in business.start(Today(economy)).items()}
        for name, value in business.start(Today(economy)).items():
            if not np.array_equal(first.get(name, np.nan), value):
                raise RunError(f"{self.name}.start gives another {name!r} each time. {_OWN_STATE}")

    def _draws(self, year: int, stream: str = "figures") -> Any:
        """The first year is a real-world one, so that the one-year risks are drawn."""
        draws = trial_draws(self.projection, f"{stream}/{year}", self.paths, real_world=year == 1)
        if year == 1:
            draws[0, :2] = -_TAIL, _TAIL
        return draws

    def check_figures(self) -> None:
        """One block from start to end, as in a run, so that an exception here is an ordinary one."""
        block = TrialPaths.today(self.projection, self.paths)
        for year in range(1, self.projection.term + 1):
            block = block.step(self._draws(year), real_world=year == 1).finite(self.name).block
        self.projection.describe(self._draws(1))

    def check_independence(self) -> None:
        block = TrialPaths.today(self.projection, self.paths)
        few = np.arange(_FEW_PATHS)[::-1] * 3
        for year in range(1, self.projection.term + 1):
            draws = self._draws(year)
            try:
                outcome, again = block.step(draws, year == 1), block.step(draws, year == 1)
            except RunError as error:
                raise RunError(
                    f"{self.name} fails once blocks of paths take turns. {_OWN_STATE}\n{error}"
                ) from None
            if differs := _difference(outcome, again):
                raise RunError(
                    f"{self.name}.step in year {year}: {differs} differs between two calls on the same "
                    f"paths, so the class keeps state between calls or draws random numbers. {_OWN_STATE}"
                )
            if year in (1, 2, self.projection.term):
                self._check_kept_arrays(block, year)
            self._check_detail(block, outcome, year)
            try:
                fewer = block[few].step(np.ascontiguousarray(draws[:, few]), year == 1)
                differs = _difference(outcome, fewer, few)
            except RunError as error:
                raise RunError(
                    f"{self.name} fails on a block of another size. {_OWN_STATE}\n{error}"
                ) from None
            if differs:
                raise RunError(
                    f"{self.name}.step in year {year}: {differs} on a path depends on the other paths in its "
                    "block, or on its place there. Look for a mean, sum, max or min without axis=0, an index "
                    "such as [0], or random numbers."
                )
            block = outcome.block

    def _check_kept_arrays(self, block: TrialPaths, year: int) -> None:
        """A reused buffer gives right results on one thread, and wrong ones on two."""
        before = dict(_kept_arrays(self.own))
        block.step(self._draws(year, "other"), year == 1)
        for name, checksum in _kept_arrays(self.own):
            if before.get(name, checksum) != checksum:
                raise RunError(f"{self.name}.step in year {year} keeps paths' values in {name}. {_OWN_STATE}")

    def _check_detail(self, block: TrialPaths, outcome: TrialYear, year: int) -> None:
        if type(self.own).step_in_detail is not Business.step_in_detail:
            detailed = block.step(self._draws(year), year == 1, detail=True)
            if differs := _difference(outcome, detailed):
                raise RunError(
                    f"{self.name} in year {year}: {differs} differs between step and step_in_detail"
                )
            outcome = detailed
        if parts := outcome.flows.parts:
            gap = np.abs(sum(parts.values()) - outcome.flows.policyholders).max()
            if not gap <= _ROUNDING * max(outcome.size, *(np.abs(part).max() for part in parts.values())):
                raise RunError(
                    f"{self.name} in year {year}: the parts {', '.join(map(repr, parts))} miss the flow to "
                    f"policyholders by up to {gap:,.6g}; they must add up to it"
                )


def _difference(whole: TrialYear, part: TrialYear, columns: Any = slice(None)) -> str | None:
    """The first figure that differs by more than rounding, or a solver's tolerance, explains."""
    others = part.figures
    for name, values in whole.figures.items():
        limit = _ROUNDING * np.abs(values).max() + 1e-13 * whole.size
        if not np.abs(values[..., columns] - others[name]).max() <= limit:
            return name
    return None


def _kept_arrays(own: Business) -> Iterator[tuple[str, int]]:
    """A checksum of the arrays on the instance, on its class and in its module."""
    places = {
        "self.": vars(own) | (own.__pydantic_private__ or {}),
        f"{type(own).__name__}.": vars(type(own)),
        "": getattr(sys.modules.get(type(own).__module__), "__dict__", {}),
    }
    for prefix, values in places.items():
        for name, value in list(values.items()):
            if not name.startswith("__") and (arrays := list(_arrays_in(value, depth=2))):
                yield prefix + name, hash(tuple(zlib.crc32(array.tobytes()) for array in arrays))


def _arrays_in(value: Any, depth: int) -> Iterator[Array]:
    if isinstance(value, np.ndarray):
        yield from [value] if value.size <= _MOST_WATCHED else []
    elif depth and isinstance(value, dict | list | tuple) and len(value) <= 1000:
        for item in value.values() if isinstance(value, dict) else value:
            yield from _arrays_in(item, depth - 1)
