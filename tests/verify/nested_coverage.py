"""How often the 95% intervals of nested, screening and sequential simulation hold the true SCR."""

from nestedscr.estimators.nested import Nested
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.sequential import Sequential
from tests.cases import BASE, PUT
from tests.toys import GaussianToy
from tests.verify.figures import coverage

SIZES = {"outer": 8_000, "inner": 16, "time_zero": 8_000}
NESTED = {
    "plain": Nested(**SIZES),
    "antithetic": Nested(**SIZES, antithetic=True),
    "controls": Nested(budget=150_000, valuation="yearly_controls"),
    "jackknifed": Nested(**SIZES, jackknife=2),
    "Sobol'": Nested(**SIZES | {"inner": 8}, sampling="sobol"),
}
OTHERS = {
    "screening": Screening(outer=4_000, first_inner=24, time_zero=8_000, budget=200_000),
    "sequential": Sequential(budget=150_000),
}
RARER = {
    "jackknifed in 8 sections": Nested(**SIZES, jackknife=8),
    "screening by variance": Screening(outer=4_000, budget=200_000, allocation="variance"),
    "screening, Sobol'": Screening(outer=4_000, budget=100_000, sampling="sobol"),
}


def _all(estimators, label, model, truth, biased=()):
    """Where the bias is the main error, an interval must allow for an atom, and may cover in every run."""
    for name, estimator in estimators.items():
        yield coverage(f"{label}, {name}", estimator, model, truth, most=1 if name in biased else 0.99)


def check_toy():
    yield from _all(
        NESTED | OTHERS | RARER, "toy", GaussianToy(), GaussianToy().scr(), ("plain", "antithetic")
    )


def check_base():
    yield from _all(NESTED | OTHERS, "base", BASE.projection(), BASE.scr)


def check_put():
    yield from _all({"nested": Nested(budget=150_000)} | OTHERS, "put", PUT.projection(), PUT.scr)
