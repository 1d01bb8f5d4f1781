"""A new business or estimator is one file, and one line in its registry."""

import json
import math
import subprocess
import sys

import pytest
from scipy.stats import norm

import nestedscr
from tests.running import PUT, ROOT, write

BUSINESS = '''
from typing import Literal

from nestedscr.business.base import Business, Flows
from nestedscr.parameters import Amount, Term


class Shares(Business):
    """Holds equity, and owes nothing."""

    model: Literal["shares"] = "shares"
    amount: Amount
    term: Term

    def start(self, market):
        return {"assets": self.amount}

    def step(self, state, market):
        state["assets"] *= market.equity_growth
        return Flows(0.0, 0.0)
'''

ESTIMATOR = '''
from typing import Literal

import numpy as np

from nestedscr.estimators.base import Estimate, Estimator
from nestedscr.parameters import ScenarioCount


class Plain(Estimator):
    """The empirical quantile, on two paths a scenario."""

    method: Literal["plain"] = "plain"
    outer: ScenarioCount

    @property
    def planned_paths(self):
        return 4 * self.outer

    def estimate(self, simulation, target):
        plans, scenarios = self.plans(simulation), simulation.scenarios(self.outer, "outer")
        today = simulation.value_today(2 * self.outer, "today", plans.today).mean[0]
        rest = simulation.value(scenarios, 2, "inner", plans.inner)
        later = simulation.describe(scenarios).known + rest.mean
        scr = np.quantile(today - simulation.model.discount * later, target.level)
        return Estimate(scr, None, None, None, None, None, today)
'''

# The new files lie over the package, so that the checkout stays as it is and its compiled kernels serve.
SCRIPT = """
import nestedscr.business, nestedscr.estimators
nestedscr.business.__path__.insert(0, "business")
nestedscr.estimators.__path__.insert(0, "estimators")
from nestedscr.cli import main
main()
"""


def add(folder, package, name, source):
    write(folder, source, f"{package}/{name.lower()}.py")
    registry = (ROOT / "nestedscr" / package / "registry.py").read_text(encoding="utf-8")
    line = f"from nestedscr.{package}.{name.lower()} import {name}\n"
    write(folder, registry.replace("from nestedscr.", line + "from nestedscr.", 1), f"{package}/registry.py")


def test_a_new_business_and_a_new_estimator_run_with_the_others(tmp_path):
    add(tmp_path, "business", "Shares", BUSINESS)
    add(tmp_path, "estimators", "Plain", ESTIMATOR)
    sections = "business: {model: shares, amount: 100, term: 3}\nestimators:\n"
    sections += "- {method: auto, budget: 2e4}\n- {method: plain, outer: 2e5}\n"
    config = write(tmp_path, PUT.partition("business")[0] + sections)
    command = [sys.executable, "-c", SCRIPT, "run", config, "--json", "--workers=1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    run = nestedscr.load_run(json.loads(done.stdout)["run"])
    auto, plain = run.rows
    left = 100 * math.exp(0.05 - 0.3**2 / 2 + 0.3 * norm.ppf(0.005) - 0.02)
    plain_error = 0.3 * left * math.sqrt(0.005 * 0.995 / 2e5) / norm.pdf(norm.ppf(0.005))
    assert auto["scr"] == pytest.approx(100 - left, abs=3.5 * auto["standard_error"])
    assert plain["scr"] == pytest.approx(100 - left, abs=3.5 * plain_error)
    assert "plain" in (run.folder / "report.html").read_text(encoding="utf-8")
