"""Charges in closed form: a written put, and annuities whose guarantees are sums of puts."""

import math

import numpy as np
from scipy.special import ndtr

from nestedscr.capital.assessment import assess
from nestedscr.capital.section import Capital
from tests.book_cases import MAKEHAM, joined
from tests.cases import black_scholes

RATE, VOLATILITY, FEE, EXPENSES, LAPSES = 0.02, 0.2, 0.01, 0.004, 0.05
SPOT = math.expm1(RATE)
MARKET = {"rates": {"model": "flat", "rate": RATE}, "equity": black_scholes(0.05, VOLATILITY)}
POLICIES = [
    {"age": 60, "term": 10, "premium": 5e6, "death_level": 1.4, "accumulation_level": 0},
    {"age": 72, "term": 8, "premium": 3e6, "death_level": 0, "accumulation_level": 1.3},
    {"age": 50, "term": 6, "premium": 2e6, "death_level": 0, "accumulation_level": 0},
    {"age": 66, "term": 10, "premium": 4e6, "death_level": 0.6, "accumulation_level": 1.1},
]
MIXED_BOOK = {
    "model": "variable_annuity",
    "cash": 6e6,
    "fund": {"equity": 1},
    "fee": FEE,
    "expenses": EXPENSES,
    "lapses": {"base": LAPSES},
    "mortality": MAKEHAM,
    "policies": POLICIES,
}
_LIFE_STRESSES = {
    "mortality": {"deaths": 1.15},
    "longevity": {"deaths": 0.8},
    "catastrophe": {"first_year": 0.0015},
    "lapse_up": {"lapses": 1.5},
    "lapse_down": {"lapses": 0.5},
    "lapse_mass": {"staying": 0.6},
    "expense": {"expenses": 1.1, "inflation": 0.01},
}


def assessed(market, business, seed=1, simulated=None, **section):
    model = joined(market, business)
    capital = Capital.model_validate({"rules": 2016} | section)
    return assess(capital, model.economy.market, model.business, seed, simulated=simulated)


def charges(market, business, **section):
    """The standard formula's tree under the first rule set."""
    return assessed(market, business, **section).records()[0]["charges"]


def put(spot, strike, years, price, volatility):
    """`price` is that of the zero bond."""
    if strike == 0:
        return 0.0
    spread = volatility * math.sqrt(years)
    low = math.log(spot / (strike * price)) / spread - spread / 2
    return strike * price * ndtr(-low) - spot * ndtr(-low - spread)


def provision(policy, deaths=1, first_year=0, lapses=1, staying=1, expenses=1, inflation=0, **market):
    """Guarantees and expenses less fees: the best estimate above the units."""
    growth, spots = market.get("growth", 1), market.get("spots", [SPOT] * 10)
    a, b, c = MAKEHAM["makeham"].values()
    units, in_force, total = growth * policy["premium"], staying, 0.0
    for year in range(1, policy["term"] + 1):
        total += in_force * units * (EXPENSES * expenses * (1 + inflation) ** year - FEE)
        units *= 1 - FEE
        rate = 1 - math.exp(-a - b * c ** (policy["age"] + year - 1) * (c - 1) / math.log(c))
        rate = deaths * rate + first_year * (year == 1)
        terms = year, (1 + spots[year - 1]) ** -year, VOLATILITY
        total += in_force * rate * put(units, policy["death_level"] * policy["premium"], *terms)
        in_force *= (1 - rate) * (1 - lapses * LAPSES)
    return total + in_force * put(units, policy["accumulation_level"] * policy["premium"], *terms)


def rises(name, factor=1):
    """Of each policy's provision under a stress, where the book's own death rates are scaled by `factor`."""
    stress = _LIFE_STRESSES[name] | {"deaths": factor * _LIFE_STRESSES[name].get("deaths", 1)}
    return np.array([provision(policy, **stress) - provision(policy, factor) for policy in POLICIES])


def life_charges(factor=1):
    return {name: float(np.maximum(rises(name, factor), 0).sum()) for name in _LIFE_STRESSES}


def market_charges():
    """Under the 2016 rules. The fund's own fall is the policyholders'."""
    falls = np.array([75, 65, 56, 50, 46, 42, 39, 36, 33, 31]) / 100
    shocks = {"equity": {"growth": 0.61}, "interest_down": {"spots": SPOT * (1 - falls)}}
    return {
        name: sum(provision(policy, **shock) - provision(policy) for policy in POLICIES)
        for name, shock in shocks.items()
    }
