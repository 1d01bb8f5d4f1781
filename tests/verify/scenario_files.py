"""Error bars and warnings on scenario files, over many files that our own export makes."""

import tempfile
from pathlib import Path

import numpy as np

from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.diagnostics.scenario_set import set_warnings
from nestedscr.estimators.auto import Auto
from nestedscr.estimators.base import Target
from nestedscr.estimators.nested import Nested
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from tests.cases import BASE
from tests.scenario_sets import MARKET, exported
from tests.verify.figures import within

_FILES = 200


def check_coverage_on_files_of_outer_scenarios():
    """Each seed has a file of its own, as each month has. The truth is a far more precise simulated run."""
    config = {"market": BASE.market, "business": BASE.business | {"term": 4}}
    estimator = Nested(outer=4000, inner=32, time_zero=20_000, valuation="market_controls", antithetic=True)

    def estimate(method, seed, overrides):
        subject = load(RunConfig, config, overrides).config
        return method.estimate(Simulation(Projection(subject.market, subject.business), seed), Target())

    truth, found = estimate(Auto(budget=2_000_000), 0, {}).scr, []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(1, _FILES + 1):
            file = Path(folder, f"{seed}.parquet")
            exported(
                config | {"seed": seed}, file, paths=4000, years=1, measure="real_world", maturities="1,10"
            )
            found.append(estimate(estimator, seed, {"market.outer_scenarios.file": str(file)}))
    yield within("coverage", np.mean([each.ci_low <= truth <= each.ci_high for each in found]), 0.9, 0.995)
    spread = np.std([each.scr for each in found], ddof=1)
    yield within(
        "standard error over the spread", np.mean([each.standard_error for each in found]) / spread, 0.8, 1.25
    )


def check_false_alarms_on_risk_neutral_sets():
    warned = 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(1, _FILES + 1):
            file = Path(folder, f"{seed}.parquet")
            exported({"market": MARKET, "seed": seed}, file, paths=1000, years=30, maturities="1-10")
            warned += bool(set_warnings(Market(scenarios={"file": file}), 30))
    yield within("share of sound sets that are warned of", warned / _FILES, high=0.04)
