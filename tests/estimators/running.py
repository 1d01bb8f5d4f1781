"""Runs an estimator as a config would, and follows the advice of its refusals."""

import json
import re

import numpy as np
from hypothesis import strategies as st

from nestedscr.errors import InputError
from nestedscr.estimators.base import Target
from nestedscr.simulation.simulation import Simulation
from tests.toys import GaussianToy

OPTIONS = st.fixed_dictionaries(
    {
        "antithetic": st.booleans(),
        "sampling": st.sampled_from(["pseudo_random", "sobol"]),
        "valuation": st.sampled_from(["direct", "yearly_controls", {"mixed": [3]}, {"controls": [[1], [3]]}]),
    }
)
TARGETS = st.builds(
    Target,
    st.sampled_from([0.995, 0.5, 0.99999]),
    st.sampled_from([0.95, 0.5, 0.99999]),
    st.sampled_from([(), (150.0, -1e18, 0.0, 1e18)]),
)


def run(estimator, model=None, target=None, seed=1):
    """The estimate, and the paths that it took."""
    simulation, target = Simulation(model or GaussianToy(), seed), target or Target()
    estimator.check(target, simulation.model.term)
    return estimator.estimate(simulation, target), simulation.paths


def true_losses(estimate, toy):
    """Of the run's own scenarios, up to its error in own funds today."""
    table = estimate.tables["scenarios"]
    return toy.loss(np.array([table["driver_1"], table["driver_2"]]))


def advised(method, **keys):
    """The estimator, after taking the value that each refusal names. No key may be refused twice."""
    refused = []
    while True:
        try:
            estimator = method(**keys)
            estimator.check(Target(), GaussianToy.term)
            return estimator
        except InputError as error:
            (key,) = error.key
            assert key not in refused, error
            refused.append(key)
            keys[key] = int(re.findall(r"(?:such as|use|at least|at most) (\d[\d_]*)", str(error))[-1])


def assert_sound(estimator, target):
    """However awkward its sizes, a run keeps to its paths and gives only finite figures."""
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        estimate, paths = run(estimator, target=target)
    assert 0 < paths <= estimator.planned_paths
    figures = [value for value in vars(estimate).values() if not isinstance(value, dict)]
    assert json.dumps([figures, estimate.details, estimate.notes], allow_nan=False, default=vars)
    assert estimate.ci_low is None or estimate.ci_low <= estimate.scr <= estimate.ci_high
    assert estimate.expected_shortfall >= estimate.scr
    assert [one.threshold for one in estimate.exceedance] == list(target.thresholds)
    if estimate.ci_low is not None:
        assert (
            estimate.expected_shortfall_low <= estimate.expected_shortfall <= estimate.expected_shortfall_high
        )
        assert all(0 <= one.ci_low <= one.probability <= one.ci_high <= 1 for one in estimate.exceedance)
