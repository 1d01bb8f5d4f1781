"""Market paths as rows of a table, a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nestedscr.errors import RunError
from nestedscr.market.economy import Economy
from nestedscr.market.paths import MarketPaths
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.philox import Key, stream_key
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.sampling.runs import Runs

_BLOCK_CELLS = 400_000


@dataclass(frozen=True)
class Export:
    """Which paths to give, and which figures of them."""

    paths: int
    years: int
    maturities: tuple[float, ...]
    real_world: bool

    @property
    def columns(self) -> list[str]:
        return ["discount_factor", "equity", *(f"zero_rate_{maturity:g}" for maturity in self.maturities)]

    def tasks(self, seed: int) -> Iterator["ExportBlock"]:
        size = max(_BLOCK_CELLS // (len(self.columns) * (self.years + 1)), 16)
        for first in range(0, self.paths, size):
            yield ExportBlock(stream_key(seed, "scenarios"), first, min(size, self.paths - first), self)


@dataclass(frozen=True)
class ExportBlock:
    """The figures of consecutive paths, indexed by column, path and year from 0."""

    key: Key
    first: int
    paths: int
    export: Export

    def run(self, model: Economy) -> Array:
        export = self.export
        figures = np.ones((len(export.columns), self.paths, export.years + 1))
        paths = MarketPaths.from_today(model, self.paths)
        runs = Runs.from_today(np.array([self.paths]), self.first)
        with np.errstate(all="ignore"):
            self._fill_rates(figures, paths)
            for draws in Noise(self.key, runs, Shape(export.years, model.draws, model.lead_draws)):
                growth = paths.advance(draws, export.real_world).equity_growth
                figures[0, :, paths.year] = paths.discount()
                figures[1, :, paths.year] = figures[1, :, paths.year - 1] * growth
                self._fill_rates(figures, paths)
        if not np.isfinite(figures).all():
            column, path, year = np.argwhere(~np.isfinite(figures))[0]
            raise RunError(
                f"{export.columns[column]} is not finite in year {year} of path {self.first + path + 1}"
            )
        return figures

    def _fill_rates(self, figures: Array, paths: MarketPaths) -> None:
        for row, maturity in enumerate(self.export.maturities, 2):
            prices = paths.economy.zero_bonds(paths.year, maturity, paths.factors)
            figures[row, :, paths.year] = np.expm1(-np.log(prices) / maturity)
