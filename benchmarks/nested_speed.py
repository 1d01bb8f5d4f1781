"""The tuned path against plain NumPy on the base case, and how it scales."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import yaml

from benchmarks import baseline
from benchmarks.measure import estimator_seconds, in_turns, peak_megabytes, seconds
from nestedscr.estimators.nested import Nested
from tests.cases import BASE
from tests.verify.figures import agrees, measured, within

SIZES = {"outer": 320_000, "inner": 300, "time_zero": 1_500_000}


def bench_against_numpy():
    model, results = BASE.projection(), []
    plain, *times = in_turns(
        lambda: seconds(lambda: results.append(baseline.nested_scr(**SIZES, discount=model.discount))),
        *(partial(estimator_seconds, Nested(**SIZES), model, workers) for workers in (1, 2)),
    )
    yield agrees("plain NumPy: SCR, against the published mean", results[0], 1249.3, 15.8**0.5)
    yield measured("plain NumPy: seconds for 97.5 million paths", plain)
    for workers, least, tuned in zip((1, 2), (6, 10), times, strict=True):
        yield measured(f"{workers} thread(s): seconds", tuned)
        yield within(f"{workers} thread(s): times as fast", plain / tuned, least)


def bench_variance_reduction():
    def cost(**options):
        nested = Nested(outer=64_000, inner=300, time_zero=300_000, **options)
        return partial(estimator_seconds, nested, BASE.projection())

    plain, pairs, controls, sobol = in_turns(
        cost(), cost(antithetic=True), cost(valuation="yearly_controls"), cost(sampling="sobol"), rounds=7
    )
    yield within("time with antithetic pairs over time without", pairs / plain, high=1)
    yield within("time with yearly controls over time without", controls / plain, high=1.5)
    yield measured("time with Sobol' points over time without", sobol / plain)


def bench_scaling():
    def memory(inner):
        with tempfile.TemporaryDirectory() as folder:
            estimators = [{"method": "nested", **SIZES, "inner": inner}]
            config = Path(folder, "base.yaml")
            config.write_text(
                yaml.safe_dump({"market": BASE.market, "business": BASE.business, "estimators": estimators})
            )
            return peak_megabytes(sys.executable, "-m", "nestedscr", "run", config, "--out", folder)

    sized = (Nested(outer=32_000 * scale, inner=300, time_zero=150_000 * scale) for scale in (1, 10))
    timers = (partial(estimator_seconds, one, BASE.projection(), 2) for one in sized)
    small, large = in_turns(*timers, rounds=7)
    yield within("time for ten times the paths", large / small, high=11)
    tenth, whole = memory(30), memory(300)
    yield within("peak memory of the command, MB", whole, high=600)
    yield within("memory for ten times the inner paths", whole / tenth, high=1.05)
