"""The mass lapse as one instant event, in users' classes and after a market shock."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nestedscr import Business, Flows, LifeStress
from nestedscr.business.python import PythonBusiness, as_section
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection
from tests.book_cases import ANNUITY, SAVINGS_MARKET, joined, noise_from_today

MARKET = Market.model_validate(SAVINGS_MARKET)
MASS_LAPSE = LifeStress("lapse", mass_lapse=0.4)


class Units(Business):
    """Units in equity, which pay a fee of 1% a year for three years."""

    units: float = 100.0
    term: int = 3

    def start(self, market):
        return {"assets": self.units}

    def step(self, state, market):
        state["assets"] *= market.equity_growth
        fee = 0.01 * state["assets"]
        paid = (state["assets"] - fee) * (market.year == self.term)
        state["assets"] -= fee + paid
        return Flows(paid, fee)

    def mark_to_market(self, state, market):
        state["assets"] *= market.equity_growth


class WithEvent(Units):
    def lapse_at_once(self, state, share, policies):
        paid = share * state["assets"]
        state["assets"] -= paid
        return Flows(paid, 0.0)


class WithOwnStress(Units):
    def under_stress(self, stress, policies):
        return self.model_copy(update={"units": self.units * (1 - stress.mass_lapse)})


def shareholders_values(business, shock=None):
    model = Projection(MARKET, business, shock)
    return model.values(noise_from_today(model), np.ones(model.term))


@pytest.mark.parametrize("kind", [WithEvent, WithOwnStress])
def test_a_users_class_loses_the_fees_of_those_who_leave(kind):
    business = PythonBusiness.model_validate(as_section(kind()))
    lapsed = business.under_stress(MASS_LAPSE, None)
    assert_allclose(shareholders_values(lapsed), 0.6 * shareholders_values(business))
    twice = lapsed.under_stress(MASS_LAPSE, None)
    assert_allclose(shareholders_values(twice), 0.36 * shareholders_values(business))


def test_what_is_paid_today_earns_interest_until_the_years_end():
    lapsed = PythonBusiness.model_validate(as_section(WithEvent())).under_stress(MASS_LAPSE, None)
    model = Projection(MARKET, lapsed, Shock({"equity": -0.5}))
    first = next(model.walk(noise_from_today(model)))
    assert_allclose(first.flows.policyholders, 0.4 * 50 * first.market.cash_growth)


def test_annuities_that_lapse_after_a_crash_get_what_their_units_are_then_worth():
    config = ANNUITY | {"fund": {"equity": 1}, "lapses": {"base": 0}, "surrender_charges": [0.05]}
    business = joined(SAVINGS_MARKET, config).business
    model = Projection(
        MARKET, business.under_stress(LifeStress("lapse", mass_lapse=1), None), Shock({"equity": -0.5})
    )
    first = next(model.walk(noise_from_today(model)))
    units = float(business.book.count @ business.book.terms["account"])
    assert_allclose(first.flows.policyholders, 0.95 * 0.5 * units * first.market.cash_growth)
