"""The whole `capital` section, under both rule sets and on one thread."""

import time

from benchmarks.measure import seconds
from nestedscr.capital.assessment import assess
from nestedscr.capital.section import Capital
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.estimators.auto.estimator import Auto
from nestedscr.execution.executor import Threads
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from tests import book_cases
from tests.capital_cases import MARKET, MIXED_BOOK
from tests.verify.figures import measured, shared_folder, within

_MATERIAL = 0.01


def _timed(market, business):
    """The seconds, and the largest relative error of a charge of at least 1% of the SCR."""
    model, capital, found = book_cases.joined(market, business), Capital(rules=(2016, 2027)), []
    model.warm_up()
    taken = seconds(
        lambda: found.extend(assess(capital, model.economy.market, model.business, 1, Threads(1)).records())
    )
    return taken, max(
        row["standard_error"] / row["charge"]
        for position in found
        for row in position["charges"].values()
        if (row["charge"] or 0) >= _MATERIAL * position["scr"]
    )


def bench_section():
    thesis, annuity = book_cases.THESIS_MARKET, book_cases.ANNUITY
    large = annuity | {"cash": 2e9, "lapses": {"base": 0.04}, "policies": book_cases.annuity_book(10_000)}
    cases = {
        "the thesis's contract": (thesis, annuity, 10),
        "a mixed book of 4 policies": (MARKET, MIXED_BOOK, 10),
        "the savings fund": (book_cases.SAVINGS_MARKET, book_cases.SAVINGS, None),
        "10,000 annuities": (thesis, large, None),
    }
    for name, (market, business, most) in cases.items():
        taken, error = _timed(market, business)
        yield within(f"{name}: seconds", taken, high=most) if most else measured(f"{name}: seconds", taken)
        yield within(f"{name}: largest relative error of a material charge", error, high=0.01)


def bench_insurer():
    """Both rule sets to 0.5% of each charge, against `auto` to 0.25%, in CPU time."""
    config = load(RunConfig, shared_folder() / "cases/insurer.yaml", ()).config
    model = Projection(config.market, config.business)
    assess(Capital(rules=2016, max_paths=128), config.market, config.business, 1, Threads(1))
    Auto(budget=20_000).estimate(Simulation(model, 1, Threads(1)), config.target)
    start = time.process_time()
    Auto(tolerance=0.0025).estimate(Simulation(model, config.seed, Threads(1)), config.target)
    middle = time.process_time()
    assessment = assess(Capital(rules=(2016, 2027)), config.market, config.business, config.seed, Threads(1))
    rows = [row for position in assessment.records() for row in position["charges"].values() if row["charge"]]
    section = time.process_time() - middle
    yield measured("the insurer: seconds of auto", middle - start)
    yield measured("the insurer: paths of the section", assessment.paths)
    yield within("the insurer: the section's time over auto's", section / (middle - start), high=3)
    errors = [
        max(row["standard_error"] / row["charge"], row["gross_standard_error"] / row["gross"]) for row in rows
    ]
    yield within("the insurer: largest relative error of a charge", max(errors), high=0.005)
