"""The `monitor` section of a run: full recalculations under market moves, and the proxies fitted to them."""

from nestedscr.config.run_config import RunConfig
from nestedscr.what_if.monitoring import fitted_proxies
from nestedscr.what_if.situation import Situation
from nestedscr.workflows.recalculating import recalculate_all, recalculator_of
from nestedscr.workflows.steps import Steps


def store_monitor_proxies(config: RunConfig, steps: Steps) -> None:
    """Fitting points share the run's random numbers, which makes the position smooth in the moves."""
    if (section := config.monitor) is None:
        return
    base = Situation(config.market, config.business)
    ranges = section.ranges_for(base)
    moves = section.moves(ranges, config.seed)
    fitting = len(moves) - section.validation_points
    cases = {"monitor, today": (recalculator_of(config), base)}
    for number, each in enumerate(moves, 1):
        cases[f"monitor, point {number}"] = (
            recalculator_of(config, max(number - fitting, 0)),
            base.after(each),
        )
    today, *found = recalculate_all(steps, "monitor", cases).values()
    proxies = fitted_proxies(base, ranges, today, moves, found, section.validation_points)
    steps.writer.write_figures("monitor_proxies", proxies)
