import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.book_cases import SAVINGS, SAVINGS_MARKET, cohort_book, joined, yearly_figures
from tests.cases import black_scholes
from tests.plain_books import PlainSavings


@pytest.mark.parametrize("total", [120, 260])
def test_it_matches_the_plain_implementation(total):
    cohorts = cohort_book(9, total, longest=25)
    cohorts[0] |= {"profit_share": 0.5, "lapse_rate": 0.2}
    cohorts[1] |= {"guarantee": cohorts[2]["guarantee"], "count": 2}
    config = SAVINGS | {"policies": cohorts}
    ours = yearly_figures(joined(SAVINGS_MARKET, config))
    for name, values in yearly_figures(joined(SAVINGS_MARKET, PlainSavings(config))).items():
        assert_allclose(ours[name], values, rtol=1e-9, atol=1e-9, err_msg=name)
    assert_allclose(ours["deaths"] + ours["surrenders"] + ours["maturities"], ours["policyholders"])
    assert total < 171 or (ours["shareholders"] < 0).any(axis=0).mean() > 0.9


def test_a_fund_of_cash_credits_as_worked_by_hand():
    market = {"rates": {"model": "flat", "rate": 0.04}, "equity": black_scholes(0.05, 0.2)}
    cohort = {"age": 50, "term": 1, "account": 100, "guarantee": 0.01}
    model = joined(market, SAVINGS | {"assets": {"cash": 110}, "policies": [cohort]})
    floor, earned = math.exp(0.01), -math.log(model.discount)
    paid = 100 * (floor + 0.8 * (1 + 0.8 * earned - floor))
    figures = yearly_figures(model)
    assert_allclose(figures["policyholders"], paid)
    assert_allclose(figures["assets"], 110 / model.discount - paid)


def test_with_no_assets_shareholders_pay_the_guarantee():
    config = SAVINGS | {"assets": {}, "lapses": None, "mortality": SAVINGS["mortality"] | {"factor": 0}}
    figures = yearly_figures(joined(SAVINGS_MARKET, config))
    assert_allclose(figures["shareholders"][-1], -120 * math.exp(0.3))
    assert not np.any(figures["shareholders"][:-1])


@pytest.mark.parametrize(("term", "years"), [(30, 30), (31, 40), (4, 10)])
def test_the_curve_must_reach_the_last_bond(term, years):
    policies = [SAVINGS["policies"][0] | {"term": term}]
    assert joined(SAVINGS_MARKET, SAVINGS | {"policies": policies}).business.curve_years == years
