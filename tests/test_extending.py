"""A new risk, business or estimator is one file, and one line in its registry."""

import csv
import json
import math
import subprocess
import sys

import pytest
from scipy.stats import norm

import nestedscr
from tests.running import PUT, ROOT, every_estimator, run_folders, write, write_config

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

FACTOR = '''
from typing import Literal

import numpy as np

from nestedscr.market.factor import Claim, Driver, Factor
from nestedscr.parameters import Share


class Gold(Factor):
    """A price that earns the cash rate, and whose volatility rises after a fall. So it needs a state."""

    model: Literal["gold"] = "gold"
    volatility: Share

    def initial_state(self, move):
        return (1 + move,)

    def step(self, year):
        volatility = self.volatility * np.where(year.state[0] < 1, 1.5, 1)
        shock = year.wiring.shocks(year.draws)[0]
        year.state[0] = np.exp(year.interest[0] - volatility**2 / 2 + volatility * shock)

    def growth(self, year, rating):
        return year.state[0].copy()

    def claims(self, name):
        return [Claim(name, name, name)]

    def drivers(self, year):
        return {Driver(year.name, "The price of gold", "growth"): self.growth(year, None)}

    def summary(self, name):
        return {name: f"gold, volatility {self.volatility:.0%}"}
'''

VAULT = """
from nestedscr import Business, Flows


class Vault(Business):
    term: int = 3

    def start(self, market):
        return {"assets": 100}

    def step(self, state, market):
        state["assets"] *= market.growth("bullion")
        paid = state["assets"] / 10
        state["assets"] -= paid
        return Flows(paid, 0.0)
"""

# The new files lie over the package, so that the checkout stays as it is and its compiled kernels serve.
SCRIPT = """
import nestedscr.business, nestedscr.estimators, nestedscr.market
nestedscr.market.__path__.insert(0, "market")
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


# Several commands share a process, to save its start.
COMMANDS = (
    SCRIPT.partition("from nestedscr.cli")[0]
    + """
from nestedscr.cli import build_app
for line in (
    "run config.yaml --workers 1",
    "check config.yaml --workers 1 --paths 2e4 --no-report",
    "scenarios config.yaml --workers 1 --paths 5 --out scenarios.csv",
    "trace config.yaml --out trace.csv",
):
    assert not build_app()(line.split(), standalone_mode=False), line
"""
)


def read_rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_new_risk_with_a_state_is_handled_by_every_command_and_estimator(tmp_path):
    add(tmp_path, "market", "Gold", FACTOR)
    write(tmp_path, VAULT, "vault.py")
    market = {
        "rates": {"model": "flat", "rate": 0.02},
        "equity": {"model": "black_scholes", "drift": 0.05, "volatility": 0.3},
        "risks": {"bullion": {"model": "gold", "volatility": 0.2}},
        "correlations": {"bullion": {"equity": -0.4}},
    }
    business = {"model": "python", "class": "vault.py:Vault"}
    write_config(tmp_path, {"market": market, "business": business, "estimators": every_estimator(300_000)})
    done = subprocess.run([sys.executable, "-c", COMMANDS], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    runs = {run.kind: run for run in map(nestedscr.load_run, run_folders(tmp_path / "runs"))}
    # Savers get a tenth in each of three years, so own funds are 72.9 of gold at all times.
    exact = 72.9 * -math.expm1(0.2 * norm.ppf(0.005) - 0.2**2 / 2)
    for row in runs["run"].rows:
        assert row["scr"] - (row["bias"] or 0) == pytest.approx(exact, abs=4 * row["standard_error"]), row[
            "name"
        ]
    assert "The price of gold after one year" in (runs["run"].folder / "report.html").read_text("utf-8")
    verdicts = {(row["test"], row["verdict"]) for row in runs["check"].table("checks").to_pylist()}
    assert {("bullion", "pass"), ("bullion_return", "pass")} == {
        each for each in verdicts if "bull" in each[0]
    }
    assert len({row["bullion"] for row in read_rows(tmp_path / "scenarios.csv")}) == 1 + 5 * 3
    first_year = read_rows(tmp_path / "trace.csv")[1]
    assert float(first_year["assets"]) == pytest.approx(90 * float(first_year["bullion_growth"]))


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
