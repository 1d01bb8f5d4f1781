"""Risk-neutral paths reduced to the figures whose expectations a right model fixes in advance.

Discounted prices after many years have such heavy tails that no sample may show their mean. So each has a
twin that stays light-tailed: one year's return over cash, or one year's surprise with its largest stakes cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from nestedscr.market.economy import Economy
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.market.year import MarketYear
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.philox import Key
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.sampling.runs import Runs

BOND_YEARS = 10
"""The term of the bonds whose yearly returns are tested, where the curve reaches so far."""
MARKET_BLOCK = 8192
_SIZING_PATHS = 64


class Sample(NamedTuple):
    """For each of several figures, over antithetic pairs: their mean, and sums of powers of deviations."""

    pairs: Array
    mean: Array
    squares: Array
    cubes: Array

    @classmethod
    def of(cls, figures: Iterator[Array]) -> "Sample":
        """Each figure holds the drawn paths and then their mirror images."""
        rows = []
        for values in figures:
            pairs = (values[: values.size // 2] + values[values.size // 2 :]) / 2
            deviations = pairs - pairs.mean()
            squares = deviations * deviations
            rows.append((pairs.size, pairs.mean(), squares.sum(), (squares * deviations).sum()))
        return cls(*np.array(rows).T.copy())

    def joined(self, other: "Sample") -> "Sample":
        a, b = self.pairs, other.pairs
        step = (other.mean - self.mean) / (a + b)
        squares = self.squares + other.squares + a * b * (a + b) * step**2
        shift = a * b * (a + b) * (a - b) * step**3 + 3 * step * (a * other.squares - b * self.squares)
        return Sample(a + b, self.mean + b * step, squares, self.cubes + other.cubes + shift)

    @property
    def standard_error(self) -> Array:
        return np.sqrt(self.squares / (self.pairs * (self.pairs - 1)))

    @property
    def skewness(self) -> Array:
        """Of the mean, not of a pair."""
        size = self.squares**1.5
        return np.asarray(np.divide(self.cubes, size, out=np.zeros_like(size), where=size > 0))


def pieces_of(paths: int, size: int) -> Iterator[Runs]:
    """So many paths as antithetic pairs, in tasks of `size` paths."""
    return (runs for _, runs in Runs.from_today(np.array([paths // 2])).pieces(size // 2))


@dataclass(frozen=True)
class PairsTask:
    key: Key
    runs: Runs

    @property
    def paths(self) -> int:
        return 2 * self.runs.size

    def blocks(self, shape: Shape, block: int) -> Iterator[Noise]:
        return (Noise(self.key, runs, shape, antithetic=True) for _, runs in self.runs.pieces(block // 2))


@dataclass(frozen=True)
class MarketMartingales(PairsTask):
    """For each year: every claim's discounted amount, and then every claim's growth over cash.

    Then each claim's returns over cash, summed over the years.
    """

    years: int

    def run(self, model: Economy) -> tuple[Array, ...]:
        blocks = self.blocks(Shape(self.years, model.draws, model.lead_draws), MARKET_BLOCK)
        with np.errstate(all="ignore"):
            return tuple(
                reduce(Sample.joined, (Sample.of(_market_figures(model, noise)) for noise in blocks))
            )


def _market_figures(economy: Economy, noise: Noise) -> Iterator[Array]:
    curve, claims = economy.market.rates.fitted_curve, economy.market.claims
    horizon = np.inf if curve is None else curve.last_maturity
    state = MarketState.today(economy, noise.paths)
    amounts, totals = np.ones((len(claims), noise.paths)), np.zeros((len(claims), noise.paths))

    def prices(step: MarketStep, years: int) -> list[Array | float]:
        return [step.claim_price(claim, min(years, horizon - step.year)) for claim in claims]

    bought = prices(MarketStep(state), BOND_YEARS)
    for draws in noise:
        step = MarketStep.advance(state, draws)
        growths = np.array([step.claim_growth(claim) for claim in claims])
        amounts *= growths
        yield from amounts * state.discount()
        for growth, sold, paid in zip(growths, prices(step, BOND_YEARS - 1), bought, strict=True):
            growth *= sold / paid
        growths /= step.cash_growth()
        totals += growths - 1
        yield from growths
        bought = prices(step, BOND_YEARS)
    yield from totals


@dataclass(frozen=True)
class OneYearValues(PairsTask):
    """The value of each of these one-year risks, in real-world years with the whole dependence."""

    names: tuple[str, ...]

    def run(self, model: Economy) -> tuple[Array, ...]:
        def values(noise: Noise) -> Iterator[Array]:
            for draws in noise:
                step = MarketStep.advance(MarketState.today(model, noise.paths), draws, real_world=True)
                yield from (MarketYear(step).level(name) for name in self.names)

        blocks = self.blocks(Shape(1, model.real_world_year.draws, model.real_world_year.draws), MARKET_BLOCK)
        return tuple(reduce(Sample.joined, (Sample.of(values(noise)) for noise in blocks)))


@dataclass(frozen=True)
class Leaks(PairsTask):
    """Each year's cut surprise; their sum; the direct and the indirect value; and their difference.

    A surprise is scaled down where the year starts with discounted assets above `largest_stake`. That is
    known before the year's draws, so the mean stays 0.
    """

    largest_stake: float

    def run(self, model: Projection) -> tuple[Array, ...]:
        blocks = self.blocks(model.shape(today=True), model.block)
        with np.errstate(all="ignore"):
            return tuple(reduce(Sample.joined, (Sample.of(self._figures(model, noise)) for noise in blocks)))

    def _figures(self, model: Projection, noise: Noise) -> Iterator[Array]:
        held = np.full(noise.paths, model.assets)
        direct, gap, cut_total = held.copy(), np.zeros(noise.paths), np.zeros(noise.paths)
        for year in model.walk(noise):
            discount, flows, assets = year.paths.discount(), year.flows, year.state["assets"]
            surprise = discount * (assets + flows.policyholders + flows.shareholders) - held
            cut = surprise / np.maximum(np.abs(held) / self.largest_stake, 1)
            direct -= discount * flows.policyholders
            gap += surprise
            cut_total += cut
            held = discount * assets
            yield cut
        if not np.isfinite(gap).all():
            # The ordinary valuation says where a figure went wrong.
            model.components(noise)
        yield from (cut_total, direct, direct + gap, gap)


def typical_size(model: Projection, key: Key) -> float:
    """Today's assets, or for a business that premiums have yet to fill, its usual size at its largest."""
    sizes = [0.0]
    for year in model.walk(Noise(key, Runs.from_today(np.array([_SIZING_PATHS])), model.shape(today=True))):
        amounts = np.abs(year.state["assets"]) + np.abs(year.flows.policyholders)
        sizes.append(float(np.median(year.paths.discount() * amounts)))
    largest = float(np.nanmax(sizes))
    return (abs(model.assets) if largest < 2 * abs(model.assets) else largest) or 1.0
