"""The contract against a scalar implementation, on the same returns."""

from types import SimpleNamespace

import numpy as np
import pytest

from nestedscr.business.base import LifeStress
from nestedscr.business.products.participating import Participating
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection
from tests.book_cases import SAVINGS_MARKET, noise_from_today
from tests.cases import BASE, TARGET_BONUS

GROWTH = np.exp(np.random.default_rng(1).normal(0.04, 0.15, (10, 200)))


def plain_path(terms, growths, mass_lapse=0):
    account = terms["account"]
    assets, guarantee, rule = (1 + terms["reserve_quota"]) * account, terms["guarantee"], terms.get("bonus")
    for year, growth in enumerate(growths, 1):
        grown = assets * growth
        earnings = terms["book_share"] * (grown - assets)
        bonus = max(terms["participation"] * earnings - guarantee * account, 0)
        dividend = max(earnings - guarantee * account - bonus, 0)
        if rule:
            share = rule["dividend_share"]
            low, high = (
                (grown - (1 + q) * (1 + guarantee) * account) / (1 + q + share) for q in rule["corridor"]
            )
            bonus = max(bonus, high, min((rule["rate"] - guarantee) * account, low))
            dividend = share * bonus
        account = (1 + guarantee) * account + bonus
        assets = max(grown - dividend, account)
        to_shareholders = grown - assets
        staying = (1 - terms.get("lapse_rate", 0)) * (1 - mass_lapse * (year == 1))
        paid = account if year == 10 else (1 - staying) * account - terms.get("premium", 0)
        assets, account = assets - paid, account - paid
        yield paid, to_shareholders, assets


NO_LIFE_RISKS = SimpleNamespace(lapse_factor=1.0, first_year_mass_lapse=0.0)


def project(business):
    state = {name: np.full(GROWTH.shape[1], value) for name, value in business.start(None).items()}
    for year, growth in enumerate(GROWTH, 1):
        market = SimpleNamespace(year=year, equity_growth=growth, cash_growth=1.02, life=NO_LIFE_RISKS)
        flows = business.step(state, market)
        yield np.broadcast_arrays(flows.policyholders, flows.shareholders, state["assets"].copy())


@pytest.mark.parametrize("case", [BASE, TARGET_BONUS])
@pytest.mark.parametrize("extras", [{}, {"premium": 500}, {"premium": 300, "lapse_rate": 0.07}])
def test_flows_and_assets_match_the_plain_contract(case, extras):
    terms = case.business | extras
    expected = np.array([list(plain_path(terms, path)) for path in GROWTH.T]).transpose(1, 2, 0)
    np.testing.assert_allclose(list(project(Participating(**terms))), expected, atol=1e-8)


def test_only_a_contract_with_lapses_takes_lapse_stresses():
    contract = Participating(**BASE.business, lapse_rate=0.6)
    assert contract.under_stress(
        LifeStress("lapse", 0.5, largest_fall=0.2), None
    ).lapse_rate == pytest.approx(0.4)
    assert contract.under_stress(LifeStress("lapse", 2.0), None).lapse_rate == 1
    assert contract.under_stress(LifeStress("mortality", 1.15), None) is None
    assert Participating(**BASE.business).under_stress(LifeStress("lapse", 1.5), None) is None


def test_a_mass_lapse_pays_todays_account_and_leaves_the_reserve():
    contract = Participating(**BASE.business, lapse_rate=1e-15)
    stressed = np.array(list(project(contract.under_stress(LifeStress("lapse", mass_lapse=0.4), None))))
    smaller = np.array(
        list(project(Participating(**BASE.business | {"account": 6000, "reserve_quota": 1 / 6})))
    )
    smaller[0, 0] += 4000 * 1.02
    np.testing.assert_allclose(stressed, smaller, atol=1e-8)


@pytest.mark.parametrize("case", [BASE, TARGET_BONUS])
@pytest.mark.parametrize("shares", [[0.4], [0.2, 0.25]])
def test_policies_that_lapse_at_once_pay_no_more_premiums(case, shares):
    terms = case.business | {"premium": 500, "lapse_rate": 0.03}
    contract = Participating(**terms)
    for share in shares:
        contract = contract.under_stress(LifeStress("lapse", mass_lapse=share), None)
    rest = terms | {"account": 6000, "reserve_quota": 1 / 6, "premium": 300}
    expected = np.array([list(plain_path(rest, path)) for path in GROWTH.T]).transpose(1, 2, 0)
    expected[0, 0] += 4000 * 1.02
    np.testing.assert_allclose(list(project(contract)), expected, atol=1e-8)
    assert contract.earned_premiums == 500


@pytest.mark.parametrize("case", [BASE, TARGET_BONUS])
def test_when_all_lapse_at_once_no_premium_comes_and_no_bonus_goes(case):
    contract = Participating(**case.business, premium=500, lapse_rate=0.03)
    years = np.array(list(project(contract.under_stress(LifeStress("lapse", mass_lapse=1.0), None))))
    expected = np.zeros_like(years)
    expected[0, 0], expected[:, 2] = 10_000 * 1.02, 1000 * GROWTH.cumprod(axis=0)
    np.testing.assert_allclose(years, expected, atol=1e-8)


def test_a_contract_without_bonuses_has_no_discretionary_benefits_after_a_move_of_its_mass_lapse_risk():
    risks = {"run": {"model": "mass_lapse", "quantiles": {0.9: 0, 0.995: 0.2}}}
    contract = Participating(**BASE.business | {"participation": 0, "premium": 500, "lapse_rate": 0.03})
    model = Projection(
        Market.model_validate(SAVINGS_MARKET | {"risks": risks}), contract, Shock({"run": 0.3})
    )
    for year in model.walk(noise_from_today(model), detail=True):
        np.testing.assert_allclose(year.flows.discretionary_benefits, 0, atol=1e-8)
