"""An attempt as a result: the figures, where the error comes from, and where the paths went."""

import math

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.estimators.auto.attempt import Attempt
from nestedscr.estimators.base import Estimate, Notes, Table, Target
from nestedscr.estimators.intervals import Error, bias_warnings, combined, flat_tail_warnings, interval
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.simulation import Simulation

_SHOWN_SCENARIOS = 2**14
_POOR = 0.25
"""A proxy is poor when it errs by this share of the distance over which the tail's probability falls by e."""
_LEAST_VARIED = 0.25
_SOURCES = {"time_zero": "time zero", "outer": "outer scenarios", "inner": "inner paths", "proxy": "proxy"}
_STAGES = {
    "tuning": "choosing the valuation",
    "proxy": "fitting the proxy",
    "time_zero": "time zero",
    "validation": "fresh paths in the tail",
    "other_attempts": "other attempts",
}


def account(
    simulation: Simulation, result: Attempt, target: Target, other_paths: int, warnings: list[str]
) -> Estimate:
    corrected, standard_error = result.corrected, result.standard_error
    bias = corrected.smoothing_bias
    low, high = _interval(result, target.confidence)
    paths = result.paths | ({"other_attempts": other_paths} if other_paths else {})
    is_poor = _is_poor(result)
    if is_poor:
        warnings = [
            *warnings,
            Caution(
                "poor_proxy",
                "The proxy fits the tail poorly, so the fresh paths were spread over a wider band of "
                "scenarios. If the loss jumps near the SCR, the interval may miss it.",
            ),
        ]
    if _rests_on_few_paths(result):
        warnings = [
            *warnings,
            Caution(
                "rare_inner_paths",
                "Near the SCR the value comes from rare inner paths, of which too few were seen to trust "
                "the error bar. Use a larger budget.",
            ),
        ]
    if corrected.unseen > ROUNDING * result.learnt.size:
        warnings = [
            *warnings,
            Caution(
                "poor_proxy",
                "Few scenarios lie near the SCR, and inner noise hides them behind the many that lie "
                "close by, so the SCR rests on the proxy and is only rough. Use a larger budget.",
            ),
        ]
    if standard_error > ROUNDING * result.learnt.size:
        warnings = warnings + bias_warnings(
            bias, standard_error, "The loss jumps near the SCR; use more paths."
        )
    spread = max(result.outer.slope, sum(corrected.sampled))
    warnings = warnings + flat_tail_warnings(spread, result.own_funds)
    terms = len(result.learnt.guide.fit.proxy.terms) - 1
    details = {
        "errors": {source: error.size for source, error in result.errors.items()},
        "paths": paths,
        "expected_shortfall_error": math.hypot(corrected.shortfall_error, result.errors["time_zero"].size),
        "valuation": {where: tuned.valuation for where, tuned in result.tuned.items()},
        "directions": {where: tuned.directions for where, tuned in result.tuned.items()},
        "variances": {where: tuned.variances for where, tuned in result.tuned.items()},
        "outer": len(result.outer.scenarios),
        "validation_outer": int(result.sample.places.size),
        "validation_inner": int(result.sample.paths.max()),
        "bandwidth": corrected.bandwidth,
        "terms": terms,
        "compressed": {name: list(pair) for name, pair in result.learnt.guide.compressions.items()},
        "proxy_scr": result.scr - corrected.correction,
        "proxy_error": corrected.misfit,
        "proxy_is_poor": is_poor,
        "correction": corrected.correction,
        "noise_bias_removed": corrected.noise_bias,
    }
    notes: Notes = {
        "Standard error from": {_SOURCES[source]: error.size for source, error in result.errors.items()},
        "Paths": {_STAGES[stage]: count for stage, count in paths.items()},
        "Choices": {
            "inner valuation": result.tuned["inner"].valuation,
            "proxy terms": terms,
            "correction to the proxy": corrected.correction,
        },
    }
    shortfall = result.own_funds + corrected.shortfall
    figures = result.scr, standard_error, bias, low, high, shortfall, result.own_funds
    return Estimate(*figures, details, _tables(simulation, result), notes, tuple(warnings))


def _interval(result: Attempt, confidence: float) -> tuple[float, float]:
    """Each end adds the sampling error on its own side to the errors that have no side."""
    corrected = result.corrected
    whole = combined([*result.errors.values(), Error(corrected.smoothing_error)])
    even = math.sqrt(max(whole.size**2 - (sum(corrected.sampled) / 2) ** 2, 0))
    (low, _), (_, high) = (
        interval(
            result.scr, corrected.smoothing_bias, [Error(math.hypot(even, side), whole.freedom)], confidence
        )
        for side in corrected.sampled
    )
    return low, high


def _is_poor(result: Attempt) -> bool:
    outer, misfit = result.outer, result.corrected.misfit
    is_loose = misfit > max(_POOR * outer.tail_scale(), result.learnt.noise(result.design.inner))
    return bool(is_loose and misfit > ROUNDING * result.learnt.size) or result.learnt.is_wary


def _rests_on_few_paths(result: Attempt) -> bool:
    """Whether the pilot's paths varied, but nearly all fresh scenarios saw one value on every path."""
    sample, least = result.sample, (1e-12 * result.learnt.size) ** 2
    varied = np.count_nonzero(sample.variances[sample.paths == sample.paths[0]] > least)
    has_noise = varied > 0 or result.tuned["inner"].variance > least
    return bool(has_noise and varied < _LEAST_VARIED * np.count_nonzero(sample.paths == sample.paths[0]))


def _tables(simulation: Simulation, result: Attempt) -> dict[str, Table]:
    """`scenarios` are equally likely ones with the proxy's loss, which show the whole distribution."""
    guide, sample = result.learnt.guide, result.sample
    shown = simulation.sobol_scenarios(_SHOWN_SCENARIOS, "auto/shown")
    description = simulation.describe(shown)
    # The proxy is fitted to the tail, and may run wild among the very largest gains.
    losses = result.own_funds + np.maximum(guide.losses(description), result.learnt.least_loss)
    checked = result.outer.scenarios[sample.places]
    return {
        "scenarios": scenario_table(shown, description, loss=losses),
        "validation": scenario_table(
            checked,
            simulation.describe(checked),
            proxy_loss=result.own_funds + result.outer.losses[sample.places],
            loss=result.own_funds + sample.losses,
            loss_standard_error=sample.variances**0.5,
            paths=sample.paths,
            weight=sample.weights,
        ),
        "coefficients": guide.fit.terms_table(),
    }
