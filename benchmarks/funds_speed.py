"""A with-profit fund against plain NumPy, and how it scales with its cohorts and its bonds.

Every cohort has a guarantee of its own and runs to the end, so NumPy wastes nothing on those that have ended.
"""

import csv
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

import nestedscr
from benchmarks.measure import in_turns, peak_megabytes, seconds
from tests.book_cases import joined, noise_from_today
from tests.fund_cases import (
    ASSETS,
    MARKET,
    NON_PROFIT,
    WITH_PROFITS,
    random_bonds,
    random_cohorts,
    today_of,
    with_assets,
)
from tests.plain_funds import PlainWithProfits
from tests.verify.figures import measured, shared_folder, within

TERM = 20


def _fund(cohorts, bonds):
    random = np.random.default_rng(1)
    holdings = [*random_bonds(random, bonds, 830), *ASSETS["holdings"][5:]]
    policies = [cohort | {"term": TERM} for cohort in random_cohorts(random, cohorts, 950)]
    return with_assets(WITH_PROFITS, holdings=holdings) | {"term": TERM, "policies": policies}


def _timer(fund):
    """Gives the seconds for one path, in a block of the size that a run takes."""
    model = joined(MARKET, fund)
    noise, weights = noise_from_today(model, model.block), np.zeros(model.term)
    model.warm_up()
    return lambda: seconds(lambda: model.values(noise, weights)) / model.block


def _plain_timer(fund, paths):
    """The plain fund steps beside ours, to see the same market, and only its own steps are timed."""
    model = joined(MARKET, fund)

    def timer():
        plain, taken = PlainWithProfits(fund, today_of(model), paths), 0.0
        for year in model.walk(noise_from_today(model, paths)):
            start = time.perf_counter()
            plain.step(year.market)
            taken += time.perf_counter() - start
        return taken / paths

    return timer


def bench_fund_against_numpy():
    fund = _fund(1000, 1000)
    tuned, *plain = in_turns(_timer(fund), *(_plain_timer(fund, paths) for paths in (16, 64, 256)), rounds=5)
    yield measured("1,000 cohorts and 1,000 bonds: million policy steps a second", 1000 * TERM / tuned / 1e6)
    yield within("1,000 cohorts and 1,000 bonds: times as fast as plain NumPy", min(plain) / tuned, 5)


def bench_fund_scaling():
    sizes = ((1000, 1000), (1000, 10_000), (10_000, 1000), (100, 1000))
    usual, more_bonds, more_cohorts, fewer_cohorts = in_turns(
        *(_timer(_fund(*size)) for size in sizes), rounds=9
    )
    yield within("time for 10,000 bonds over 1,000", more_bonds / usual, high=1.2)
    yield within("time for 10,000 cohorts over 1,000", more_cohorts / usual, high=11)
    yield within("time for 1,000 cohorts over 100", usual / fewer_cohorts, high=11)


def _written(folder, name, rows):
    with Path(folder, name).open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return {"file": name}


def bench_large_company():
    """The whole command, from files to the report, with the allocation."""
    fund = _fund(1000, 1000)
    with tempfile.TemporaryDirectory() as folder:
        bonds, others = fund["assets"]["holdings"][:1000], fund["assets"]["holdings"][1000:]
        fund = with_assets(fund, holdings=[_written(folder, "bonds.csv", bonds), *others])
        fund["policies"] = _written(folder, "cohorts.csv", fund["policies"])
        business = {"model": "company", "funds": {"savings": fund, "protection": NON_PROFIT}}
        keys = {"seed": 1, "market": MARKET, "business": business}
        config = Path(folder, "company.yaml")
        config.write_text(yaml.safe_dump(keys | {"estimators": [{"method": "auto", "tolerance": 0.005}]}))
        start = time.perf_counter()
        peak = peak_megabytes(sys.executable, "-m", "nestedscr", "run", config, "--out", folder)
        taken = time.perf_counter() - start
    yield within("1,000 cohorts and 1,000 bonds: peak memory of the command, MB", peak, high=1000)
    yield within("1,000 cohorts and 1,000 bonds: seconds to 0.5% with the allocation", taken, high=60)


def bench_insurer():
    config, overrides = (
        shared_folder() / "cases/insurer.yaml",
        {"estimators": [{"method": "auto", "tolerance": 0.005}]},
    )
    with tempfile.TemporaryDirectory() as folder:
        taken = seconds(lambda: nestedscr.run(config, folder, overrides=overrides))
    yield within("the reference insurer: seconds to 0.5% with the allocation", taken, high=60)
