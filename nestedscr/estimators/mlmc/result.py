"""The estimate, tables and warnings of a finished multilevel run."""

import math

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.estimators.base import Estimate, Table, Target
from nestedscr.estimators.intervals import (
    LEAST_TAIL_SCENARIOS,
    Error,
    amount,
    bias_warnings,
    checked_interval,
    flat_tail_warnings,
    interval,
    shortfall_interval,
    uneven_tail_warnings,
)
from nestedscr.estimators.mlmc.bounds import loss_band, shortfall_bounds
from nestedscr.estimators.mlmc.rounds import MultilevelRun
from nestedscr.estimators.scenario_table import scenario_table

_MOST_NOISE_SHARE = 1 / 8
"""Of the loss's variance. With more noise on the finest level, the bias no longer falls as 1 / paths."""


def tail_scenarios(run: MultilevelRun) -> float:
    """How many exactly valued scenarios beyond the quantile the levels are worth."""
    return run.reading.equivalent_scenarios * min(run.level, 1 - run.level)


def summarise(run: MultilevelRun, target: Target, remedy: str) -> Estimate:
    reading, today, unit = run.reading, run.today, run.sampler.unit
    scr, standard_error, bias = run.scr, run.standard_error, reading.bias
    # The bias is read from the same levels, so the corrected figure is a sum of them with other weights.
    corrected = reading.error(reading.weights - reading.bias_weights)
    plain = reading.error(reading.weights)
    errors = [
        Error(max(corrected.size, plain.size), corrected.freedom),
        today.error,
        Error(reading.bias_error),
        Error(reading.grid_error),
    ]
    ordinary, band = interval(scr, bias, errors, target.confidence), loss_band(run, target.confidence)
    low, high = checked_interval(ordinary, band.at(target.level), scr, bias, standard_error)
    # In a thin tail, sampling error can make the levels' sum negative beyond the SCR.
    shortfall = scr + max(reading.excess, 0) / (1 - target.level)
    lowest, highest, shortfall_error, shortfall_bias = shortfall_bounds(run, target.confidence)
    shortfall_low, shortfall_high = shortfall_interval(shortfall, (lowest, highest), (low, high))
    first, finest = run.ladder.first * unit, run.ladder.finest(reading.levels - 1) * unit
    details = {
        "variant": run.ladder.variant,
        "weighted": run.ladder.weighted,
        "levels": reading.levels,
        "first_inner": first,
        "finest_inner": finest,
        "outer": int(reading.scenarios.sum()),
        "time_zero": today.paths,
        "time_zero_path_deviation": today.error.size * math.sqrt(today.paths),
        "density": reading.density,
        "rounds": run.count,
        "expected_shortfall_error": shortfall_error,
        "expected_shortfall_bias": shortfall_bias,
    }
    notes: dict[str, int | str] = {
        "Levels": reading.levels,
        "Inner paths": f"{first:,} to {finest:,}",
        "Outer scenarios": int(reading.scenarios.sum()),
    }
    warnings = bias_warnings(bias, standard_error, remedy) + _warnings(run, remedy)
    return Estimate(
        scr=scr,
        standard_error=standard_error,
        bias=bias,
        ci_low=low,
        ci_high=high,
        expected_shortfall=shortfall,
        expected_shortfall_low=shortfall_low,
        expected_shortfall_high=shortfall_high,
        exceedance=band.exceedance(target, today.own_funds),
        own_funds=today.own_funds,
        own_funds_standard_error=today.error.size,
        details=details,
        tables={"levels": _level_table(run), "scenarios": _scenario_table(run)},
        notes={"Multilevel": notes},
        warnings=tuple(warnings + uneven_tail_warnings(ordinary, (low, high))),
    )


def _warnings(run: MultilevelRun, remedy: str) -> list[Caution]:
    warnings = []
    if (tail := tail_scenarios(run)) < LEAST_TAIL_SCENARIOS:
        warnings.append(
            Caution(
                "thin_tail",
                f"Counted in exactly valued scenarios, the levels put only {math.floor(tail)} in the tail, "
                f"too few to trust the error bar. {remedy}",
            )
        )
    noise, spread = run.finest_noise, min(run.reading.slope, run.pilot.spread)
    warnings += flat_tail_warnings(spread, run.today.own_funds)
    if noise**2 > _MOST_NOISE_SHARE * spread**2 and noise > run.pilot.grid.scale / 1000:
        warnings.append(
            Caution(
                "noisy_losses",
                f"Even the finest level's inner noise, {amount(noise)}, is large beside the spread of the "
                f"loss, so the bias may be understated. {remedy}",
            )
        )
    return warnings


def _level_table(run: MultilevelRun) -> Table:
    reading, tallies = run.reading, run.tallies
    numbers = range(reading.levels)
    return {
        "level": np.array(numbers),
        "inner": np.array([run.ladder.finest(number) for number in numbers]) * run.sampler.unit,
        "outer": np.array([tally.scenarios for tally in tallies]),
        "paths": np.array([tally.paths for tally in tallies]),
        "cost": reading.costs,
        "weight": reading.weights,
        "mean": reading.means,
        "variance": reading.measured_variances,
        "floored_variance": reading.variances,
        "kurtosis": reading.kurtoses,
    }


def _scenario_table(run: MultilevelRun) -> Table:
    parts = [
        (scenario_table(one.outer.scenarios, one.outer.description, loss=one.losses), one)
        for one in run.shown
    ]
    table = {
        name: np.concatenate([part[name][: one.losses.size] for part, one in parts]) for name in parts[0][0]
    }
    numbers = np.arange(table["loss"].size, dtype=np.uint32)
    return table | {"scenario": numbers, "loss": run.today.own_funds + table["loss"]}
