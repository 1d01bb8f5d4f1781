"""One whole estimate within a number of paths."""

import math
from dataclasses import dataclass, replace

from nestedscr.estimators.auto.correction import Corrected, correct
from nestedscr.estimators.auto.learning import Learnt, learn, power_of_two
from nestedscr.estimators.auto.outer import Ranked, aimed, widened
from nestedscr.estimators.auto.validation import Design, FreshSample, design, validate
from nestedscr.estimators.intervals import Error, combined
from nestedscr.numerics.sobol import MAX_POINTS
from nestedscr.simulation.simulation import TODAYS_SCRAMBLINGS, Simulation
from nestedscr.simulation.tuning import Tuned, best_plan
from nestedscr.simulation.valuation import Valuation

_TUNING_SHARE = 0.03
_MOST_TUNING = 400_000
_LEARNING_SHARE = 0.2
_MOST_OUTER = 2**21


@dataclass(frozen=True)
class Options:
    level: float
    valuation: Valuation | None
    antithetic: bool
    sobol: bool


@dataclass(frozen=True)
class Attempt:
    own_funds: float
    errors: dict[str, Error]
    corrected: Corrected
    tuned: dict[str, Tuned]
    learnt: Learnt
    design: Design
    outer: Ranked
    sample: FreshSample
    paths: dict[str, int]

    @property
    def scr(self) -> float:
        return self.own_funds + self.corrected.quantile

    @property
    def standard_error(self) -> float:
        return combined(self.errors.values()).size


def attempt(simulation: Simulation, options: Options, budget: int, stream: str) -> Attempt:
    limit, paths = simulation.paths + budget, dict[str, int]()

    def spent(stage: str) -> int:
        """Book the paths since the last stage, and return those that are left."""
        paths[stage] = budget - (limit - simulation.paths) - sum(paths.values())
        return limit - simulation.paths

    most = min(int(_TUNING_SHARE * budget), _MOST_TUNING)
    choices = options.valuation, options.antithetic, options.sobol
    scenarios, _ = widened(simulation, 256, options.level, f"{stream}/tuning/outer")
    today = best_plan(simulation, most, f"{stream}/tuning/time_zero", None, *choices)
    inner = best_plan(simulation, most, f"{stream}/tuning/inner", scenarios, *choices)
    spent("tuning")
    learnt = learn(simulation, inner.plan, options.level, int(_LEARNING_SHARE * budget), f"{stream}/proxy")
    left = spent("proxy")

    scramblings, points = _time_zero_size(today, learnt, left)
    own_funds = simulation.value_today(
        scramblings * points, f"{stream}/time_zero", replace(today.plan, scramblings=scramblings)
    )
    left = spent("time_zero")

    chosen = design(learnt, left)
    count = power_of_two(budget / 2, 2**15, _MOST_OUTER)
    outer = aimed(simulation, learnt.scouts, learnt.guide, count, chosen.blur, f"{stream}/outer")
    sample = validate(simulation, outer, learnt, chosen, inner.plan, left, f"{stream}/validation")
    spent("validation")
    corrected = correct(outer, sample, chosen.bandwidth)
    errors = {"time_zero": Error.of_mean(own_funds), **corrected.errors}
    tuned = {"time_zero": today, "inner": inner}
    return Attempt(float(own_funds.mean[0]), errors, corrected, tuned, learnt, chosen, outer, sample, paths)


def _time_zero_size(today: Tuned, learnt: Learnt, left: int) -> tuple[int, int]:
    """Scramblings, and paths in each. Time zero's share of the paths follows its share of the error."""
    gain = 1.0
    if today.plan.directions is not None:
        gain = max(min(left / 4 / TODAYS_SCRAMBLINGS, MAX_POINTS) / today.points, 1) ** (
            (learnt.decay - 1) / 2
        )
    here, there = math.sqrt(today.variance / gain / left), design(learnt, left).error
    paths = left * min(max(here / (here + there), 0.08), 0.5) if here > 0 else left * 0.08
    points = power_of_two(paths / TODAYS_SCRAMBLINGS, today.plan.pair, MAX_POINTS)
    return max(int(paths // points), TODAYS_SCRAMBLINGS), points
