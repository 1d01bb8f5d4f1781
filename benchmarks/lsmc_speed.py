"""Where least-squares Monte Carlo spends its time, and what selection costs there and in `proxy`."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import peak_megabytes, share_in_kernels
from nestedscr.estimators.base import Target
from nestedscr.estimators.lsmc import LeastSquares
from nestedscr.simulation.simulation import Simulation
from nestedscr.store.stored import load_run
from tests.cases import BASE, PUT
from tests.proxy_files import files_of, write_csv
from tests.running import run_folders, write_config
from tests.verify.figures import measured, within


def bench_share_in_kernels():
    """The regression's cost follows the scenarios, so its share depends on how the paths are split."""
    for name, case in (("put", PUT), ("base", BASE)):
        model = case.projection()
        LeastSquares(outer=2000, time_zero=2000).estimate(Simulation(model, 1), Target())
        for outer, inner in ((320_000, 148), (1_000_000, 47)):
            estimator = LeastSquares(outer=outer, inner=inner, time_zero=1_500_000)
            label = f"{name}, {outer:,} x {inner}: share of time in path kernels"
            share = share_in_kernels(estimator, model)
            yield within(label, share, 0.7) if outer < 1_000_000 else measured(label, share)


def _whole_command(label, folder, command, config, most_seconds):
    path, start = write_config(folder, config | {"report": False}), time.perf_counter()
    peak = peak_megabytes(sys.executable, "-m", "nestedscr", command, path, "--out", folder / "runs")
    yield within(f"{label}: seconds, start-up included", time.perf_counter() - start, high=most_seconds)
    yield within(f"{label}: peak memory, MB", peak, high=1000)


def bench_selection_on_a_million_scenarios():
    estimator = {"method": "lsmc", "outer": 1_000_000, "time_zero": 1_500_000}
    config = {"market": BASE.market, "business": BASE.business, "estimators": [estimator]}
    with TemporaryDirectory() as folder:
        yield from _whole_command("base, 1,000,000 x 1", Path(folder), "run", config, 10)


def bench_selection_on_15_factors():
    """The function is no polynomial and the noise is small, so that selection runs to its limit of terms."""
    generator, keys = np.random.default_rng(1), {"scenario": np.arange(30_000)}
    factors = generator.uniform(-1, 1, (15, 30_000))
    first, second = generator.standard_normal((2, 15)) @ factors
    values = np.logaddexp(first, second) + 0.05 * generator.standard_normal(30_000)
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_csv(folder / "fitting_scenarios.csv", keys | {f"x{at}": row for at, row in enumerate(factors)})
        write_csv(folder / "fitting_results.csv", keys | {"own_funds": values})
        yield from _whole_command("proxy, 30,000 x 15 factors", folder, "proxy", files_of("fitting"), 30)
        fitting = load_run(run_folders(folder / "runs")[0]).figures("proxy")["fitting"]
        yield measured("terms selected", fitting["terms"])
