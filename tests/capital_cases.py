"""Charges in closed form: a written put, and annuities whose guarantees are sums of puts."""

import math

import numpy as np
from scipy.special import ndtr

from nestedscr.capital.assessment import assess
from nestedscr.capital.formula import NET, basic_tree, both, rates_rise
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


def net_tree(rules, **losses):
    """Up to the basic SCR, from losses that are the same net and gross."""
    pairs = {name: both(loss) for name, loss in losses.items()}
    return {name: float(pair[NET]) for name, pair in basic_tree(rules, pairs, rates_rise(pairs)).items()}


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


def fixed_fund(policies, holdings=({"kind": "cash", "market_value": 1000},), **keys):
    assets = {"holdings": list(holdings)}
    return {"model": "non_profit", "assets": assets, "mortality": MAKEHAM, "policies": policies} | keys


def fixed_provision(policy, start=0, deaths=1, first_year=0, lapses=1, expenses=0.0, inflation=0):
    """At `start`, of one such policy that is then in force; and the share of it in force a year later."""
    a, b, c = MAKEHAM["makeham"].values()
    in_force, total, left = 1.0, 0.0, []
    for year in range(start + 1, policy["term"] + 1):
        rate = 1 - math.exp(-a - b * c ** (policy["age"] + year - 1) * (c - 1) / math.log(c))
        dying = in_force * min(deaths * rate + first_year * (year == start + 1), 1)
        lapsing = (in_force - dying) * lapses * policy.get("lapse_rate", 0)
        paid = in_force * expenses * (1 + inflation) ** (year - start) + lapsing * policy.get(
            "surrender_value", 0
        )
        in_force -= dying + lapsing
        is_last, is_annuity = year == policy["term"], policy["kind"] == "annuity"
        paid += policy["amount"] * (
            in_force if is_annuity else dying + in_force * (is_last and policy["kind"] == "endowment")
        )
        total += (paid - in_force * policy.get("premium", 0) * (not is_last)) * math.exp(
            -RATE * (year - start)
        )
        left.append(in_force)
    return total, left[0]


def revalued_risk_margin(rules, policies, expenses):
    """With every life stress applied anew at each future year, and no operational risk."""
    stresses = {
        name: _LIFE_STRESSES[name]
        for name in ("mortality", "longevity", "catastrophe", "lapse_up", "lapse_down")
    }
    stresses["expense"] = {"expenses": 1.1 * expenses, "inflation": 0.01}
    counts, margin = [policy["count"] for policy in policies], 0.0
    for year in range(max(policy["term"] for policy in policies)):
        losses = dict.fromkeys([*stresses, "lapse_mass"], 0.0)
        for at, policy in enumerate(policies):
            if year < policy["term"]:
                base, left = fixed_provision(policy, year, expenses=expenses)
                for name, stress in stresses.items():
                    losses[name] += counts[at] * max(
                        fixed_provision(policy, year, **{"expenses": expenses} | stress)[0] - base, 0
                    )
                strain = policy.get("surrender_value", 0) - base
                losses["lapse_mass"] += 0.4 * counts[at] * max(strain, 0) * ("lapse_rate" in policy)
                counts[at] *= left
        margin += 0.06 * net_tree(rules, **losses)["life"] * math.exp(-RATE * (year + 1))
    return margin
