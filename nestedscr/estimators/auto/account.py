"""An attempt as a result: the figures, where the error comes from, and where the paths went."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.estimators.auto.attempt import Attempt
from nestedscr.estimators.auto.figures import read_exceedance, read_shortfall
from nestedscr.estimators.base import Estimate, Table, Target
from nestedscr.estimators.intervals import amount, combined, flat_tail_warnings, shortfall_interval
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.simulation import Simulation

_SHOWN_SCENARIOS = 2**14
_SECTIONS = 16
"""Time zero and the outer set have at least as many scramblings."""
_HEAVY_TAIL, _UNDERSTATED = 100, 0.8
"""Controls that cut the variance by the first factor have cancelled a heavy tail. The interval then grows by
so many standard errors of the paths, which brings a 60-year guarantee's coverage up to its confidence."""
_WIDE = 0.1
"""An interval wider than this share of the SCR is of little use, and the run says what would narrow it."""
_LEAST_VARIED = 30
"""Scenarios whose paths must differ for the inner noise to count as measured."""
_SOURCES = {"time_zero": "time zero", "outer": "outer scenarios", "inner": "inner paths", "proxy": "proxy"}
_STAGES = {
    "tuning": "choosing the valuation",
    "proxy": "fitting the proxy",
    "time_zero": "time zero",
    "screening": "screening scenarios",
    "validation": "fresh paths in the tail",
    "other_attempts": "other attempts",
}


def account(
    simulation: Simulation, result: Attempt, target: Target, other_paths: int, warnings: Sequence[Caution]
) -> Estimate:
    today = result.own_funds, result.own_funds_error, target.confidence
    low, high = result.quantile.interval(*today)
    low, high = low - _heavy_tail_allowance(result), high + _heavy_tail_allowance(result)
    shortfall = read_shortfall(
        result.distribution, target.level, target.confidence, result.quantile, result.blur
    )
    expected_shortfall = max(result.own_funds + shortfall.value, result.scr)
    shortfall_low, shortfall_high = shortfall_interval(
        expected_shortfall, shortfall.interval(*today), (low, high)
    )
    paths = result.paths | ({"other_attempts": other_paths} if other_paths else {})
    details: dict[str, Any] = _details(result) | {
        "paths": paths,
        "expected_shortfall_error": math.hypot(
            shortfall.errors["sampling"].size,
            result.own_funds_error.size,
            max(shortfall.allowance) / 2 * result.blur.roughness,
        ),
        "expected_shortfall_bias": 0.0,
    }
    notes: dict[str, Mapping[str, float | int | str]] = {
        "Standard error from": {_SOURCES[source]: error.size for source, error in result.errors.items()},
        "Paths": {_STAGES[stage]: count for stage, count in paths.items()},
        "Choices": {
            "inner valuation": result.tuned["inner"].valuation,
            "proxy terms": details["terms"],
            "correction to the proxy": details["correction"],
        },
    }
    return Estimate(
        scr=result.scr,
        standard_error=result.standard_error,
        bias=result.quantile.bias,
        ci_low=low,
        ci_high=high,
        expected_shortfall=expected_shortfall,
        own_funds=result.own_funds,
        own_funds_standard_error=result.own_funds_error.size,
        sections=_sections(result),
        details=details,
        tables=_tables(simulation, result),
        notes=notes,
        warnings=(*warnings, *_warnings(result, high - low)),
        expected_shortfall_low=shortfall_low,
        expected_shortfall_high=shortfall_high,
        exceedance=tuple(
            read_exceedance(result.distribution, threshold, *today, result.design.bandwidth)
            for threshold in target.thresholds
        ),
    )


def _heavy_tail_allowance(result: Attempt) -> float:
    """What the market controls leave of a heavy tail is still heavy, and a run usually understates its
    error."""
    inner = result.tuned["inner"]
    if (
        inner.valuation != "market_controls"
        or inner.variances.get("direct", 0) < _HEAVY_TAIL * inner.variance
    ):
        return 0.0
    return _UNDERSTATED * math.hypot(result.errors["inner"].size, result.own_funds_error.size)


def _details(result: Attempt) -> dict[str, Any]:
    distribution, trained = result.distribution, result.trained
    outer, quantile, bandwidth = distribution.outer, result.quantile.value, result.blur.bandwidth
    return {
        "errors": {source: error.size for source, error in result.errors.items()},
        "valuation": {where: tuned.valuation for where, tuned in result.tuned.items()},
        "directions": {where: tuned.directions for where, tuned in result.tuned.items()},
        "variances": {where: tuned.variances for where, tuned in result.tuned.items()},
        "outer": len(outer.scenarios),
        "screened_outer": distribution.screened_losses.size,
        "validation_outer": distribution.final.places.size,
        "validation_inner": distribution.final.paths,
        "bandwidth": bandwidth,
        "roughness": result.blur.roughness,
        "terms": len(trained.proxy.fit.proxy.terms) - 1,
        "compressed": {name: list(pair) for name, pair in trained.proxy.inputs.compressions.items()},
        "proxy_scr": result.own_funds + outer.quantile(),
        "proxy_error": _proxy_error(result),
        "proxy_is_poor": trained.is_poor,
        "correction": quantile - outer.quantile(),
        "noise_bias_removed": distribution.blurred_quantile(
            1 - outer.level, quantile, bandwidth, result.blur.size
        )
        - quantile,
    }


