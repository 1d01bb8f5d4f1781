"""Every method but `auto` on losses with jumps, caps, atoms and heavy tails: it covers, or else it warns."""

import math

import numpy as np

from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.estimators.base import Target
from nestedscr.estimators.lsmc import LeastSquares
from nestedscr.estimators.mlmc import Mlmc
from nestedscr.estimators.nested import Nested
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.sequential import Sequential
from nestedscr.simulation.pilot import make_plans
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from tests.awkward import AWKWARD
from tests.cases import BASE, PUT
from tests.verify.figures import measured, shared_folder, within

SEEDS = 40
METHODS = [
    *(method(budget=300_000) for method in (Nested, Screening, Sequential, Mlmc)),
    LeastSquares(outer=60_000, time_zero=25_000),
]
HARD = {
    "digital": (10, (10.48487, 11.1063, 0.027088)),
    "digital-30": (11, (11.24263, 11.2852, 0.019179)),
    "stoploss": (10, (10.05051, 10.1101, 0.029598)),
    "cliquet": (2, (2.84297, 2.84297, 0.497983)),
    "masslapse": (50, (53.07036, 65.018, 0.007400)),
    "term60slow": (100, (103.6524, 128.883, 0.005823)),
}
"""A threshold, and then the true SCR, expected shortfall and probability of that threshold."""


def outcomes(estimator, model, threshold, truths, seeds=SEEDS):
    """For each seed: whether each of the three intervals holds its true value, and whether the run warns."""
    rows = []
    for seed in range(1, seeds + 1):
        one = estimator.estimate(Simulation(model, seed), Target(thresholds=(threshold,)))
        (chance,) = one.exceedance
        intervals = [
            (one.ci_low, one.ci_high),
            (one.expected_shortfall_low, one.expected_shortfall_high),
            (chance.ci_low, chance.ci_high),
        ]
        covers = [low <= truth <= high for (low, high), truth in zip(intervals, truths, strict=True)]
        rows.append([*covers, bool(one.warnings)])
    return np.array(rows)


def _judged(cases, methods=METHODS):
    for estimator in methods:
        found = {name: outcomes(estimator, *case) for name, case in cases.items()}
        for name, rows in found.items():
            label = f"{name}, {estimator.method}: runs that hold the SCR or warn"
            yield within(label, np.mean(rows[:, 0] | rows[:, 3]), 0.9)
        shares = np.vstack(list(found.values())).mean(axis=0)
        for figure, share in zip(("SCR", "expected shortfall", "probability"), shares, strict=False):
            yield within(f"all cases, {estimator.method}: coverage of the {figure}", share, 0.85)
        yield measured(f"all cases, {estimator.method}: runs that warn", shares[3])


def _hard_case(name):
    config = load(RunConfig, shared_folder() / f"cases/hard/{name}.yaml", ()).config
    return Projection(config.market, config.business), *HARD[name]


def check_hard_cases():
    yield from _judged({name: _hard_case(name) for name in HARD})


def check_awkward_cases():
    yield from _judged({name: (case.model(), case.threshold, case.truth) for name, case in AWKWARD.items()})


def check_market_controls():
    """Under a heavy-tailed discount factor, the intervals hold with no help from warnings."""
    models = {"term60slow": _hard_case("term60slow")[0], "base": BASE.projection(), "put": PUT.projection()}
    for name, model in models.items():
        variances = make_plans(Simulation(model, 1), "market_controls", False).variances["time_zero"]
        for valuation in ("direct", "yearly_controls", "market_controls"):
            yield measured(f"{name}, {valuation}: deviation of a path", math.sqrt(variances[valuation]))
    nested = Nested(outer=6000, inner=4, time_zero=2000, valuation="market_controls")
    shares = outcomes(nested, *_hard_case("term60slow"), seeds=60).mean(axis=0)
    for figure, share in zip(("SCR", "expected shortfall", "probability"), shares, strict=False):
        yield within(f"term60slow, nested with market controls: coverage of the {figure}", share, 0.86)
