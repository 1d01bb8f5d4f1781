"""Full recalculations of a config's position, each of which is a step that a resumed run need not repeat."""

from collections.abc import Mapping
from functools import partial

from nestedscr.capital.rules import in_force_on
from nestedscr.cautions import first_of_each_kind
from nestedscr.config.plan import repeat_seed
from nestedscr.config.run_config import RunConfig
from nestedscr.errors import failing_as
from nestedscr.execution.executor import Executor
from nestedscr.execution.lanes import side_by_side
from nestedscr.what_if.recalculation import Figures, Recalculator
from nestedscr.what_if.situation import Situation
from nestedscr.workflows.progress import FIRST_LINE_SECONDS, duration
from nestedscr.workflows.steps import Clock, Steps

Case = tuple[Recalculator, Situation]


def rules_in_force(config: RunConfig) -> int | None:
    return None if config.valuation_date is None else in_force_on(config.valuation_date)


def recalculator_of(config: RunConfig, repeat: int = 0) -> Recalculator:
    seed = repeat_seed(config.seed, repeat)
    return Recalculator(config.leading_estimator, config.target, config.capital, rules_in_force(config), seed)


def recalculate_all(steps: Steps, purpose: str, cases: Mapping[str, Case]) -> dict[str, Figures]:
    """Side by side. The cases' labels are shown as progress, and lead their errors and warnings."""
    return _warned_of(steps, _side_by_side(steps, purpose, cases, 0))


def recalculate_after_first(
    steps: Steps, purpose: str, recalculator: Recalculator, situations: Mapping[str, Situation]
) -> dict[str, Figures]:
    """Likewise, but the others follow the first, which makes the changes from it precise."""
    (label, first), *others = situations.items()

    # The first's tasks are this outer step's, so a resumed run replays them and has its follower again.
    def recalculate(executor: Executor, clock: Clock) -> dict[str, Figures]:
        steps.progress.begin(label, 0.0, 1 / len(situations))
        with failing_as(label):
            figures, following = recalculator.lead(first, executor)
        if others and clock() >= FIRST_LINE_SECONDS:
            steps.progress.say(
                f"The {label} took {duration(clock())}. Each of {len(others)} more takes about as long."
            )
        cases = {name: (following, situation) for name, situation in others}
        return {label: figures} | _side_by_side(steps, purpose, cases, 1)

    return _warned_of(steps, steps.once(f"{purpose}-all", recalculate))


def _side_by_side(steps: Steps, purpose: str, cases: Mapping[str, Case], done: int) -> dict[str, Figures]:
    def recalculate(label: str, executor: Executor, _: Clock) -> Figures:
        recalculator, situation = cases[label]
        with failing_as(label):
            return recalculator(situation, executor)

    def step(number: int, label: str) -> Figures:
        steps.progress.begin(label, number / (done + len(cases)), (number + 1) / (done + len(cases)))
        return dict(steps.once(f"{purpose}-{number}", partial(recalculate, label)))

    found = side_by_side([partial(step, *each) for each in enumerate(cases, done)])
    return dict(zip(cases, found, strict=True))


def _warned_of(steps: Steps, found: dict[str, Figures]) -> dict[str, Figures]:
    warnings = ((label, warning) for label, figures in found.items() for warning in figures["warnings"])
    steps.writer.warn(*first_of_each_kind(warnings))
    return found
