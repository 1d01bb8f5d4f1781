"""`auto` against known SCRs: its error, its intervals, and its tolerance."""

import numpy as np

from nestedscr.estimators.auto import Auto
from nestedscr.estimators.nested import Nested
from tests import cases
from tests.cases import BASE, PUT, TARGET_BONUS
from tests.puts import EDGE_OF_JUMPS, RARE_JUMPS
from tests.toys import MISLEADING, Island
from tests.verify.figures import coverage, covered_share, estimates, measured, shared_folder, within

CASES = {
    "base": BASE,
    "base at 99%": cases.BASE_99,
    "target bonus": TARGET_BONUS,
    "low rates": cases.LOW_RATES,
    "low rates, target bonus": cases.LOW_RATES_TARGET,
    "put": PUT,
    "put struck at 200": cases.PUT_200,
}


def _runs(estimator, case, seeds):
    """The root mean squared error, and the intervals."""
    runs = estimates(estimator, case.projection(), seeds, case.level)
    figures = np.array([(one.scr, one.ci_low, one.ci_high) for one in runs])
    return np.sqrt(np.mean((figures[:, 0] - case.scr) ** 2)), figures[:, 1:]


def check_error():
    for budget, seeds, most in ((100_000, 100, 2.2), (1_000_000, 100, 0.5), (10_000_000, 20, 0.5)):
        error, _ = _runs(Auto(budget=budget), BASE, seeds)
        yield within(f"base, {budget:,} paths: root mean squared error of {seeds} seeds", error, high=most)


def _against_nested(name, case):
    ours, nested = (_runs(method(budget=1e6), case, 20)[0] for method in (Auto, Nested))
    yield measured(f"{name}: error at a million paths, 20 seeds", ours)
    yield within(f"{name}: over that of nested simulation", ours / nested, high=0.2)


def check_against_nested():
    for name, case in CASES.items():
        yield from _against_nested(name, case)


def check_against_nested_on_eiopas_curve():
    yield from _against_nested("EIOPA 2025", cases.eiopa_2025(shared_folder()))


def check_coverage():
    chosen = {"base": BASE, "target bonus": TARGET_BONUS, "put": PUT, "jumps": RARE_JUMPS}
    for name, case in chosen.items():
        yield coverage(f"{name}, 100,000 paths", Auto(budget=1e5), case.projection(), case.scr, case.error)


def check_misleading_toys():
    for toy in MISLEADING:
        yield coverage(type(toy).__name__, Auto(budget=1e5), toy, toy.scr(), seeds=200, most=1)
    for budget in (100_000, 1_000_000):
        intervals = ((one.ci_low, one.ci_high) for one in estimates(Auto(budget=budget), Island(), 50))
        yield measured(
            f"Island, {budget:,} paths: coverage of 50 seeds", covered_share(intervals, Island().scr())
        )


def check_an_scr_in_a_gap():
    for budget in (100_000, 1_000_000):
        error, intervals = _runs(Auto(budget=budget), EDGE_OF_JUMPS, 50)
        label = f"put at the edge of its jumps, {budget:,} paths"
        yield measured(f"{label}: error of 50 seeds", error)
        yield measured(f"{label}: coverage", covered_share(intervals, EDGE_OF_JUMPS.scr))


def check_tolerance():
    for name, case, tolerance in (("base", BASE, 0.0025), ("base", BASE, 0.0003), ("put", PUT, 0.0001)):
        error, intervals = _runs(Auto(tolerance=tolerance), case, 100)
        label = f"{name}, to {tolerance:.2%}"
        yield within(
            f"{label}: error of 100 seeds over the tolerance", error / case.scr / tolerance, high=1.2
        )
        yield measured(f"{label}: coverage", covered_share(intervals, case.scr, case.error))
