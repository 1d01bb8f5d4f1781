"""Every estimator runs in every market, and they agree on its SCR."""

import math

import pytest
from pydantic import TypeAdapter

from nestedscr.estimators.base import Target
from nestedscr.estimators.registry import EstimatorChoice
from nestedscr.simulation.simulation import Simulation
from tests import cases
from tests.market.test_models import CIR, EQUITY, G2, MERTON

MARKETS = {
    "cir and merton": {"rates": CIR, "equity": MERTON, "correlation": 0.1},
    "implicit cir": {"rates": CIR | {"scheme": "implicit", "steps_per_year": 4}, "equity": EQUITY},
    "g2 and rare jumps": {
        "rates": G2,
        "equity": MERTON | {"jump_intensity": 0.5},
        "correlation": [0.3, -0.2],
    },
}
ESTIMATORS = [
    {"method": "nested", "outer": 20_000, "inner": 40, "time_zero": 50_000},
    {"method": "screening", "outer": 5000, "first_inner": 20, "time_zero": 50_000, "budget": 600_000},
    {"method": "sequential", "outer": 10_000, "budget": 500_000},
    {"method": "lsmc", "outer": 40_000, "time_zero": 50_000},
    {"method": "mlmc", "budget": 1_000_000},
]


def estimate(settings, model):
    estimator, target = TypeAdapter(EstimatorChoice).validate_python(settings), Target(0.995, 0.95)
    estimator.check(target, model.term)
    return estimator.estimate(Simulation(model, 1), target)


@pytest.mark.parametrize("name", MARKETS)
def test_the_estimators_agree(name):
    model = cases.Case(MARKETS[name], cases.BASE.business, 0, 0).projection(term=3)
    reference = estimate({"method": "auto", "budget": 1_000_000}, model)
    for settings in ESTIMATORS:
        found = estimate(settings, model)
        error = math.hypot(
            found.standard_error or (found.ci_high - found.ci_low) / 4, reference.standard_error
        )
        assert abs(found.scr - (found.bias or 0) - reference.scr) < 3.5 * error, settings["method"]
