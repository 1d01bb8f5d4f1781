"""Least-squares Monte Carlo against the published means, the reference values and its own intervals."""

import math
from tempfile import TemporaryDirectory
from typing import get_args

import numpy as np

from nestedscr.estimators.lsmc import LeastSquares
from nestedscr.estimators.regression.selection import CriterionName
from nestedscr.workflows.run import run
from tests.cases import BASE, LOW_RATES, PUT, PUT_200, TARGET_BONUS
from tests.verify.figures import agrees, covered_share, estimates, measured, shared_folder, within

PAPERS_SIZES = {"outer": 320_000, "time_zero": 1_500_000}
SMALL = {"outer": 20_000, "time_zero": 40_000}
PUBLISHED = {
    "assets": 1007.3,
    "assets^2": 1165.5,
    "rate": 1272.6,
    "rate^2": 1276.5,
    "account": 1233.2,
    "assets/account - 1": 1233.9,
    "assets*exp(rate)": 1241.3,
    "account*exp(rate)": 1244.5,
    "exp(assets/10000)": 1245.9,
}
"""The mean SCR of 150 runs as each term joins the basis (Bauer, Bergmann and Reuss 2010)."""
PUBLISHED_DEVIATION = 6.3


def _share_called_poor(runs):
    return np.mean([any("The proxy is poor" in warning for warning in one.warnings) for one in runs])


def check_published_bases(seeds=8):
    error = PUBLISHED_DEVIATION * math.sqrt(1 / seeds + 1 / 150)
    for size, (term, published) in enumerate(PUBLISHED.items(), 1):
        estimator = LeastSquares(basis=list(PUBLISHED)[:size], **PAPERS_SIZES)
        runs = list(estimates(estimator, BASE.projection(), seeds))
        assert all(one.details["terms"] == size for one in runs)
        mean = np.mean([one.scr for one in runs])
        yield agrees(f"basis {size}, up to {term}: mean of {seeds} seeds", mean, published, error)


def check_selection():
    runs = list(estimates(LeastSquares(**PAPERS_SIZES), BASE.projection(), 100))
    scr, bias, error = np.array([(one.scr, one.bias, one.standard_error) for one in runs]).T
    yield within("base, 320,000 x 1: mean of 100 seeds", scr.mean(), BASE.scr - 4, BASE.scr + 4)
    yield agrees("the same, less bias", np.mean(scr - bias), BASE.scr, np.std(scr - bias, ddof=1) / 10)
    yield measured("one run's standard deviation", scr.std(ddof=1))
    yield measured("the same, less bias", np.std(scr - bias, ddof=1))
    yield measured("the mean reported standard error", error.mean())
    yield measured("the mean number of terms", np.mean([one.details["terms"] for one in runs]))
    yield within("share of runs that call the proxy poor", _share_called_poor(runs), high=0.15)
    bounds = [one.details["shortcuts"]["upper_bound"] for one in runs]
    yield within("share of runs with an upper bound", np.mean([one is not None for one in bounds]), 0.5)
    yield within("the least upper bound", min(one for one in bounds if one is not None), BASE.scr)


def check_cases():
    cases = {"put": PUT, "put struck at 200": PUT_200, "target bonus": TARGET_BONUS, "low rates": LOW_RATES}
    settings = [(name, case, {"inner": 8}) for name, case in cases.items()]
    settings += [
        (f"base, {name}", BASE, {"selection": {"criterion": name}}) for name in get_args(CriterionName)
    ]
    for name, case, keys in settings:
        (one,) = estimates(LeastSquares(**PAPERS_SIZES, **keys), case.projection(), 1)
        yield agrees(f"{name}: SCR less bias", one.scr - one.bias, case.scr, one.standard_error, case.error)


def check_four_methods():
    """The published configs, unchanged."""
    for name, case in (("four-methods", BASE), ("written-put", PUT)):
        with TemporaryDirectory() as out:
            rows = run(
                shared_folder() / f"cases/{name}.yaml", out, overrides=["report=false"], workers=1
            ).rows
        for row in rows:
            label = f"{name}.yaml, {row['name']}: SCR less bias"
            yield agrees(label, row["scr"] - row["bias"], case.scr, row["standard_error"], case.error)


def check_poor_basis():
    runs = list(estimates(LeastSquares(basis=["assets"], **SMALL), BASE.projection(), 100))
    yield within("base, assets alone: mean shortfall", BASE.scr - np.mean([one.scr for one in runs]), 200)
    yield within("share of 100 seeds that call it poor", _share_called_poor(runs), 1)
    yield within("coverage", covered_share(((one.ci_low, one.ci_high) for one in runs), BASE.scr), 0.91)


def check_coverage():
    for name, case in (("put", PUT), ("base", BASE)):
        runs = list(estimates(LeastSquares(**SMALL), case.projection(), 400))
        covered = covered_share(((one.ci_low, one.ci_high) for one in runs), case.scr, case.error)
        yield within(f"{name}, 20,000 x 1: coverage of 400 seeds", covered, 0.91, 0.99)
        scr, error = np.array([(one.scr, one.standard_error) for one in runs]).T
        ratio = scr.std(ddof=1) / math.sqrt(np.mean(error**2))
        yield within(f"{name}: the SCR's deviation over its standard error", ratio, 0.8, 1.12)
