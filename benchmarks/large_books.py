"""`auto` to 0.25% on large books, which it groups, against smaller books and against no grouping.

Each run has a process of its own and one thread. Its CPU time starts once the book has been read from its
file, and its peak memory includes the reading.
"""

import csv
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from nestedscr.estimators.auto import Auto
from nestedscr.estimators.base import Target
from nestedscr.simulation.simulation import Simulation
from tests.book_cases import THESIS_MARKET, joined, noise_from_today
from tests.fund_cases import MARKET
from tests.large_books import annuities, with_profits
from tests.verify.figures import measured, within

TOLERANCE = 0.0025
_TIMED_PATHS = 256


def _from_file(business, folder):
    path = Path(folder, "book.csv")
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, business["policies"][0])
        writer.writeheader()
        writer.writerows(business["policies"])
    return business | {"policies": {"file": path}}


def _run(market, make, size):
    joined(market, make(4)).warm_up()
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        model = joined(market, _from_file(make(size), folder))
        simulation, start = Simulation(model, 1), time.process_time()
        estimate = Auto(tolerance=TOLERANCE).estimate(simulation, Target())
        seconds = time.process_time() - start
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

        # The full book alone would take minutes. It needs at least the paths of a first attempt.
        start = time.process_time()
        model.values(noise_from_today(model, _TIMED_PATHS), np.zeros(model.term))
        path_seconds = (time.process_time() - start) / _TIMED_PATHS
    least_paths = Auto(tolerance=0.2).workload(model, lambda _: None).paths
    return seconds, megabytes, estimate.standard_error / estimate.scr, least_paths * path_seconds


def _compared(noun, market, make, sizes, most):
    found = []
    for size in sizes:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            seconds, megabytes, error, ungrouped = pool.submit(_run, market, make, size).result()
        found.append(seconds)
        yield measured(f"{size:,} {noun}: CPU seconds", seconds)
        yield within(f"{size:,} {noun}: standard error over the SCR", error, high=TOLERANCE)
        yield within(f"{size:,} {noun}: peak memory, MB", megabytes, high=1000)
    yield within(f"{sizes[1]:,} {noun}: time over that of {sizes[0]:,}", found[1] / found[0], high=most)
    yield within(f"{sizes[1]:,} {noun}: time over the least without groups", seconds / ungrouped, high=0.2)


def bench_annuities():
    yield from _compared("dynamic annuities", THESIS_MARKET, annuities, (10_000, 100_000), 2)


def bench_with_profits():
    yield from _compared("cohorts", MARKET, with_profits, (1000, 50_000), 3)
