"""A business projected through a market.

With discount factors D, flows ph and sh and assets A after flows, a path's direct value is A(start) less
the sum of D ph. Year t's surprise is u(t) = D(t) (A(t) + ph(t) + sh(t)) - D(t-1) A(t-1), which has mean 0
unless the model leaks money. Every valuation is the direct value plus a weighted sum of the surprises;
with all weights 1 that is the indirect value, the sum of D sh with the final assets.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NoReturn

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.assets.repricing import repriced
from nestedscr.business.base import Business
from nestedscr.business.policies.decrements import over_paths
from nestedscr.errors import RunError, within
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock, history_of
from nestedscr.market.state import MarketState, Usage
from nestedscr.market.step import MarketStep
from nestedscr.market.year import MarketYear, Today
from nestedscr.numerics.arrays import Array, Draws, Indices, for_kernel
from nestedscr.numerics.kernels import interleaved_kernel, kernel
from nestedscr.numerics.vector_maths import exp
from nestedscr.simulation.market_controls import MarketControls, count_market_controls
from nestedscr.simulation.model import Description
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.stepping import PathBlock, ProjectedYear, valuation_shape
from nestedscr.simulation.usage import unread_risks

# Smaller blocks fit a faster cache, but lose more to Python between kernels and to waiting for the GIL.
_BLOCK = 80_000
_LEAST_BLOCK = 128
# The figures that a block should hold, and the most that it may for the sake of `_LEAST_BLOCK`.
_BLOCK_CELLS = 400_000
_MOST_CELLS = 16_000_000
# A year of a portfolio makes several times as many calls from Python, which only larger blocks repay.
_PORTFOLIO_BLOCK_CELLS = 1_200_000
# The draws of a block of outer scenarios are held several times over, so many risks shorten the blocks.
_MOST_OUTER_DRAWS = 8_000_000


class Projection:
    """The `Model` of a real market and business, after an instant `shock` if one is given.

    With `scores_given`, outer scenarios are taken to be scores already: see `Economy`.
    """

    def __init__(
        self, market: Market, business: Business, shock: Shock | None = None, scores_given: bool = False
    ) -> None:
        market.check_horizon(business.curve_years)
        self.business = business
        self.term = business.term
        origin, shocks = history_of(market)
        unshocked, usage = Economy(origin), Usage()
        # `start` sees the market before any shock, so that contractual coupons stay as they are.
        today, falls = Today(unshocked, usage), None if shock is None else shock.falls
        with within("business"):
            start = business.start(today) if falls is None else business.start_after_falls(today, falls)
        self.initial = {name: np.array(value, dtype=np.float64)[..., None] for name, value in start.items()}
        is_simulated = market.stored_paths is None
        unread = (
            unread_risks(business, unshocked, self.initial, usage) if market.risks and is_simulated else ()
        )
        self.economy = Economy(market, shock, unread, scores_given)
        # All shocks strike as one, so that a business only ever marks to market from the state of `start`.
        if shock is not None or any(earlier.changes_prices_in(struck) for struck, earlier in shocks):
            business.mark_to_market(self.initial, _instant(self.economy))
        self.discount = math.exp(self.economy.log_prices(np.ones(1))[0])
        self.outer_draws = self.economy.outer_draws
        self.stored_outer = 0 if market.outer_set is None else market.outer_set.count
        self.market_controls = count_market_controls(self.economy)
        rows = sum(values.size for values in self.initial.values())
        self.cost = 3.0 * self.economy.draws + max(rows, business.step_cost)
        least = _LEAST_BLOCK if rows * _LEAST_BLOCK <= _MOST_CELLS else _LEAST_BLOCK // 2
        most = min(_BLOCK, _MOST_OUTER_DRAWS // self.outer_draws)
        has_portfolio = any(member.find_portfolios() for member in business.list_members().values())
        cells = _PORTFOLIO_BLOCK_CELLS if has_portfolio else _BLOCK_CELLS
        self.block = min(max(cells // (rows + self.economy.draws), least), most) // 64 * 64

    @property
    def assets(self) -> float:
        """Today's market value of the assets."""
        return float(self.initial["assets"][0])

    def holdings(self) -> Sequence[HeldAsset]:
        """The business's, at the prices after any shocks in the market's history, but not after `shock`."""
        market = self.economy.market
        origin, shocks = history_of(market)
        assets = self.business.list_holdings(Today(Economy(origin)))
        return repriced(assets, _instant(Economy(origin)), _instant(Economy(market))) if shocks else assets

    @property
    def model_points(self) -> int:
        return sum(len(member.policy_ids) for member in self.business.list_members().values())

    def grouped(self) -> "Projection | None":
        """The same on the business's grouped book, if it has one: see `grouping.py`.

        A vendor's scenarios are valued as they are, all of them on the full book.
        """
        economy = self.economy
        if economy.stored_scenarios is not None or self.stored_outer:
            return None
        if (business := self.business.with_grouped_book()) is None:
            return None
        grouped = Projection(economy.market, business, economy.shock, economy.scores_given)
        # Otherwise the same random numbers would not give the same paths.
        return grouped if (grouped.term, grouped.economy.unread) == (self.term, economy.unread) else None

    def shape(self, today: bool) -> Shape:
        return valuation_shape(self.economy, self.term if today else self.term - 1)

    def warm_up(self) -> None:
        """Project a few paths, which loads the kernels and shows a business that cannot be stepped."""
        counts = np.full(2, 4)
        if self.economy.stored_scenarios is not None:
            self.values(Noise((0, 0), Runs.from_today(counts), self.shape(today=True)), np.zeros(self.term))
            return
        shocks = np.zeros((self.outer_draws, 2), np.float32)
        runs = Runs(np.arange(2, dtype=np.uint32), shocks, 0 * counts, 0 * counts, counts)
        self.describe(shocks)
        self.values(
            Noise((0, 0), runs, self.shape(today=False), antithetic=True), np.full(self.term - 1, 0.5)
        )

    def today(self, paths: int) -> PathBlock:
        return PathBlock.today(self.business, self.economy, self.initial, paths)

    def first_year(self, shocks: Draws) -> ProjectedYear:
        """The real-world year, on a path for each column of shocks."""
        return self.today(shocks.shape[1]).step(np.ascontiguousarray(shocks), real_world=True)

    def describe(self, shocks: Draws) -> Description:
        year = self.first_year(shocks)
        drivers = {driver.name: values for driver, values in year.step.drivers().items()}
        if (fault := _first_fault(year)) is not None:
            where = ", ".join(f"{name} {values[fault[1]]:.6g}" for name, values in drivers.items())
            raise RunError(f"{fault[0]} in year 1 of the outer scenario with {where}")
        totals = self.business.state_totals(year.state)
        totals = {f"state_{name}" if name in drivers else name: values for name, values in totals.items()}
        return Description(year.known_own_funds(), drivers, totals)

    def origin(self, noise: Noise) -> PathBlock:
        """Where the noise's paths begin, rebuilt from their scenarios' shocks."""
        runs = noise.runs
        if runs.shocks is None:
            return self.today(noise.paths)
        scenarios = self.today(runs.counts.size)
        scenarios.step(np.ascontiguousarray(runs.shocks), real_world=True)
        return scenarios.picked(partial(_spread, counts=runs.counts, copies=2 if noise.antithetic else 1))

    def walk(self, noise: Noise, detail: bool = False, by_policy: bool = False) -> Iterator[ProjectedYear]:
        """Each risk-neutral year of the noise's paths."""
        return self.origin(noise).walk(noise, detail, by_policy)

    def values(self, noise: Noise, weights: Array) -> Array:
        if weights.size == 0:
            return np.zeros(noise.paths)
        if weights.size > noise.shape.years:
            return self._with_market_controls(noise, weights)
        block = self.origin(noise)
        state = block.state
        # The module's sum, with its terms gathered by year: each year's assets stand in two surprises. Only
        # on a path from today are the assets at its start a part of its value.
        starts_today = 1.0 if noise.runs.shocks is None else 0.0
        total: Array = state["assets"] * (starts_today - weights[0])
        for draws, (weight, following) in zip(noise, pairwise([*weights.tolist(), 0.0]), strict=True):
            flows = block.step(draws).flows
            terms = (weight - 1, flows.policyholders), (weight, flows.shareholders)
            _add_discounted(total, block.market, (*terms, (weight - following, state["assets"])))
        if not all(_is_finite(values) for values in (total, *state.values())):
            self._fail(noise)
        return total

    def _with_market_controls(self, noise: Noise, weights: Array) -> Array:
        rows = self.components(noise, market_controls=True)
        # Row by row, so that a path's digits do not depend on its place in a block, as they can in BLAS.
        for row, weight in zip(rows[1:], weights.tolist(), strict=True):
            if weight != 0:
                rows[0] += weight * row
        return np.array(rows[0])

    def components(self, noise: Noise, market_controls: bool = False) -> Array:
        block = self.origin(noise)
        state = block.state
        rows = np.zeros((noise.shape.years + 1, noise.paths))
        controls = MarketControls(block.market, noise, self.term) if market_controls else None
        held = state["assets"].copy()
        if noise.runs.shocks is None:
            rows[0] = held
        for surprise, year in zip(rows[1:], block.walk(noise), strict=True):
            flows, discount = year.flows, block.market.discount()
            rows[0] -= discount * flows.policyholders
            surprise[:] = discount * (state["assets"] + flows.policyholders + flows.shareholders) - held
            held = discount * state["assets"]
            if controls is not None:
                controls.observe(year.step)
        rows = rows if controls is None else np.vstack([rows, controls.rows])
        if not all(_is_finite(values) for values in (rows, *state.values())):
            self._fail(noise)
        return rows

    def _fail(self, noise: Noise) -> NoReturn:
        """Project a block again, watching every figure, to say where it first went wrong."""
        scenarios, paths = noise.counters()
        for year in self.walk(noise):
            if (fault := _first_fault(year)) is not None:
                column = fault[1] % paths.size
                start = "time zero" if noise.runs.shocks is None else f"outer scenario {scenarios[column]}"
                raise RunError(f"{fault[0]} in year {year.market.year} of path {paths[column]} from {start}")
        raise RunError("the discounted flows of a path add up to more than a floating-point number holds")


