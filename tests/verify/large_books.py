"""On a book that groups badly, the intervals must still cover the full book's figures."""

import numpy as np

from nestedscr.capital.revaluation import Revaluer
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.intervals import Error, margin
from nestedscr.execution.executor import Threads
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection
from tests.book_cases import joined
from tests.large_books import PLAIN_MARKET, lumpy_annuities
from tests.verify.figures import agrees, covered_share, estimates, measured, within

SEEDS = 200
GROUPS = 2
"""One for each term, so that guarantees on both sides of the money are merged."""


def _models():
    return (joined(PLAIN_MARKET, lumpy_annuities(grouping)) for grouping in (GROUPS, "off"))


def _judged(label, intervals, values, truth, truth_error):
    share = covered_share(intervals, truth, truth_error)
    yield within(f"{label}: coverage of {SEEDS} seeds", share, 0.91, 0.99)
    yield agrees(f"{label}: mean", np.mean(values), truth, np.std(values, ddof=1) / SEEDS**0.5, truth_error)


def check_scr_coverage():
    model, full = _models()
    (truth,), (alone,) = (estimates(Auto(budget=1e6), each, 1) for each in (full, model.grouped()))
    yield measured("SCR: error of the groups alone, as a share", alone.scr / truth.scr - 1)
    runs = list(estimates(Auto(budget=20_000), model, SEEDS))
    shares = [one.details["errors"]["grouping"] ** 2 / one.standard_error**2 for one in runs]
    yield measured("SCR: the correction's share of the variance", np.mean(shares))
    intervals = [(one.ci_low, one.ci_high) for one in runs]
    yield from _judged("SCR", intervals, [one.scr for one in runs], truth.scr, truth.standard_error)
    yield from _judged(
        "expected shortfall",
        [(one.expected_shortfall_low, one.expected_shortfall_high) for one in runs],
        [one.expected_shortfall for one in runs],
        truth.expected_shortfall,
        truth.details["expected_shortfall_error"],
    )


def _own_funds_and_charge(model, seed, paths):
    revaluer = Revaluer(model, seed, Threads(), max_paths=2048)
    fallen = Projection(model.economy.market, model.business, Shock({"equity": -0.39}))
    return revaluer.base(paths).own_funds, revaluer.loss(fallen, paths)


def check_valuation_coverage():
    model, full = _models()
    truths = _own_funds_and_charge(full, 0, 2**18)
    runs = [_own_funds_and_charge(model, seed, 4096) for seed in range(1, SEEDS + 1)]
    for label, truth, found in zip(
        ("own funds", "equity charge"), truths, zip(*runs, strict=True), strict=True
    ):
        values = np.array([one.mean for one in found])
        halves = np.array([margin(Error(one.standard_error, one.freedom), 0.95) for one in found])
        intervals = zip(values - halves, values + halves, strict=True)
        yield from _judged(label, intervals, values, truth.mean, truth.standard_error)
