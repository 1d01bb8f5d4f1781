"""Every method's true error against paths and against time. The chart is left in runs/methods.svg."""

import time
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from nestedscr.estimators.auto import Auto
from nestedscr.estimators.lsmc import LeastSquares
from nestedscr.estimators.mlmc import Mlmc
from nestedscr.estimators.nested import Nested
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.sequential import Sequential
from tests.cases import BASE, PUT
from tests.verify.figures import estimates, measured

SEEDS_BY_BUDGET = {100_000: 40, 1_000_000: 20, 10_000_000: 10}
METHODS = {
    "nested": lambda budget: Nested(budget=budget),
    "nested, Sobol'": lambda budget: Nested(budget=budget, sampling="sobol"),
    "screening": lambda budget: Screening(budget=budget),
    "sequential": lambda budget: Sequential(budget=budget),
    "lsmc": lambda budget: LeastSquares(outer=budget // 16, inner=10, time_zero=budget // 4),
    "mlmc": lambda budget: Mlmc(budget=budget),
    "mlmc, adaptive": lambda budget: Mlmc(budget=budget, variant="adaptive"),
    "auto": lambda budget: Auto(budget=budget),
}
COLOURS = ["#0072b2", "#56b4e9", "#009e73", "#8c6d31", "#cc79a7", "#e69f00", "#d55e00", "#000000"]


def _points(estimator, case):
    """Paths, seconds on one thread, and root mean squared error, a row for each budget."""
    model, rows = case.projection(), []
    next(estimates(estimator(min(SEEDS_BY_BUDGET)), model, 1))
    for budget, seeds in SEEDS_BY_BUDGET.items():
        start = time.process_time()
        errors = [one.scr - case.scr for one in estimates(estimator(budget), model, seeds)]
        rows.append((budget, (time.process_time() - start) / seeds, np.sqrt(np.mean(np.square(errors)))))
    return np.array(rows)


def _draw(results, path):
    figure = Figure(figsize=(9, 7), layout="constrained")
    for (case, methods), axes in zip(results.items(), figure.subplots(2, 2, sharey="row"), strict=True):
        for column, (axis, label) in enumerate(zip(axes, ("paths", "seconds on one thread"), strict=True)):
            for (name, rows), colour, marker in zip(methods.items(), COLOURS, "osD^vP<*", strict=True):
                axis.loglog(rows[:, column], rows[:, 2], marker=marker, color=colour, label=name)
            axis.set(xlabel=label, title=case)
            axis.grid(alpha=0.3)
        axes[0].set_ylabel("root mean squared error")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "methods"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def bench_error_against_cost():
    results = {}
    for name, case in (("base case", BASE), ("written put", PUT)):
        results[name] = {method: _points(estimator, case) for method, estimator in METHODS.items()}
        for method, rows in results[name].items():
            for paths, taken, error in rows:
                yield measured(f"{name}, {method}: error at {paths:,.0f} paths, in {taken:.2f} s", error)
    _draw(results, Path(__file__).parents[1] / "runs" / "methods.svg")
