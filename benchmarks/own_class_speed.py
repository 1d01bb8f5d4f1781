"""The base case as a user's class, in NumPy and in Numba, against plain NumPy and the built-in contract."""

from functools import partial

from benchmarks import baseline
from benchmarks.measure import estimator_seconds, in_turns, seconds
from nestedscr.config.examples import examples_folder
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.diagnostics.trial import try_business
from nestedscr.estimators.nested import Nested
from nestedscr.simulation.projection import Projection
from tests.cases import BASE
from tests.verify.figures import measured, within

SIZES = {"outer": 48_000, "inner": 300, "time_zero": 300_000}


def _example(name):
    config = load(RunConfig, examples_folder() / "own-model.yaml", {"business.class": name}).config
    return Projection(config.market, config.business)


def bench_against_numpy():
    models = {
        "NumPy class": _example("own_model.py:Contract"),
        "Numba class": _example("own_model_numba.py:FastContract"),
        "built-in": BASE.projection(),
    }
    in_numpy = partial(baseline.nested_scr, **SIZES, discount=BASE.projection().discount)
    for workers in (1, 2):
        timers = (partial(estimator_seconds, Nested(**SIZES), model, workers) for model in models.values())
        plain, *ours = in_turns(partial(seconds, in_numpy), *timers)
        times = dict(zip(models, ours, strict=True))
        for name, time in times.items():
            yield within(f"{name}, {workers} thread(s): times as fast as plain NumPy", plain / time, 2)
        yield measured(f"Numba's gain on {workers} thread(s)", times["NumPy class"] / times["Numba class"])
    yield within("seconds for the trial", seconds(partial(try_business, models["NumPy class"]), 3), high=0.5)
