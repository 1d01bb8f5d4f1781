"""The reference cases on books of policies, and small businesses that need no file."""

from functools import cache

import numpy as np
from pydantic import TypeAdapter

from nestedscr.business.registry import BusinessChoice
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs
from tests.cases import Case, black_scholes, vasicek

MAKEHAM = {"makeham": {"a": 0.0005, "b": 3e-5, "c": 1.1}}

THESIS_MARKET = {
    "rates": {"model": "cir", "initial": 0.00081, "speed": 0.224, "mean": 0.0485, "volatility": 0.05},
    "equity": {"model": "merton", "drift": 0.05, "volatility": 0.2, "jump_share": 0.6, "jump_intensity": 70},
    "correlation": 0.07,
}
ANNUITY = {
    "model": "variable_annuity",
    "cash": 20e6,
    "fund": {"equity": 0.5, "cash": 0.2, "bonds": {3: 0.15, 5: 0.15}},
    "fee": 0.005,
    "expenses": 0.005,
    "death": {"level": 1, "roll_up": 0.02},
    "accumulation": {"level": 1},
    "mortality": MAKEHAM,
    "policies": [{"age": 60, "term": 10, "premium": 100e6}],
}
SAVINGS_MARKET = {
    "rates": vasicek(0.03, 0.2, 0.05, 0.03),
    "equity": black_scholes(0.07, 0.3),
    "correlation": 0.5,
}
SAVINGS = {
    "model": "savings_fund",
    "assets": {"equity": 45, "cash": 30, "bond": {"nominal": 105, "value": 96, "term": 10}},
    "profit_share": 0.8,
    "lapses": {"base": 0.05, "sensitivity": 50, "cap": 0.4, "penalty": 0.05},
    "mortality": MAKEHAM,
    "policies": [{"age": 75, "term": 30, "account": 120, "guarantee": 0.01}],
}

OWN_FUNDS_ERRORS = {"variable_annuity": 600, "savings_fund": 0.001}
"""The standard errors of the reference own funds."""


def _french_table(shared):
    return {"mortality": {"file": shared / "data/mortality/TH00-02.csv"}}


def variable_annuity(shared):
    return Case(THESIS_MARKET, ANNUITY | _french_table(shared), 15_613_700, 6_049_000, 3000)


def savings_fund(shared):
    return Case(SAVINGS_MARKET, SAVINGS | _french_table(shared), 48.120, 16.50, 0.01)


@cache
def _business_reader():
    return TypeAdapter(BusinessChoice)


def joined(market, business):
    """A config's sections, or a business that is already made, as a model."""
    if isinstance(business, dict):
        business = _business_reader().validate_python(business)
    return Projection(Market.model_validate(market), business)


def noise_from_today(model, paths=48):
    return Noise((1, 2), Runs.from_today(np.full(1, paths)), model.shape(today=True))


def yearly_figures(model, paths=48):
    """Flows, assets and named parts, by year and path; `by_policy` is by year, policy and path."""
    years = [
        {
            "policyholders": year.flows.policyholders,
            "shareholders": year.flows.shareholders + np.zeros(paths),
            "assets": year.state["assets"].copy(),
            "by_policy": year.flows.by_policy,
            **year.flows.parts,
        }
        for year in model.walk(noise_from_today(model, paths), detail=True, by_policy=True)
    ]
    names = dict.fromkeys(name for year in years for name in year)
    return {name: np.array([year.get(name, np.zeros(paths)) for year in years]) for name in names}


def annuity_book(size, in_force=False, longest=30, seed=0):
    """New business, or policies whose accounts have moved away from their premiums."""
    random = np.random.default_rng(seed)
    columns = {
        "age": random.integers(35, 75, size),
        "term": random.integers(min(5, longest // 2), longest + 1, size),
        "count": random.integers(1, 20, size),
        "premium": random.uniform(1e4, 2e5, size).round(),
    }
    if in_force:
        columns["account"] = (columns["premium"] * random.uniform(0.6, 1.6, size)).round()
        columns["duration"] = random.integers(0, 8, size)
    return [
        dict(zip(columns, row, strict=True))
        for row in zip(*(c.tolist() for c in columns.values()), strict=True)
    ]


def cohort_book(size, total=120, longest=30, seed=0):
    random = np.random.default_rng(seed)
    accounts = random.uniform(1, 3, size)
    return [
        {
            "age": int(random.integers(40, 80)),
            "term": int(random.integers(min(5, longest // 2), longest + 1)),
            "account": float(account),
            "guarantee": float(random.uniform(0, 0.025)),
        }
        for account in accounts * total / accounts.sum()
    ]


def real_books(shared):
    """The three published books, each through a mapping of its own columns."""
    folder = shared / "data/policies"
    german = {
        "file": shared / "data/mortality/sterbetafel.csv",
        "male": {"column": "qx34"},
        "female": {"column": "qy34"},
    }
    lifelib = {
        "entry_age": "age_at_entry",
        "original_term": "policy_term",
        "duration": "duration_mth",
        "count": "policy_count",
        "premium": "premium_pp",
    }
    products = {
        "id": "point_id",
        "account": "av_pp_init",
        "death_level": {"column": "product_id", "codes": {"GMDB": 1, "GMAB": 0}},
        "accumulation_level": {"column": "product_id", "codes": {"GMDB": 0, "GMAB": 1}},
    }
    simbel = {
        "id": "num_mp",
        "term": "terme",
        "duration": "anc",
        "account": "pm",
        "guarantee": "tmg",
        "sex": {"column": "num_tab_mort", "codes": {"TM1": "male", "TM2": "female"}},
    }
    new = {"file": folder / "model_point_10000.xlsx", "columns": lifelib | {"id": "policy_id"}}
    in_force = {"file": folder / "model_point_2023Q4IF_GMXB.csv", "columns": lifelib | products}
    assets = {"equity": 3e6, "cash": 2e6, "bond": {"nominal": 14e6, "value": 14e6, "term": 10}}
    savings = {"file": folder / "epargne_euro_mp.csv", "columns": simbel}
    return {
        "10,000 model points": ANNUITY | _french_table(shared) | {"cash": 2e10, "policies": new},
        "annuities in force": ANNUITY | {"cash": 5e7, "mortality": german, "policies": in_force},
        "euro savings": SAVINGS | {"assets": assets, "mortality": german, "policies": savings},
    }