def _sections(result: Attempt) -> Array | None:
    """The SCR's error in independent parts, each of which rests on the same random numbers in a like run.

    An allowance for a rough distribution has no such parts.
    """
    found = result.distribution.probability(result.quantile.value, result.blur.bandwidth)
    if result.blur.roughness > 0.5 or found.error.size == 0:
        return None
    per_probability = combined(result.quantile.errors.values()).size / found.error.size
    today = (result.todays_values - result.own_funds) / result.todays_values.size
    sections = np.zeros(_SECTIONS)
    for terms in (found.outer_terms, found.screened_terms, found.final_terms):
        sections += per_probability * np.bincount(np.arange(terms.size) % _SECTIONS, terms, _SECTIONS)
    sections += np.bincount(np.arange(today.size) % _SECTIONS, today, _SECTIONS)
    return np.asarray(_SECTIONS * (sections - sections.mean()))


def _nearest_half(result: Attempt) -> Indices:
    """Of the final sample, to the SCR."""
    losses = result.distribution.final.screened_losses
    return np.argsort(np.abs(losses - result.quantile.value))[: losses.size // 2 + 1]


def _proxy_error(result: Attempt) -> float:
    """The deviation of fresh losses near the SCR from the proxy's, beyond their noise."""
    final = result.distribution.final
    squares = (final.losses - result.distribution.outer.losses[final.places]) ** 2 - final.noise**2
    return math.sqrt(max(squares[_nearest_half(result)].mean(), 0))


def _warnings(result: Attempt, width: float) -> list[Caution]:
    warnings = flat_tail_warnings(float(np.ptp(result.distribution.final.losses)), result.own_funds)
    if _rests_on_rare_paths(result):
        warnings.append(
            Caution(
                "rare_inner_paths",
                "Near the SCR the value comes from rare inner paths, of which too few were seen to trust the "
                "error bar. Use a larger budget.",
            )
        )
    if width > _WIDE * result.size:
        # Sampling error, and the allowance for inner noise, both fall as the root of the paths or faster.
        budget = sum(result.paths.values()) * (2 * width / (_WIDE * result.size)) ** 2
        cause = "The loss has an atom, a cap or a gap near the SCR. " if result.blur.roughness > 0.5 else ""
        warnings.append(
            Caution(
                "wide_interval",
                f"The SCR's interval is {amount(width)} wide, so the SCR is only rough. {cause}"
                f"About {amount(budget, 1)} paths should narrow it to {_WIDE / 2:.0%} of the SCR.",
            )
        )
    return warnings


def _rests_on_rare_paths(result: Attempt) -> bool:
    """Whether paths can differ, but nearly all scenarios near the SCR saw one value on all of
    theirs."""
    trained, final, nearest = result.trained, result.distribution.final, _nearest_half(result)
    noise, least = np.abs(final.noise[nearest]), ROUNDING * trained.balance_sheet
    is_varied = noise > least
    # A rare path lifts a loss by about its own noise. Beyond a jump, the loss lies much further off than
    # that.
    is_lifted = is_varied & (np.abs(final.losses[nearest] - result.quantile.value) < 3 * noise)
    has_noise = is_lifted.any() or (trained.noise.on(1) > least and not trained.is_poor)
    return bool(has_noise and is_varied.sum() < min(_LEAST_VARIED, noise.size / 4))


def _tables(simulation: Simulation, result: Attempt) -> dict[str, Table]:
    """`scenarios` are equally likely ones with the proxy's loss, which show the whole distribution."""
    proxy, outer, final = result.trained.proxy, result.distribution.outer, result.distribution.final
    shown = simulation.sobol_scenarios(_SHOWN_SCENARIOS, "auto/shown")
    description = simulation.describe(shown)
    # The proxy is fitted to the tail, and may run wild among the very largest gains.
    losses = result.own_funds + np.maximum(proxy.losses(description), result.trained.wide.losses.min())
    checked = outer.scenarios[final.places]
    return {
        "scenarios": scenario_table(shown, description, loss=losses),
        "validation": scenario_table(
            checked,
            simulation.describe(checked),
            proxy_loss=result.own_funds + outer.losses[final.places],
            screened_loss=result.own_funds + final.screened_losses,
            loss=result.own_funds + final.losses,
            loss_standard_error=np.abs(final.noise),
            paths=np.full(final.places.size, final.paths),
            weight=final.weights,
        ),
        "coefficients": proxy.fit.terms_table(),
    }
