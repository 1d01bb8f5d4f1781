"""Multilevel Monte Carlo against the reference values, the theory's rates, and its own intervals."""

import numpy as np
from scipy.stats import norm

from nestedscr.estimators.mlmc import Mlmc
from nestedscr.estimators.mlmc.ladder import Ladder
from nestedscr.estimators.mlmc.sampler import OuterBatch, Sampler
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan
from tests.cases import BASE, PUT, PUT_200
from tests.verify.figures import agrees, coverage, estimates, measured, within

VARIANTS = {
    "geometric": {"variant": "geometric"},
    "antithetic": {"variant": "antithetic"},
    "adaptive": {"variant": "adaptive"},
    "weighted": {"weighted": True},
}


def check_cases():
    cases = {"put": (PUT, 5e7), "put struck at 200": (PUT_200, 5e7), "base": (BASE, 2e7)}
    for name, (case, budget) in cases.items():
        for variant, keys in VARIANTS.items():
            (one,) = estimates(Mlmc(budget=budget, **keys), case.projection(), 1)
            label = f"{name}, {variant}: SCR less bias"
            yield agrees(label, one.scr - one.bias, case.scr, one.standard_error, case.error)


def check_tolerance():
    estimator = Mlmc(tolerance=0.005, variant="adaptive", sampling="sobol")
    (one,) = estimates(estimator, BASE.projection(), 1)
    yield agrees(
        "base, to 0.5% on Sobol' points: SCR less bias", one.scr - one.bias, BASE.scr, one.standard_error
    )
    yield within("its standard error over the SCR", one.standard_error / one.scr, high=0.005)


def _level_variance(ladder, level, count=12_000):
    """On the put, whose loss falls with one shock: a grid over the shocks where terms can differ from 0."""
    simulation = Simulation(PUT.projection(), 1)
    shocks, step = np.linspace(-4.0, -1.0, count, retstep=True)
    scenarios = Scenarios.from_shocks(shocks[None])
    outer = OuterBatch(scenarios, simulation.describe(scenarios), f"level {level}")
    threshold = PUT.scr - PUT.own_funds
    terms = Sampler(simulation, Plan(np.zeros(4)), 1).terms(outer, ladder, level, threshold, 25.0**2)
    coarse = np.add.reduceat(
        terms.group_losses > threshold, np.cumsum(terms.groups) - terms.groups, dtype=float
    )
    values, weights = (
        terms.signs * ((terms.losses > threshold) - coarse / terms.groups),
        norm.pdf(shocks) * step,
    )
    return weights @ values**2 - (weights @ values) ** 2


def check_variance_rates():
    for variant, theory, last in (("geometric", 0.5, 6), ("antithetic", 0.5, 6), ("adaptive", 1.0, 5)):
        levels = range(1, last + 1)
        variances = [_level_variance(Ladder(variant, 64), level) for level in levels]
        rate = -np.polyfit(levels, np.log2(variances), 1)[0]
        yield within(
            f"put, {variant}: rate at which level variances fall", rate, theory - 0.15, theory + 0.15
        )
        yield measured(f"put, {variant}: variance of level {last}", variances[-1])


def check_coverage_on_the_put():
    for variant, keys in VARIANTS.items():
        yield coverage(f"put, {variant}", Mlmc(budget=1.5e6, **keys), PUT.projection(), PUT.scr, PUT.error)


def check_coverage_on_the_base_case():
    for variant, keys in VARIANTS.items():
        yield coverage(f"base, {variant}", Mlmc(budget=1e6, **keys), BASE.projection(), BASE.scr, BASE.error)