def _instant(economy: Economy) -> MarketYear:
    """The year of no length in which the economy's shocks strike."""
    return MarketYear(MarketStep(MarketState.today(economy, 1)))


def _first_fault(year: ProjectedYear) -> tuple[str, int] | None:
    """The first figure that is not finite, in words, and its path."""
    figures: dict[str, Array | float] = {
        **{f"the market's {driver.name}": values for driver, values in year.step.drivers().items()},
        "the discount factor": year.paths.discount(),
        **{f"the state's {name!r}": values for name, values in year.state.items()},
        "the flow to policyholders": year.flows.policyholders,
        "the flow to shareholders": year.flows.shareholders,
    }
    for name, figure in figures.items():
        values = np.atleast_1d(figure)
        if not _is_finite(values):
            place = tuple(np.argwhere(~np.isfinite(values))[0])
            return f"{name} is {'NaN' if np.isnan(values[place]) else 'infinite'}", int(place[-1])
    return None


def _is_finite(values: Array) -> bool:
    return _all_finite(for_kernel(values).reshape(-1))


@kernel
def _all_finite(values: Array) -> bool:
    faults = 0
    for i in range(values.size):
        faults += values[i] - values[i] != 0
    return faults == 0


def _add_discounted(total: Array, paths: MarketState, terms: tuple[tuple[float, Array | float], ...]) -> None:
    """Up to three weighted amounts. Most years of most valuations have nothing to add."""
    weights = [0.0, 0.0, 0.0]
    amounts: list[Array] = []
    for weight, amount in terms:
        if weight != 0 and (isinstance(amount, np.ndarray) or amount != 0):
            weights[len(amounts)] = weight
            amounts.append(over_paths(amount, total.size))
    if amounts:
        _add_products(total, paths.log_discount, tuple(weights), *(3 * amounts)[:3])


@interleaved_kernel
def _add_products(
    total: Array, log_discount: Array, weights: tuple[float, ...], first: Array, second: Array, third: Array
) -> None:
    for i in range(total.size):
        amount = weights[0] * first[i] + weights[1] * second[i] + weights[2] * third[i]
        total[i] += exp(log_discount[i]) * amount


def _spread(values: Array, counts: Indices, copies: int) -> Array:
    """Each scenario's values on each of its paths, and again for their mirror images."""
    rows = for_kernel(values).reshape(values.size // counts.size, counts.size)
    # NumPy asks for huge pages, which a large book's state needs, and Numba does not.
    spread = np.empty((rows.shape[0], copies * int(counts.sum())))
    _repeat(rows, counts, copies, spread)
    return spread.reshape(*values.shape[:-1], spread.shape[1])


@kernel
def _repeat(rows: Array, counts: Indices, copies: int, out: Array) -> None:
    for row in range(rows.shape[0]):
        start = 0
        for _ in range(copies):
            for run in range(counts.size):
                out[row, start : start + counts[run]] = rows[row, run]
                start += counts[run]
