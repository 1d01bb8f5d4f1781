"""With one life risk and no market risk, the SCR is the revaluation at that risk's 99.5% point.

The revaluations come from the plain implementations, which share no code with the products.
"""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtri

import nestedscr
from tests.book_cases import annuity_book
from tests.business.test_life_risks import BUSINESSES, RISKS, value_of
from tests.business.test_participating import plain_path
from tests.cases import BASE, black_scholes
from tests.fund_cases import NON_PROFIT, WITH_PROFITS, bond
from tests.plain_books import PlainAnnuity, PlainSavings
from tests.plain_funds import PLAIN

RATE = 0.02
RISKLESS = {"rates": {"model": "flat", "rate": RATE}, "equity": black_scholes(RATE, 0)}
CENTRAL = {"deaths": 1, "trend": 0, "pandemic": 0, "lapses": 1, "costs": 1, "run": 0}

HOLDINGS = [bond(900, 0.03, 6, 950, 910), {"kind": "index", "risk": "equity", "market_value": 200}]
NO_MARKET_RISK = {"assets": {"holdings": HOLDINGS}, "expense_inflation": 0.02}
SAVERS = [one | {"guarantee": 0} for one in WITH_PROFITS["policies"]]
LIVES = [one | {"term": 4} for one in NON_PROFIT["policies"] if "indexation" not in one]
# Every business is profitable, so that a mass lapse is a loss and not a gain.
FUNDS = {
    "with profits": WITH_PROFITS | NO_MARKET_RISK | {"term": 4, "fee": 0.02, "policies": SAVERS},
    "non profit": NON_PROFIT | NO_MARKET_RISK | {"policies": [one | {"premium": 0.006} for one in LIVES]},
}
CASES = FUNDS | {
    "company": {"model": "company", "funds": FUNDS},
    "static annuities": BUSINESSES["ladders"] | {"fee": 0.04},
    "dynamic annuities": BUSINESSES["ladders"]
    | {
        "fee": 0.04,
        "death": {"level": 1.2, "ratchet": True},
        "lapses": {"base": 0.06, "slope": 1},
        "policies": annuity_book(6, longest=4),
        "accumulation": {"level": 0.8},
        "policy_expenses": 50,
    },
    "savings": BUSINESSES["savings"]
    | {"lapses": BUSINESSES["savings"]["lapses"] | {"penalty": 0}, "profit_share": 0.3},
    "participating": BASE.business | {"lapse_rate": 0.05, "guarantee": 0.005},
}
READS = {"savings": CENTRAL.keys() - {"costs"}, "participating": {"lapses", "run"}}
"""The other businesses read every life risk, and the written put reads none."""


def market_in(year, values):
    """A year of the riskless market, with the life risks at these values."""
    growth = np.full(1, math.exp(RATE))
    life = SimpleNamespace(
        mortality_factor=values["deaths"] * math.exp(-values["trend"] * year),
        extra_deaths=values["pandemic"] * (year == 1),
        lapse_factor=values["lapses"],
        mass_lapse=values["run"] * (year == 1),
        expense_factor=values["costs"],
    )
    return SimpleNamespace(
        year=year,
        life=life,
        cash_growth=growth,
        equity_growth=growth,
        growth=lambda _: growth,
        zero_bond=lambda years, *_: growth**-years,
    )


def plain_book(config, values):
    class UnderLifeRisks(PlainSavings if config["model"] == "savings_fund" else PlainAnnuity):
        def death_rate(self, age):
            year = age - self.age + 1
            rate = super().death_rate(age) * values["deaths"] * np.exp(-values["trend"] * year)
            return np.where(age > 120, 1, np.minimum(rate + values["pandemic"] * (year == 1), 1))

        def lapse_rates(self, year, *state):
            return 1 - (1 - super().lapse_rates(year, *state)) * (1 - values["run"] * (year == 1))

    expenses = {key: config.get(key, 0) * values["costs"] for key in ("expenses", "policy_expenses")}
    book = UnderLifeRisks(config | expenses)
    book.lapse_rate = book.lapse_rate * values["lapses"]
    return book


def payments(config, values):
    """What goes to policyholders and expenses, by year."""
    today = market_in(0, values)
    if config["model"] == "participating":
        terms = config | {"lapse_rate": config["lapse_rate"] * values["lapses"]}
        return [paid for paid, _, _ in plain_path(terms, [math.exp(RATE)] * config["term"], values["run"])]
    if config["model"] in PLAIN:
        fund = PLAIN[config["model"]](config, today, 1)
        return [fund.step(market_in(year + 1, values))["policyholders"][0] for year in range(fund.term)]
    book = plain_book(config, values)
    state = {name: np.squeeze(value)[..., None] * 1.0 for name, value in book.start(today).items()}
    return [book.step(state, market_in(year + 1, values)).policyholders[0] for year in range(book.term)]


def best_estimate(config, values):
    if config["model"] == "company":
        return sum(best_estimate(fund, values) for fund in config["funds"].values())
    return sum(paid * math.exp(-RATE * year) for year, paid in enumerate(payments(config, values), 1))


@pytest.mark.parametrize(
    ("name", "risk"), [(name, risk) for name in CASES for risk in RISKS if risk in READS.get(name, RISKS)]
)
def test_the_scr_is_the_revaluation_at_the_risks_worst_point(tmp_path, name, risk):
    config, point = CASES[name], ndtri(0.995)
    worst = max(best_estimate(config, CENTRAL | {risk: value_of(risk, score)}) for score in (-point, point))
    loss = worst - best_estimate(config, CENTRAL)
    market = RISKLESS | {"risks": {risk: RISKS[risk]}}
    run = {"market": market, "business": config, "estimators": [{"method": "auto", "budget": 20_000}]}
    row = nestedscr.run(run | {"allocation": False}, tmp_path, workers=1).rows[0]
    assert row["scr"] == approx(loss, abs=4 * row["standard_error"], rel=1e-5)
    assert row["standard_error"] < 0.005 * loss
