"""Risk-neutral paths reduced to the figures whose expectations a right model fixes in advance.

Discounted prices after many years have such heavy tails that no sample may show their mean. So each has a
twin that stays light-tailed: one year's return over cash, or one year's surprise with its largest stakes cut.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nestedscr.diagnostics.pairs import PairsTask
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
_SIZING_PATHS = 64
"""Enough for a median that only sets the scale of deviations."""


@dataclass(frozen=True)
class MarketMartingales(PairsTask):
    """For each year: every claim's discounted amount, and then every claim's growth over cash.

    Then each claim's returns over cash, summed over the years.
    """

    years: int

    def shape(self, model: Economy) -> Shape:
        return Shape(self.years, model.draws, model.lead_draws)

    def figures(self, model: Economy, noise: Noise) -> Iterator[Array]:
        curve, claims = model.market.rates.fitted_curve, model.market.claims
        horizon = np.inf if curve is None else curve.last_maturity
        state = MarketState.today(model, noise.paths)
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

    def shape(self, model: Economy) -> Shape:
        return Shape(1, model.real_world_year.draws, model.real_world_year.draws)

    def figures(self, model: Economy, noise: Noise) -> Iterator[Array]:
        for draws in noise:
            step = MarketStep.advance(MarketState.today(model, noise.paths), draws, real_world=True)
            yield from (MarketYear(step).level(name) for name in self.names)


@dataclass(frozen=True)
class Leaks(PairsTask):
    """Each year's cut surprise; their sum; the direct and the indirect value; and their difference.

    A surprise is scaled down where the year starts with discounted assets above `largest_stake`. That is
    known before the year's draws, so the mean stays 0.
    """

    largest_stake: float

    def shape(self, model: Projection) -> Shape:
        return model.shape(today=True)

    def block(self, model: Projection) -> int:
        return model.block

    def figures(self, model: Projection, noise: Noise) -> Iterator[Array]:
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
