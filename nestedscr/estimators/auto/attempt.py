"""One whole estimate within a number of paths. Each step has random numbers of its own."""

import math
from dataclasses import dataclass

from nestedscr.estimators.auto.design import Design, design
from nestedscr.estimators.auto.distribution import LossDistribution
from nestedscr.estimators.auto.figures import BlurEffect, Reading, read_quantile
from nestedscr.estimators.auto.outer import RankedScenarios, aimed, widened
from nestedscr.estimators.auto.sampling import final_sample
from nestedscr.estimators.auto.screening import screen
from nestedscr.estimators.auto.training import TrainedProxy, train_proxy
from nestedscr.estimators.base import Target
from nestedscr.estimators.intervals import Error, combined
from nestedscr.estimators.sizes import power_of_two
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.sobol import MAX_POINTS
from nestedscr.simulation.simulation import TODAYS_SCRAMBLINGS, Simulation
from nestedscr.simulation.tuning import Tuned, best_plan
from nestedscr.simulation.valuation import Valuation

_TUNING_SHARE, _MOST_TUNING_PATHS = 0.03, 400_000
"""For time zero, and as much again for the inner paths."""
_TUNING_SCENARIOS = 256
_LEAST_TIME_ZERO_SHARE, _MOST_TIME_ZERO_SHARE = 0.08, 0.5
"""Of the paths that the pilots leave. The bounds guard against a wrong forecast of either error."""
_LEAST_SIZE = 1e-3
"""Of the balance sheet."""
_LEAST_OUTER, _AMPLE_OUTER, _MOST_OUTER = 2**16, 2**18, 2**21
"""The outer set takes no paths, only time. It has half as many scenarios as the budget has paths, or up to
the second number if its error calls for them."""
_MOST_OUTER_DRAWS = 2**25
"""The outer set's draws then take 134 MB, however many risks there are."""


@dataclass(frozen=True)
class PathOptions:
    """What the config says of inner and time-zero paths. Without a valuation, a pilot chooses one."""

    valuation: Valuation | None
    antithetic: bool
    sobol: bool


@dataclass(frozen=True)
class Attempt:
    todays_values: Array
    """Independent estimates of own funds today."""
    quantile: Reading
    blur: BlurEffect
    distribution: LossDistribution
    trained: TrainedProxy
    design: Design
    tuned: dict[str, Tuned]
    paths: dict[str, int]
    stream: str

    @property
    def own_funds(self) -> float:
        return float(self.todays_values.mean())

    @property
    def own_funds_error(self) -> Error:
        values = self.todays_values
        return Error(float((values - values[0]).std(ddof=1)) / math.sqrt(values.size), values.size - 1)

    @property
    def scr(self) -> float:
        return self.own_funds + self.quantile.value

    @property
    def size(self) -> float:
        """What a precision is a share of: the SCR, unless that is near 0."""
        return max(abs(self.scr), _LEAST_SIZE * max(self.trained.balance_sheet, abs(self.own_funds)), 1e-50)

    @property
    def errors(self) -> dict[str, Error]:
        return {"time_zero": self.own_funds_error, **self.quantile.errors}

    @property
    def standard_error(self) -> float:
        return combined(self.errors.values()).size


def outer_scenarios(budget: int, outer_draws: int, wanted: float = _AMPLE_OUTER) -> int:
    """The size of the outer set, which is the most scenarios that an attempt holds at once."""
    count = max(budget / 2, min(wanted, _AMPLE_OUTER))
    return power_of_two(min(count, _MOST_OUTER_DRAWS / outer_draws), _LEAST_OUTER, _MOST_OUTER)


def attempt(
    simulation: Simulation, options: PathOptions, target: Target, budget: int, stream: str
) -> Attempt:
    """The steps are numbered as in the package's docstring."""
    limit, paths = simulation.paths + budget, dict[str, int]()

    def left() -> int:
        return limit - simulation.paths

    def book_paths_to(stage: str) -> None:
        paths[stage] = budget - left() - sum(paths.values())

    # Steps 1 to 3.
    tuned = _tune(simulation, options, target.level, budget, f"{stream}/tuning")
    plan, time_zero = tuned["inner"].plan, tuned["time_zero"]
    book_paths_to("tuning")
    trained = train_proxy(simulation, plan, target.level, budget, f"{stream}/proxy")
    book_paths_to("proxy")
    scramblings, points = _time_zero_size(time_zero, trained, left())
    today = simulation.value_today_in_parts(scramblings, points, f"{stream}/time_zero", time_zero.plan)
    book_paths_to("time_zero")

    # Steps 4 to 6.
    designed, thresholds = design(trained, left()), [each - float(today.mean()) for each in target.thresholds]
    outer = _outer_set(simulation, trained, designed, budget, f"{stream}/outer")
    screened = screen(simulation, plan, outer, trained, designed, thresholds, f"{stream}/screening")
    book_paths_to("screening")
    final = final_sample(simulation, plan, outer, screened, designed, thresholds, left(), f"{stream}/final")
    book_paths_to("validation")

    # Step 7.
    distribution = LossDistribution(outer, screened, final)
    quantile, effect = read_quantile(distribution, target.level, target.confidence, designed.bandwidth)
    return Attempt(today, quantile, effect, distribution, trained, designed, tuned, paths, stream)


def _outer_set(
    simulation: Simulation, trained: TrainedProxy, designed: Design, budget: int, stream: str
) -> RankedScenarios:
    """Large enough for its error to stay below the final sample's, if it falls as the root of its size."""
    ranked = trained.ranked_scenarios
    wanted = ranked.losses.size * (ranked.quantile_error / (designed.error or 1e-100)) ** 2
    count = outer_scenarios(budget, simulation.model.outer_draws, wanted)
    scatter = math.hypot(trained.misfit.near_quantile, designed.noise)
    return aimed(simulation, ranked, trained.proxy, count, stream, scatter, trained.missed_tail_losses)


def _tune(
    simulation: Simulation, options: PathOptions, level: float, budget: int, stream: str
) -> dict[str, Tuned]:
    paths = min(int(_TUNING_SHARE * budget), _MOST_TUNING_PATHS)
    choices = options.valuation, options.antithetic, options.sobol
    scenarios, _ = widened(simulation, _TUNING_SCENARIOS, level, f"{stream}/outer")
    return {
        "time_zero": best_plan(
            simulation, paths, f"{stream}/time_zero", None, *choices, market_controls=True
        ),
        "inner": best_plan(simulation, paths, f"{stream}/inner", scenarios, *choices, market_controls=True),
    }


def _time_zero_size(today: Tuned, trained: TrainedProxy, left: int) -> tuple[int, int]:
    """Scramblings, and paths in each. Time zero's share of the paths follows its share of the error."""
    variance = today.variance
    if today.plan.directions is not None:
        # Its scramblings will be longer than the pilot's, and gain half as fast as those of inner paths.
        growth = max(min(left / 4 / TODAYS_SCRAMBLINGS, MAX_POINTS) / today.points, 1)
        variance /= growth ** ((trained.noise.decay - 1) / 2)
    todays_error, tail_error = math.sqrt(variance / left), design(trained, left).error
    share = todays_error / (todays_error + tail_error) if todays_error > 0 else 0.0
    paths = left * min(max(share, _LEAST_TIME_ZERO_SHARE), _MOST_TIME_ZERO_SHARE)
    points = power_of_two(paths / TODAYS_SCRAMBLINGS, today.plan.pair, MAX_POINTS)
    return max(int(paths // points), TODAYS_SCRAMBLINGS), points
