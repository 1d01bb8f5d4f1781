"""Market paths as rows of a table, a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nestedscr.errors import RunError
from nestedscr.market.economy import Economy
from nestedscr.market.scenario_files.paths import curve_name
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.philox import Key, stream_key
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.sampling.runs import Runs

_BLOCK_CELLS = 400_000
"""The figures in one task's result, so that an export of any size needs little memory."""


@dataclass(frozen=True)
class Export:
    """Which paths to give, and which figures of them."""

    paths: int
    years: int
    maturities: tuple[float, ...]
    real_world: bool

    def columns(self, economy: Economy) -> list[str]:
        return list(_figures(MarketStep(MarketState.today(economy, 1)), {}, self.maturities))

    def tasks(self, economy: Economy, seed: int) -> Iterator["ExportBlock"]:
        size = max(_BLOCK_CELLS // (len(self.columns(economy)) * (self.years + 1)), 16)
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
        state, amounts = MarketState.today(model, self.paths), dict[str, Array]()
        runs = Runs.from_today(np.array([self.paths]), self.first)
        layout = model.real_world_year if export.real_world else model.valuation_year
        with np.errstate(all="ignore"):
            years = [_figures(MarketStep(state), amounts, export.maturities)]
            for draws in Noise(self.key, runs, Shape(export.years, layout.draws, layout.lead_draws)):
                years.append(
                    _figures(MarketStep.advance(state, draws, export.real_world), amounts, export.maturities)
                )
        figures = np.stack([list(year.values()) for year in years], axis=2)
        if not np.isfinite(figures).all():
            column, path, year = np.argwhere(~np.isfinite(figures))[0]
            raise RunError(
                f"{list(years[0])[column]} is not finite in year {year} of path {self.first + path + 1}"
            )
        return figures


def _figures(step: MarketStep, amounts: dict[str, Array], maturities: tuple[float, ...]) -> dict[str, Array]:
    """One year's columns. `amounts` holds what 1 in each claim has become, and is brought up to this year.

    So an index and a price index start at 1, and a rating's column is the share of its bonds that is left.
    Risk-free, risky and linked bonds are given as zero rates, and every other risk by its drivers.
    """
    market = step.economy.market
    for claim in market.claims:
        if claim.risk != "rates":
            amounts[claim.name] = amounts.get(claim.name, 1.0) * step.claim_growth(claim)
    zero_rates = {
        f"{curve_name(claim).removesuffix('s')}_{years:g}": np.expm1(-np.log(prices) / years)
        for claim in market.claims
        if claim.is_bond
        for years, prices in zip(
            maturities, step.zero_bonds(maturities, claim.risk, claim.rating), strict=True
        )
    }
    drivers = {
        driver.name: values
        for name in market.risks
        for driver, values in step.drivers_of(name).items()
        if driver.name not in amounts
    }
    return {"discount_factor": step.state.discount(), **amounts, **zero_rates, **drivers}
