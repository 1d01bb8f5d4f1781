"""The plain implementation behind the reference values, against closed forms and itself."""

from dataclasses import replace

import numpy as np
from pytest import approx
from scipy.stats import norm

from tests.cases import BASE, LOW_RATES_TARGET
from tests.quadrature import Contract, Grid, chances_beyond, figures

COARSE = Grid(rates=30, covers=48, growths=300, moves=6, first_equity=700, first_rate=300)


def test_a_line_may_cross_the_level_any_number_of_times():
    z = np.linspace(-7, 7, 2801)
    lines = np.array([0 * z - 1, 0 * z + 1, z - 1.234, z**2 - 3, 3 - z**2, -(z + 2.1) * (z + 1) * (z - 0.5)])
    outside = 2 * norm.sf(np.sqrt(3))
    expected = [0, 1, norm.sf(1.234), outside, 1 - outside, norm.cdf(-2.1) + norm.cdf(0.5) - norm.cdf(-1)]
    assert chances_beyond(0, lines, z) == approx(expected, abs=1e-5)


def test_with_no_bonus_the_liability_is_vasiceks_zero_bond():
    k, s, initial, term = 0.1449, 0.006, 0.0419, 10
    mean, exposure = 0.0364 + 0.5061 * s / k, (1 - np.exp(-k * term)) / k
    bond = np.exp(
        (mean - s**2 / (2 * k**2)) * (exposure - term) - (s * exposure) ** 2 / (4 * k) - exposure * initial
    )
    own_funds, _, _ = figures(replace(BASE, business=BASE.business | {"participation": 0}), COARSE)
    assert own_funds == approx(11_000 - 10_000 * 1.035**term * bond, abs=0.002)


def test_the_stored_scr_is_the_quantile_also_along_equity_where_the_loss_turns():
    case = LOW_RATES_TARGET
    contract = Contract(case)
    (first, _), (second, across) = COARSE.scores(1400), COARSE.scores(1400)
    _, losses = contract.losses(*contract.liabilities(COARSE), first, second[:, None])
    assert np.diff(losses > case.scr).sum(axis=1).max() >= 3
    # An SCR that is 0.002 off moves the chance by 4e-6.
    assert across @ chances_beyond(case.scr, losses, first) == approx(0.005, abs=2e-6)
    assert figures(case, COARSE) == approx([case.own_funds, case.scr, case.shortfall], abs=0.001)
