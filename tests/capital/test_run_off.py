"""The risk margin against a revaluation of every stress at every future year."""

import numpy as np
import pytest
from pytest import approx

from nestedscr import Business, Flows
from nestedscr.capital.rules import published
from tests.capital_cases import MARKET, RATE, assessed, fixed_fund, net_tree, revalued_risk_margin

QUICK = {"max_paths": 128, "overrides": {"operational_cap": 0}}
ANNUITIES = [{"kind": "annuity", "age": age, "term": 30, "count": 100, "amount": 1} for age in (65, 75)]
TERM = {
    "kind": "term_assurance",
    "age": 40,
    "term": 25,
    "count": 1000,
    "amount": 10,
    "premium": 0.09,
    "lapse_rate": 0.05,
}
ENDOWMENT = TERM | {"kind": "endowment", "term": 12, "count": 200, "premium": 0.4, "surrender_value": 4}


@pytest.mark.parametrize("policies", [ANNUITIES, [TERM], [ENDOWMENT], [*ANNUITIES, TERM, ENDOWMENT]])
def test_fixed_benefits_are_revalued_at_every_year(policies):
    [position] = assessed(MARKET, fixed_fund(policies, policy_expenses=0.01), **QUICK).records()
    assert position["risk_margin"] == approx(revalued_risk_margin(published(2016), policies, 0.01), rel=0.005)


class LevelPremiums(Business):
    """Term assurance that shows nothing but its net flows, whose best estimate passes through 0."""

    premium: float
    term: int = 20
    factor: float = 1.0
    extra: float = 0.0

    def start(self, market):
        return {"assets": 5e6, "lives": 10_000.0}

    def step(self, state, market):
        dying = state["lives"] * (self.factor * death_rate(market.year) + self.extra * (market.year == 1))
        state["lives"] = state["lives"] - dying
        paid = 100_000 * dying - self.premium * state["lives"]
        state["assets"] = state["assets"] * market.cash_growth - paid
        return Flows(paid, 0.0)

    def mark_to_market(self, state, market):
        pass

    def under_stress(self, stress, policies):
        changes = {"factor": stress.factor, "extra": stress.first_year_addition}
        return self.model_copy(update=changes) if stress.risk == "mortality" else None


def death_rate(year):
    return 0.001 * 1.09 ** (year - 1)


def test_a_class_s_margin_follows_its_risks_and_not_its_best_estimate():
    def provision(premium, start, factor=1.0, extra=0.0):
        years = np.arange(start + 1, 21)
        rates = factor * death_rate(years) + extra * (years == start + 1)
        opening = (
            10_000 * np.prod(1 - death_rate(np.arange(1, start + 1))) * np.cumprod([1, *(1 - rates[:-1])])
        )
        return opening * (100_000 * rates - premium * (1 - rates)) @ np.exp(-RATE * (years - start))

    def life(premium, year):
        base = provision(premium, year)
        losses = {
            "mortality": provision(premium, year, 1.15) - base,
            "catastrophe": provision(premium, year, extra=0.0015) - base,
        }
        return net_tree(published(2016), **losses)["life"]

    positions = []
    for premium in (100, 232, 250):
        book = {"model": "python", "class": LevelPremiums, "parameters": {"premium": premium}}
        positions += assessed(MARKET, book, **QUICK).records()
        exact = sum(0.06 * life(premium, year) * np.exp(-RATE * (year + 1)) for year in range(20))
        assert positions[-1]["risk_margin"] == approx(exact, rel=0.03)
    margins, by_best_estimate = (
        [one[name] for one in positions] for name in ("risk_margin", "risk_margin_by_projection")
    )
    assert max(margins) < 1.02 * min(margins) and max(by_best_estimate) > 2 * min(by_best_estimate)
