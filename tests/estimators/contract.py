"""What every estimator must do. A method's test class inherits this and sets `estimator`."""

import json

import numpy as np
import pytest

from nestedscr.estimators.base import Target
from nestedscr.execution.executor import Threads
from nestedscr.simulation.simulation import Simulation
from tests.cases import BASE
from tests.puts import NEVER_MET
from tests.toys import OWN_FUNDS, GaussianToy


class ShiftedToy(GaussianToy):
    def loss(self, shocks):
        return super().loss(shocks) - 1000


class EstimatorContract:
    estimator = None
    """At a size of about a million paths."""

    def run(self, model=None, seed=1, workers=1, target=None):
        simulation = Simulation(model or GaussianToy(), seed, Threads(workers))
        target = target or Target()
        self.estimator.check(target, simulation.model.term)
        return self.estimator.estimate(simulation, target), simulation.paths

    @pytest.fixture(scope="class")
    @classmethod
    def outcome(cls):
        return cls().run()

    def test_finds_the_toys_scr_within_a_useful_error(self, outcome):
        estimate, truth = outcome[0], GaussianToy().scr()
        assert abs(estimate.scr - estimate.bias - truth) < 3.5 * estimate.standard_error
        assert 0 < estimate.standard_error < 0.05 * truth
        assert estimate.own_funds == pytest.approx(OWN_FUNDS, abs=3.5 * estimate.standard_error)

    def test_the_interval_holds_the_estimate_and_allows_for_its_error(self, outcome):
        estimate = outcome[0]
        assert estimate.ci_low <= min(
            estimate.scr, estimate.scr - estimate.bias - 1.9 * estimate.standard_error
        )
        assert estimate.ci_high >= max(
            estimate.scr, estimate.scr - estimate.bias + 1.9 * estimate.standard_error
        )

    def test_any_shortfall_lies_beyond_the_scr(self, outcome):
        estimate = outcome[0]
        assert estimate.expected_shortfall is None or estimate.expected_shortfall > estimate.scr

    def test_keeps_to_its_planned_paths(self, outcome):
        assert 0 < outcome[1] <= (self.estimator.planned_paths or outcome[1])

    def test_details_are_json_and_tables_are_rectangular(self, outcome):
        estimate = outcome[0]
        assert json.loads(json.dumps([estimate.details, estimate.notes], allow_nan=False))
        for table in estimate.tables.values():
            assert len({len(column) for column in table.values()}) == 1

    def test_workers_change_no_bit_and_seeds_do(self, outcome):
        (first, paths), (second, same_paths) = outcome, self.run(workers=3)
        assert (first.scr, first.ci_low, first.details, paths) == (
            second.scr,
            second.ci_low,
            second.details,
            same_paths,
        )
        assert self.run(seed=1 + 2**63)[0].scr != first.scr

    def test_follows_the_level(self):
        estimate, _ = self.run(target=Target(level=0.95))
        assert abs(estimate.scr - estimate.bias - GaussianToy().scr(0.95)) < 3.5 * estimate.standard_error

    def test_a_negative_scr_has_no_solvency_ratio(self):
        estimate, _ = self.run(ShiftedToy())
        assert (
            abs(estimate.scr - estimate.bias - (GaussianToy().scr() - 1000)) < 3.5 * estimate.standard_error
        )
        assert estimate.solvency_ratio is None

    def test_no_risk_gives_no_scr(self):
        estimate, _ = self.run(GaussianToy(spread=0, noise=0))
        assert np.abs([estimate.scr, estimate.standard_error, estimate.ci_low, estimate.ci_high]).max() < 1e-6
        assert estimate.solvency_ratio is None

    def test_a_payoff_that_no_path_meets_is_not_passed_off_as_no_risk(self, outcome):
        estimate, _ = self.run(NEVER_MET.projection())
        assert any("too rare for these paths" in warning for warning in estimate.warnings)
        assert not any("too rare for these paths" in warning for warning in outcome[0].warnings)

    def test_a_term_of_one_year_leaves_nothing_to_project(self):
        model = BASE.projection(term=1)
        estimate, _ = self.run(model)
        # Shareholders get the assets less the account, which rises with the year's return.
        equity = BASE.market["equity"]
        growth = np.exp(equity["drift"] - equity["volatility"] ** 2 / 2 - 2.5758293 * equity["volatility"])
        expected = estimate.own_funds - model.discount * (11_000 * growth - 10_350)
        assert abs(estimate.scr - estimate.bias - expected) < 3.5 * estimate.standard_error + 1e-3
