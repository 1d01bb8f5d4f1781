"""The rounds of sequential simulation: which scenarios get more paths, and what is known so far."""

import numpy as np

from nestedscr.estimators.base import Table, Target
from nestedscr.estimators.losses import Losses, value_scenarios
from nestedscr.estimators.quantiles import largest, quantile_rank
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.kernels import kernel
from nestedscr.numerics.moments import Moments
from nestedscr.parameters import MAX_PATHS_PER_SCENARIO
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan

_ROUNDS = 14
"""Enough for a scenario at the quantile to reach thousands of times its first paths."""
_POOLED_FREEDOM = 20.0
"""The pooled variance counts for as much as this many of a scenario's own draws."""
_LEAST_POOLED_SCENARIOS = 50
THRESHOLDS_SHARE = 0.4
"""Of each round's paths, where the config has thresholds. The SCR keeps the larger part."""

# A float's exponent and its first six binary digits sort margins from 1 to 2^64 into bins about 1% wide.
_BITS_OF_ONE = 0x3FF0_0000_0000_0000
_BIN_SHIFT = 46
_BINS = 4096


class DoublingRounds:
    """A draw is a path, or an antithetic pair. `known_losses` leave out what the inner paths value."""

    def __init__(
        self, simulation: Simulation, scenarios: Scenarios, plan: Plan, known_losses: Array, target: Target
    ) -> None:
        self.simulation, self.scenarios, self.plan = simulation, scenarios, plan
        self.known_losses, self.target = known_losses, target
        self.rest = Moments.empty(len(scenarios))
        self.values = known_losses
        """Each scenario's loss so far."""

    def run(self, first: int, draws: int) -> Table:
        """Give each scenario `first` draws, and spend `draws` in all. Returns a row for each round."""
        self.rest = value_scenarios(
            self.simulation, self.scenarios, first * self.plan.pair, "inner", self.plan
        )
        self.values = self._losses(self.known_losses, self.rest.mean)
        spent = first * len(self.scenarios)
        rows = []
        for total in np.geomspace(spent, draws, _ROUNDS + 1)[1:]:
            quantile, pooled = self._quantile_and_pooled_variance()
            if pooled == 0:
                break
            allowed, doubled, added = min(round(total), draws) - spent, 0, 0
            if self.target.thresholds:
                doubled, added = self._double_near(self.target.thresholds, pooled, THRESHOLDS_SHARE * allowed)
            more_doubled, more_added = self._double_near((quantile,), pooled, allowed - added)
            spent += added + more_added
            rows.append((quantile, doubled + more_doubled, (added + more_added) * self.plan.pair))
        quantiles, scenarios, paths = np.array(rows).reshape(-1, 3).T
        return {
            "round": np.arange(1, len(rows) + 1),
            "quantile": quantiles,
            "scenarios": scenarios.astype(np.int64),
            "paths": paths.astype(np.int64),
        }

    def paths(self) -> Indices:
        return self.rest.units.astype(np.int64) * self.plan.pair

    def losses(self) -> Losses:
        """With each variance shrunk towards the pooled one."""
        rest = self.rest
        _, pooled = self._quantile_and_pooled_variance()
        shrunk = (rest.squares + _POOLED_FREEDOM * pooled) / (rest.freedom + _POOLED_FREEDOM)
        return Losses(self.values, self.simulation.model.discount**2 * shrunk / rest.units, rest.freedom)

    def _losses(self, known: Array, rest: Array) -> Array:
        return known + one_year_loss(0.0, self.simulation.model.discount, rest)

    def _quantile_and_pooled_variance(self) -> tuple[float, float]:
        """The quantile, and one draw's variance pooled around it: only there can noise move the SCR."""
        count, rank = self.values.size, quantile_rank(self.target.level, self.values.size)
        reach = max(min(rank, count - rank), _LEAST_POOLED_SCENARIOS)
        from_top = count + 1 - np.array([max(rank - reach, 1), rank, min(rank + reach, count)])
        top = largest(self.values, from_top[0])
        losses = self.values[top]
        low, quantile, high = np.partition(losses, -from_top)[-from_top]
        near = self.rest[top[(losses >= low) & (losses <= high)]]
        pool = near if near.squares.any() else self.rest
        return float(quantile), float(pool.squares.sum() / pool.freedom.sum())

    def _double_near(self, amounts: tuple[float, ...], pooled: float, draws: float) -> tuple[int, int]:
        """Double the paths of the scenarios whose side of any of these losses is most in doubt.

        Returns how many scenarios that was, and how many of the `draws` it took.
        """
        margins = np.full(self.values.size, np.inf)
        for amount in amounts:
            _lower_margins(margins, self.values, amount, self.rest.units, self.rest.squares, pooled)
        most_draws = MAX_PATHS_PER_SCENARIO / 2 / self.plan.pair
        chosen = least_margins(margins, self.rest.units, float(draws), most_draws)
        units = self.rest.units[chosen]
        paths = units.astype(np.int64) * self.plan.pair
        more = value_scenarios(self.simulation, self.scenarios[chosen], paths, "inner", self.plan, paths)
        self.rest.absorb_at(chosen, more)
        self.values[chosen] = self._losses(self.known_losses[chosen], self.rest.mean[chosen])
        return chosen.size, int(units.sum())


@kernel
def _lower_margins(
    margins: Array, losses: Array, amount: float, units: Array, squares: Array, pooled: float
) -> None:
    """To the square of draws x distance from the amount / deviation, up to a factor that all share."""
    for i in range(losses.size):
        variance = (squares[i] + _POOLED_FREEDOM * pooled) / (units[i] - 1 + _POOLED_FREEDOM)
        # No distance is known to better than its standard error. Otherwise the scenario at the quantile
        # itself would be doubled in every round.
        margins[i] = min(margins[i], max((units[i] * (losses[i] - amount)) ** 2 / variance, units[i]))


@kernel
def least_margins(margins: Array, costs: Array, draws: float, dearest: float) -> Indices:
    """The scenarios of least margin, to within 1%, that `draws` pays for. Margins are at least 1.

    Sorting would cost more than the paths. A float's leading bits are its logarithm, and serve as a bin.
    """
    bits = margins.view(np.int64)
    totals = np.zeros(_BINS)
    for i in range(bits.size):
        if costs[i] <= dearest:
            totals[min((bits[i] - _BITS_OF_ONE) >> _BIN_SHIFT, _BINS - 1)] += costs[i]
    last = 0
    while last < _BINS and totals[last] <= draws:
        draws -= totals[last]
        last += 1
    chosen, count = np.empty(bits.size, np.int64), 0
    for i in range(bits.size):
        place = min((bits[i] - _BITS_OF_ONE) >> _BIN_SHIFT, _BINS - 1)
        is_chosen = (costs[i] <= dearest) & (place < last)
        if place == last and costs[i] <= min(draws, dearest):
            draws, is_chosen = draws - costs[i], True
        # Written for every scenario, as the processor could not predict which are chosen.
        chosen[count] = i
        count += is_chosen
    return chosen[:count]
