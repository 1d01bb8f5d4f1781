import pytest

from nestedscr.estimators.nested import Nested
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.sequential import Sequential
from tests.cases import PUT
from tests.estimators.running import run
from tests.puts import NEAR_ITS_CAP

METHODS = [Nested(outer=10_000, inner=200, time_zero=100_000), Screening(budget=1e6), Sequential(budget=1e6)]


@pytest.mark.parametrize("estimator", METHODS, ids=lambda estimator: estimator.method)
def test_losses_that_crowd_under_a_cap_get_a_warning_and_an_interval_that_holds(estimator):
    estimate, _ = run(estimator, NEAR_ITS_CAP.projection())
    assert any("could be in the tail" in warning for warning in estimate.warnings)
    assert estimate.ci_low < NEAR_ITS_CAP.scr < estimate.ci_high


@pytest.mark.parametrize("estimator", METHODS, ids=lambda estimator: estimator.method)
def test_an_ordinary_put_is_not_called_crowded(estimator):
    assert not any("only rough" in warning for warning in run(estimator, PUT.projection())[0].warnings)
