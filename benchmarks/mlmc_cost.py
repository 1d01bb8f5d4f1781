"""How cost grows as error falls for nested and multilevel simulation, and what a multilevel run uses."""

import math
import tracemalloc

import numpy as np

from benchmarks.measure import share_in_kernels
from nestedscr.estimators.base import Target
from nestedscr.estimators.mlmc import Mlmc
from nestedscr.estimators.nested import Nested
from nestedscr.simulation.simulation import Simulation
from tests.cases import BASE, PUT
from tests.verify.figures import estimates, measured, within

SEEDS_BY_BUDGET = {2_000_000: 16, 8_000_000: 6, 32_000_000: 3, 128_000_000: 1, 512_000_000: 1}
METHODS = {
    "nested": (lambda budget: Nested(budget=budget), "3"),
    "multilevel": (lambda budget: Mlmc(budget=budget, first_inner=64), "2.5"),
    "adaptive": (lambda budget: Mlmc(budget=budget, first_inner=64, variant="adaptive"), "2, times log^2"),
}


def bench_cost_against_error():
    """A run's error is its own root of standard error^2 + bias^2. The true errors check those together."""
    model = PUT.projection()
    for name, (estimator, theory) in METHODS.items():
        errors, scores = [], []
        for budget, seeds in SEEDS_BY_BUDGET.items():
            runs = list(estimates(estimator(budget), model, seeds))
            reported = np.array([math.hypot(one.standard_error, one.bias) for one in runs])
            errors.append(np.sqrt(np.mean(reported**2)))
            scores += [(one.scr - PUT.scr) / error for one, error in zip(runs, reported, strict=True)]
            yield measured(f"put, {name}: error at {budget:,} paths", errors[-1])
        exponent = -1 / np.polyfit(np.log(list(SEEDS_BY_BUDGET)), np.log(errors), 1)[0]
        yield measured(f"put, {name}: cost grows as error^-x; in theory x = {theory}", exponent)
        yield within(f"put, {name}: true over reported error", np.sqrt(np.mean(np.square(scores))), 0.5, 1.5)


def bench_share_in_kernels():
    for name, case in (("put", PUT), ("base", BASE)):
        model = case.projection()
        Mlmc(budget=100_000).estimate(Simulation(model, 1), Target())
        for variant in ("antithetic", "adaptive"):
            share = share_in_kernels(Mlmc(budget=5e7, variant=variant), model)
            yield within(f"{name}, {variant}: share of time in path kernels", share, 0.7)


def bench_memory():
    model = PUT.projection(term=1)
    model.warm_up()
    tracemalloc.start()
    estimate = Mlmc(budget=3e7).estimate(Simulation(model, 1), Target())
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    yield within("scenarios on level 0", estimate.tables["levels"]["outer"][0], 2e7)
    yield within("peak of the arrays that it holds, MB", peak, high=100)
