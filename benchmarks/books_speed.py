"""Books of policies against plain NumPy, and how they scale.

A book of new business collapses to a few contracts, so the comparisons use books in force, in which every
policy has its own account. With dynamic lapses each of those also has its own state on every path.
"""

import csv
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from benchmarks.measure import estimator_seconds, in_turns, peak_megabytes, seconds
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.nested import Nested
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from tests.book_cases import (
    ANNUITY,
    SAVINGS,
    SAVINGS_MARKET,
    THESIS_MARKET,
    annuity_book,
    cohort_book,
    joined,
    noise_from_today,
)
from tests.plain_books import PlainAnnuity, PlainSavings
from tests.verify.figures import measured, within

STATIC = {"lapses": {"base": 0.04}}
DYNAMIC = {
    "lapses": {"base": 0.04, "slope": 1.5, "floor": 0.01, "cap": 0.1},
    "death": {"ratchet": True, "level": 1},
}
LAPSES = {"static lapses": STATIC, "dynamic lapses": DYNAMIC}
KINDS = LAPSES | {"dynamic, withdrawals": DYNAMIC | {"withdrawal": {"rate": 0.05}}}


def _annuities(size, options, longest=30):
    return ANNUITY | options | {"cash": 2e5 * size, "policies": annuity_book(size, True, longest)}


def _timer(business, block=None, paths=2048):
    """Gives the seconds for one path of the whole book."""
    model = joined(SAVINGS_MARKET, business)
    size = min(block or model.block, paths)
    noise, weights = noise_from_today(model, size), np.zeros(model.term)
    blocks = range(paths // size)
    return lambda: seconds(lambda: [model.values(noise, weights) for _ in blocks]) / (size * len(blocks))


def bench_against_numpy():
    """All policies run for 20 years, so that NumPy wastes nothing on those that have ended."""
    books = {
        f"annuities, {name}": (_annuities(1000, options), PlainAnnuity) for name, options in KINDS.items()
    }
    books["savings fund"] = (SAVINGS | {"policies": cohort_book(1000)}, PlainSavings)
    for label, (config, plain_class) in books.items():
        config = config | {"policies": [policy | {"term": 20} for policy in config["policies"]]}
        in_numpy = (_timer(plain_class(config), block, 256) for block in (16, 64, 256))
        tuned, *plain = in_turns(_timer(config), *in_numpy, rounds=5)
        yield measured(f"{label}: million policy steps a second", 1000 * 20 / tuned / 1e6)
        yield within(f"{label}: times as fast as plain NumPy", min(plain) / tuned, 4)


def bench_scaling():
    nested = Nested(outer=256, inner=2, time_zero=128)
    for label, options in KINDS.items():
        models = [joined(THESIS_MARKET, _annuities(size, options)) for size in (10_000, 100_000)]
        small, large = in_turns(*(partial(estimator_seconds, nested, model) for model in models), rounds=7)
        yield within(f"{label}: time for 100,000 annuities over 10,000", large / small, high=11)


def bench_memory():
    business = _annuities(10_000, DYNAMIC)
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "book.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, business["policies"][0])
            writer.writeheader()
            writer.writerows(business["policies"])
        config = Path(folder, "book.yaml")
        nested = {"method": "nested", "outer": 4000, "inner": 4, "time_zero": 2000}
        sections = {"business": business | {"policies": {"file": "book.csv"}}, "estimators": [nested]}
        config.write_text(yaml.safe_dump({"market": THESIS_MARKET, **sections}))
        peak = peak_megabytes(sys.executable, "-m", "nestedscr", "run", config, "--out", folder)
    yield within("10,000 annuities, dynamic lapses: peak memory of the command, MB", peak, high=1000)


def bench_auto():
    for label, options in LAPSES.items():
        model = joined(THESIS_MARKET, _annuities(10_000, options))
        taken = estimator_seconds(Auto(tolerance=0.0025), model, workers=2)
        yield within(f"10,000 annuities, {label}: seconds for auto at 0.25%, 2 threads", taken, high=60)


def bench_under_life_risks():
    """Mortality then differs between scenarios, but a pooled book must still not cost by its policies."""
    risks = {
        "deaths": {"model": "mortality_level", "lognormal": 0.1},
        "trend": {"model": "mortality_trend", "normal": 0.003},
    }

    def timer(size, market):
        model = joined(market, ANNUITY | STATIC | {"policies": annuity_book(size)})
        simulation, plan = Simulation(model, 1), Plan(np.zeros(model.term - 1))
        scenarios = simulation.scenarios(2048, "outer")
        model.warm_up()
        return lambda: seconds(lambda: simulation.value(scenarios, 32, "inner", plan))

    at_risk = SAVINGS_MARKET | {"risks": risks}
    plain, small, large = in_turns(
        timer(10_000, SAVINGS_MARKET), timer(10_000, at_risk), timer(100_000, at_risk)
    )
    yield measured("10,000 new annuities: time with mortality risks over that without", small / plain)
    yield within("with them, time for 100,000 policies over 10,000", large / small, high=2)
