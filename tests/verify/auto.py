"""`auto` against known SCRs: its error, its intervals, and its tolerance."""

import resource

import numpy as np

from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.base import Target
from nestedscr.estimators.nested import Nested
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from tests import cases
from tests.awkward import AWKWARD
from tests.cases import BASE, PUT, TARGET_BONUS
from tests.custom_risks import SHAPES, ManyRisks
from tests.puts import EDGE_OF_JUMPS, RARE_JUMPS
from tests.toys import MISLEADING, Island
from tests.verify.figures import agrees, coverage, covered_share, estimates, measured, shared_folder, within
from tests.verify.rough_losses import HARD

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
    yield coverage("Island", Auto(budget=1e5), Island(), Island().scr(), seeds=200, most=1)


def check_an_scr_in_a_gap():
    for budget in (100_000, 1_000_000):
        error, intervals = _runs(Auto(budget=budget), EDGE_OF_JUMPS, 50)
        label = f"put at the edge of its jumps, {budget:,} paths"
        yield measured(f"{label}: error of 50 seeds", error)
        yield within(f"{label}: coverage", covered_share(intervals, EDGE_OF_JUMPS.scr), 0.9)


def check_tolerance():
    for name, case, tolerance in (("base", BASE, 0.0025), ("base", BASE, 0.0003), ("put", PUT, 0.0001)):
        error, intervals = _runs(Auto(tolerance=tolerance), case, 100)
        label = f"{name}, to {tolerance:.2%}"
        yield within(
            f"{label}: error of 100 seeds over the tolerance", error / case.scr / tolerance, high=1.2
        )
        yield measured(f"{label}: coverage", covered_share(intervals, case.scr, case.error))


def check_smooth_losses_rarely_warn():
    runs = list(estimates(Auto(budget=1e6), BASE.projection(), 100))
    covered = covered_share(((one.ci_low, one.ci_high) for one in runs), BASE.scr, BASE.error)
    yield within("base, a million paths: coverage of 100 seeds", covered, 0.91, 0.99)
    yield within(
        "base, a million paths: runs that warn", np.mean([bool(one.warnings) for one in runs]), high=0.019
    )


def _shared_case(name, *overrides):
    config = load(RunConfig, shared_folder() / f"cases/{name}.yaml", overrides).config
    return Projection(config.market, config.business)


def _three_intervals(name, model, threshold, truths, budget, seeds, widest):
    """The coverage of the SCR, the expected shortfall and a threshold's probability, and the SCR's width."""
    intervals = []
    for seed in range(1, seeds + 1):
        one = Auto(budget=budget).estimate(Simulation(model, seed), Target(thresholds=(threshold,)))
        (chance,) = one.exceedance
        shortfall = one.expected_shortfall_low, one.expected_shortfall_high
        intervals.append([(one.ci_low, one.ci_high), shortfall, (chance.ci_low, chance.ci_high)])
    label, by_figure = f"{name}, {budget:,} paths", np.swapaxes(intervals, 0, 1)
    for figure, found, truth in zip(("SCR", "shortfall", "probability"), by_figure, truths, strict=True):
        yield within(f"{label}: {figure} covered in {seeds} seeds", covered_share(found, truth), 0.91)
    yield within(
        f"{label}: median width over the SCR", np.median(np.diff(by_figure[0])) / truths[0], high=widest
    )


def check_hard_cases():
    for name, (threshold, truths) in HARD.items():
        yield from _three_intervals(name, _shared_case(f"hard/{name}"), threshold, truths, 100_000, 200, 0.25)


def check_hard_cases_on_a_million_paths():
    for name, (threshold, truths) in HARD.items():
        yield from _three_intervals(
            name, _shared_case(f"hard/{name}"), threshold, truths, 1_000_000, 100, 0.1
        )


def check_awkward_cases():
    for name, case in AWKWARD.items():
        # No valuation tames its inner paths, so only an interval of several times the SCR is true.
        widest = np.inf if name == "heavy paths" else 0.25
        yield from _three_intervals(name, case.model(), case.threshold, case.truth, 100_000, 100, widest)


def check_volatile_savings_fund():
    for volatility, scr, error in (("70%", 22.61, 0.03), ("100%", 27.59, 0.04)):
        model = _shared_case("savings-fund", f"market.equity.volatility={volatility}")
        runs, label = list(estimates(Auto(budget=1e5), model, 100)), f"equity volatility of {volatility}"
        covered = covered_share(((one.ci_low, one.ci_high) for one in runs), scr, error)
        yield within(f"{label}: coverage of 100 seeds", covered, 0.91)
        direct = Auto(budget=1e6, valuation="direct").estimate(Simulation(model, 0), Target())
        own_funds = np.array([one.own_funds for one in runs])
        errors = own_funds.std(ddof=1) / 10, direct.own_funds_standard_error
        yield agrees(
            f"{label}: own funds against the direct valuation", own_funds.mean(), direct.own_funds, *errors
        )


def _many_risks(risks, most_error):
    for shape in SHAPES:
        business = ManyRisks(shape=shape, risks=risks)
        runs, scr = estimates(Auto(budget=1e5), business.projection(), 200), business.scr()
        found, label = (
            np.array([(one.scr, one.ci_low, one.ci_high) for one in runs]),
            f"{risks} risks, {shape}",
        )
        error = 100 * np.sqrt(np.mean((found[:, 0] / scr - 1) ** 2))
        yield within(f"{label}: error of 200 seeds, % of the SCR", error, high=most_error)
        yield within(f"{label}: coverage", covered_share(found[:, 1:], scr), 0.91, 0.99)
    yield within(
        f"{risks} risks: peak memory, MB",
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        high=1000,
    )


def check_thirty_risks():
    yield from _many_risks(30, 0.25)


def check_a_hundred_risks():
    yield from _many_risks(100, 0.5)


def check_insurer():
    model = _shared_case("insurer")
    simulation = Simulation(model, 1)
    estimate = Auto(tolerance=0.005).estimate(simulation, Target())
    yield within("insurer: paths to 0.5%", simulation.paths, high=300_000)
    yield agrees("insurer: SCR", estimate.scr, 67.90, estimate.standard_error, 0.10)
    yield coverage("insurer, 20,000 paths", Auto(budget=20_000), model, 67.90, 0.10, seeds=100, most=1)
