"""What screening's test and sequential simulation's rounds cost beside their paths."""

import statistics

from benchmarks.measure import seconds, share_in_kernels
from nestedscr.estimators.base import Target
from nestedscr.estimators.losses import Losses, OwnFundsToday, value_scenarios
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.screening.elimination import screen
from nestedscr.estimators.sequential import Sequential
from nestedscr.simulation.pilot import make_plans
from nestedscr.simulation.simulation import Simulation
from tests.cases import BASE, PUT
from tests.verify.figures import measured, within


def _first_stage(outer, inner):
    simulation = Simulation(BASE.projection(), 1)
    plans, scenarios = make_plans(simulation, "direct", False), simulation.scenarios(outer, "outer")
    today = OwnFundsToday.value(simulation, 1000, plans.today)
    rest = value_scenarios(simulation, scenarios, inner, "inner", plans.inner)
    return Losses.of(today, simulation.model.discount, simulation.describe(scenarios).known, rest)


def bench_screening_test():
    """A short first stage is the hard case: pre-screening leaves nearly everything to the full test."""
    for outer, inner, limit in ((320_000, 150, 2), (320_000, 32, 2), (3_200_000, 32, 25)):
        losses, label = _first_stage(outer, inner), f"{outer:,} x {inner}"
        taken = seconds(lambda losses=losses: screen(losses, Target(confidence=0.9)))
        yield within(f"{label}: seconds for the screening test", taken, high=limit)
        screened = screen(losses, Target(confidence=0.9))
        yield measured(f"{label}: share that pre-screening drops", screened.prescreened / outer)
        yield measured(f"{label}: share dropped in all", 1 - screened.survived.mean())


def bench_share_in_kernels():
    """A process's first large run also waits for fresh pages, whose cost varies between machines."""
    for name, case in (("put", PUT), ("base", BASE)):
        model = case.projection()
        for method in (Sequential, Screening):
            method(budget=100_000).estimate(Simulation(model, 1), Target())
            estimator = method(budget=5e7)
            shares = [share_in_kernels(estimator, model) for _ in range(3)]
            label = f"{name}, {estimator.method}"
            yield within(f"{label}: share of time in path kernels", statistics.median(shares), 0.7)
            yield measured(f"{label}: the same in the first of those three runs", shares[0])
