"""A measured figure beside what it should be, and the means of getting many of them."""

import math
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.base import Target
from nestedscr.simulation.simulation import Simulation
from tests.conftest import SHARED

AGREEMENT = 3.5


class Skipped(Exception):
    """The check cannot run here."""


def shared_folder():
    if not (SHARED / "data").is_dir():
        raise Skipped("the publishers' files are not beside this checkout, in ../shared")
    return SHARED


@dataclass(frozen=True)
class Figure:
    label: str
    ours: float
    expected: str
    distance: str
    passed: bool


def agrees(label, ours, reference, *errors):
    """Within 3.5 of the combined standard errors."""
    distance = (ours - reference) / math.hypot(*errors)
    return Figure(label, ours, f"{reference:,.7g}", f"{distance:+.1f} se", bool(abs(distance) <= AGREEMENT))


def within(label, ours, low=-math.inf, high=math.inf):
    bounds = f"{low:,.6g} to {high:,.6g}"
    bounds = (
        f"at most {high:,.6g}" if low == -math.inf else f"at least {low:,.6g}" if high == math.inf else bounds
    )
    return Figure(label, ours, bounds, "", bool(low <= ours <= high))


def near(label, ours, reference, share):
    """Within a share of the reference."""
    distance = ours / reference - 1
    return Figure(
        label, ours, f"{reference:,.7g} ± {share:.0%}", f"{distance:+.1%}", bool(abs(distance) <= share)
    )


def measured(label, ours):
    """A figure with no target."""
    return Figure(label, ours, "", "", True)


def estimates(estimator, model, seeds, level=0.995, confidence=0.95):
    """One estimate for each of the seeds 1 to `seeds`."""
    target = Target(level, confidence)
    estimator.check(target, model.term)
    for seed in range(1, seeds + 1):
        yield estimator.estimate(Simulation(model, seed), target)


def covered_share(intervals, truth, truth_error=0.0):
    """The share of 95% intervals that hold the truth, each widened in quadrature by the truth's own error."""
    low, high = np.array(list(intervals)).T
    return float(np.mean(np.abs((low + high) / 2 - truth) <= np.hypot((high - low) / 2, 1.96 * truth_error)))


def coverage(label, estimator, model, truth, truth_error=0.0, seeds=400, most=0.99):
    intervals = ((one.ci_low, one.ci_high) for one in estimates(estimator, model, seeds))
    return within(
        f"{label}: coverage of {seeds} seeds", covered_share(intervals, truth, truth_error), 0.91, most
    )
