"""Cohorts that share assets, where a stress on one moves the provisions of all."""

from itertools import product

import numpy as np
import pytest

from nestedscr.business.base import LifeStress
from nestedscr.capital.revaluation import Revaluer
from nestedscr.capital.stresses import stressed
from nestedscr.execution.executor import Threads
from tests.book_cases import MAKEHAM, joined
from tests.capital_cases import charges
from tests.cases import black_scholes

MARKET = {"rates": {"model": "flat", "rate": 0.02}, "equity": black_scholes(0.05, 0.2)}
FUND = {
    "model": "savings_fund",
    "assets": {"equity": 300, "cash": 800},
    "profit_share": 0.8,
    "mortality": MAKEHAM,
}
COHORT = {"age": 50, "term": 20, "account": 500, "guarantee": 0.01}
STRESSES = {"lapse_mass": LifeStress("lapse", mass_lapse=0.4), "mortality": LifeStress("mortality", 1.15)}


def losses(business, stress, choices):
    model = joined(MARKET, business)
    revaluer = Revaluer(model, 2, Threads())
    for chosen in choices:
        yield revaluer.loss(stressed(model.economy.market, model.business, stress, np.array(chosen)), 4096)


@pytest.mark.parametrize(
    ("name", "policies"),
    [
        ("lapse_mass", [COHORT | {"lapse_rate": 0.03}, COHORT]),
        ("mortality", [COHORT | {"age": 80}, COHORT | {"age": 40}]),
    ],
)
def test_the_charge_is_the_worst_of_every_set_of_cohorts(name, policies):
    business = FUND | {"policies": policies}
    every = losses(business, STRESSES[name], product((False, True), repeat=2))
    worst, row = max(every, key=lambda loss: loss.mean), charges(MARKET, business, max_paths=4096)[name]
    error = np.hypot(worst.standard_error, row["standard_error"])
    assert abs(row["charge"] - worst.mean) < 3.5 * error < 0.1 * worst.mean


def test_in_a_book_of_many_cohorts_the_charge_is_no_less_than_the_whole_book_s_loss():
    business = FUND | {"policies": [COHORT | {"age": 40 + 2 * step, "account": 50} for step in range(20)]}
    (whole,) = losses(business, STRESSES["mortality"], [[True] * 20])
    row = charges(MARKET, business, max_paths=1024)["mortality"]
    assert row["charge"] > whole.mean - 3.5 * np.hypot(whole.standard_error, row["standard_error"]) > 0
