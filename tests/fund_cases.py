"""A market with a risk of every kind, small funds on it, and funds drawn at random."""

import copy

import numpy as np

from nestedscr.market.year import Today
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs
from tests.book_cases import MAKEHAM

RATINGS = {"AA": 0.6, "A": 1, "BBB": 1.7}
MARKET = {
    "rates": {
        "model": "hull_white",
        "curve": {"rates": {1: 0.02, 10: 0.028, 90: 0.032}},
        "speed": 0.05,
        "volatility": 0.012,
    },
    "equity": {"model": "black_scholes", "risk_premium": 0.04, "volatility": 0.22},
    "risks": {
        "property": {"model": "black_scholes", "risk_premium": 0.02, "volatility": 0.12},
        "prices": {"model": "inflation", "breakeven": 0.02, "speed": 0.3, "volatility": 0.01},
        "corporate": {
            "model": "credit",
            "initial": 0.008,
            "speed": 0.2,
            "mean": 0.01,
            "volatility": 0.06,
            "steps_per_year": 4,
            "scales": RATINGS,
        },
        "defaults": {
            "model": "defaults",
            "of": "corporate",
            "probabilities": dict.fromkeys(RATINGS, 0.01),
            "asset_correlation": 0.2,
            "loss_given_default": 0.6,
        },
        "usd": {"model": "currency", "lognormal": 0.1},
        "mortality": {"model": "mortality_level", "lognormal": 0.1},
        "longevity": {"model": "mortality_trend", "normal": 0.005},
        "pandemic": {"model": "catastrophe", "quantiles": {0.5: 0, 0.9: 0.01}},
        "lapses": {"model": "lapse_level", "lognormal": 0.3},
        "run": {"model": "mass_lapse", "quantiles": {0.5: 0, 0.9: 0.2}},
        "expenses": {"model": "expense_level", "lognormal": 0.1},
    },
    "correlations": {"rates": {"equity": 0.2, "prices": 0.4}, "equity": {"property": 0.5, "corporate": -0.4}},
}


def bond(nominal, coupon, maturity, value, book, **more):
    keys = {
        "nominal": nominal,
        "coupon": coupon,
        "maturity": maturity,
        "market_value": value,
        "book_value": book,
    }
    return {"kind": "bond", **keys, **more}


ASSETS = {
    "holdings": [
        bond(200, 0.01, 3, 193, 202),
        bond(250, 0.035, 14, 265, 245),
        bond(150, 0.04, 6, 153, 149, risk="corporate", rating="BBB"),
        bond(100, 0.03, 6, 99, 104, risk="corporate", rating="A", currency="usd"),
        bond(80, 0.03, 9, 77, 80, risk="corporate", rating="A"),
        {"kind": "index", "risk": "equity", "market_value": 110, "book_value": 100},
        {"kind": "index", "risk": "equity", "market_value": 40, "book_value": 35, "currency": "usd"},
        {"kind": "index", "risk": "property", "market_value": 70, "book_value": 72},
        {"kind": "cash", "market_value": 30},
        {"kind": "cash", "market_value": 10, "currency": "usd"},
    ],
    "income": {"equity": 0.025, "property": 0.035},
    "target": {"bonds": 0.76, "equity": 0.13, "property": 0.07, "cash": 0.04},
    "new_bonds": {"term": 7, "risk": "corporate", "rating": "AA"},
}
WITH_PROFITS = {
    "model": "with_profits",
    "term": 12,
    "assets": ASSETS,
    "profit_share": 0.85,
    "fee": 0.006,
    "market_rate": {"maturity": 8, "spread": -0.005},
    "smoothing": 0.4,
    "last_credited": 0.024,
    "profit_reserve": [4, 6, 9],
    "reserve_years": 3,
    "capitalisation_reserve": 3,
    "lapses": {"base": 0.045, "dynamic": {-0.04: 0.3, -0.005: 0, 0.005: 0, 0.02: -0.06}},
    "surrender_charge": 0.01,
    "premium_charge": 0.02,
    "expenses": 0.0025,
    "policy_expenses": 4e-5,
    "expense_inflation": "prices",
    "mortality": MAKEHAM,
    "policies": [
        {
            "id": "old",
            "age": 80,
            "term": 30,
            "count": 4000,
            "account": 0.07,
            "guarantee": 0.025,
            "duration": 20,
        },
        {
            "id": "maturing",
            "age": 58,
            "term": 5,
            "count": 6000,
            "account": 0.04,
            "guarantee": 0.015,
            "premium": 0.002,
        },
        {"id": "young", "age": 38, "count": 9000, "account": 0.03, "premium": 0.001, "duration": 2},
        {"id": "restless", "age": 45, "term": 9, "count": 5000, "account": 0.03, "lapse_rate": 0.09},
    ],
}
NON_PROFIT = {
    "model": "non_profit",
    "assets": ASSETS,
    "policy_expenses": 4e-5,
    "expense_inflation": "prices",
    "mortality": MAKEHAM,
    "policies": [
        {"kind": "annuity", "age": 70, "term": 14, "count": 3000, "amount": 0.006},
        {"kind": "annuity", "age": 66, "term": 14, "count": 2000, "amount": 0.006, "indexation": "prices"},
        {
            "kind": "annuity",
            "age": 55,
            "term": 12,
            "count": 900,
            "amount": 0.005,
            "deferment": 4,
            "indexation": 0.015,
        },
        {
            "kind": "annuity",
            "age": 84,
            "term": 13,
            "count": 700,
            "amount": 0.01,
            "reversion": 0.6,
            "reversion_age": 70,
        },
        {
            "kind": "term_assurance",
            "age": 45,
            "term": 10,
            "count": 2e4,
            "amount": 0.15,
            "premium": 7e-4,
            "lapse_rate": 0.06,
        },
        {
            "kind": "endowment",
            "age": 45,
            "term": 8,
            "count": 3000,
            "amount": 0.03,
            "premium": 0.0012,
            "premium_term": 5,
        },
        {
            "kind": "endowment",
            "age": 50,
            "term": 6,
            "count": 2000,
            "amount": 0.03,
            "lapse_rate": 0.04,
            "surrender_value": 0.02,
        },
    ],
}


def with_assets(fund, **keys):
    return fund | {"assets": copy.deepcopy(fund["assets"]) | keys}


def today_of(model):
    return Today(model.economy)


def years_through_a_real_world_year(model, paths=32, detail=True):
    """Each year of paths that begin with an outer scenario of their own, so that every risk moves."""
    shocks = np.random.default_rng(5).standard_normal((model.outer_draws, paths)).astype(np.float32)
    ones = np.ones(paths, np.int64)
    runs = Runs(np.arange(paths, dtype=np.uint32), shocks, 0 * ones, 0 * ones, ones)
    block = model.today(paths)
    yield block.step(shocks, real_world=True, detail=detail, by_policy=detail)
    yield from block.walk(Noise((1, 2), runs, model.shape(today=False)), detail, detail)


def random_bonds(random, size, total, longest=30):
    values = random.uniform(1, 3, size)
    bonds = []
    for value in (values * total / values.sum()).tolist():
        rating = random.choice(["", *RATINGS]).item()
        terms = random.uniform(0, 0.05), int(random.integers(1, longest + 1))
        keys = {"risk": "corporate", "rating": rating} if rating else {}
        bonds.append(
            bond(value, *terms, value * random.uniform(0.9, 1.1), value * random.uniform(0.97, 1.05), **keys)
        )
    return bonds


def random_cohorts(random, size, total, longest=30):
    accounts = random.uniform(1, 3, size)
    return [
        {
            "age": int(random.integers(30, 90)),
            "term": int(random.integers(max(longest // 3, 1), longest + 1)),
            "count": 1000,
            "account": account / 1000,
            "guarantee": random.uniform(0, 0.03),
            "premium": random.choice([0, 0.03]).item() * account / 1000,
            "duration": int(random.integers(0, 12)),
        }
        for account in (accounts * total / accounts.sum()).tolist()
    ]


def published_funds(shared):
    """A config for each published portfolio, which reads its files as they are."""
    folder = shared / "data/assets"

    def mapped(file, **columns):
        return {"file": folder / file, "columns": columns}

    def coded(column, **codes):
        return {"column": column, "codes": {code.replace("_", " "): value for code, value in codes.items()}}

    french = {"market_value": "valeurMarche", "book_value": "valeurComptable"}
    risks = coded("type", etat_FR=None, etat_DE=None, entreprise="corporate")
    koffi_assets = [
        mapped(
            "koffi/actifsObligations.csv",
            id="ligne",
            kind="bond",
            maturity="maturiteResiduelle",
            risk=risks,
            rating="A",
            **french,
        ),
        mapped(
            "koffi/actifsAutres.csv",
            kind=coded("classe", actions="index", immobilier="index", monetaire="cash"),
            risk=coded("classe", actions="equity", immobilier="property", monetaire=None),
            **french,
        ),
    ]
    savers = mapped(
        "koffi/modelPoints.csv",
        id="modelPoint",
        sex="sexe",
        duration="anciennete",
        guarantee="tmg",
        count="nbContrats",
        account={"column": "pm", "total": True},
    )
    koffi = WITH_PROFITS | {"term": 30, "assets": {"holdings": koffi_assets}, "policies": savers}

    lines = {
        "id": "num_mp",
        "count": "nb_unit",
        "market_value": {"column": "val_marche", "total": True},
        "book_value": {"column": "val_nc", "total": True},
    }
    simbel_assets = [
        mapped(
            "simbel/Portefeuille_obligation.csv",
            kind="bond",
            coupon="tx_coupon",
            maturity="mat_res",
            risk=coded("type", corp="corporate", souv=None),
            rating={"column": "rating", "codes": {1: "AAA", 3: "A"}},
            **lines,
        ),
        mapped("simbel/Portefeuille_action.csv", kind="index", risk="equity", **lines),
        mapped("simbel/Portefeuille_immobilier.csv", kind="index", risk="property", **lines),
        mapped("simbel/Tresorerie.csv", kind="cash", market_value="val_marche", book_value="val_nc"),
    ]
    annuities = mapped(
        "simbel/ret_euro_rest1.csv",
        id="num_mp",
        kind="annuity",
        count="nb_contr",
        amount="rente",
        reversion="tx_rvs",
        reversion_age="age_rvs",
    )
    simbel = NON_PROFIT | {"assets": {"holdings": simbel_assets}, "policies": annuities}

    bonds = mapped(
        "lifelib/bond_data.xlsx",
        id="bond_id",
        kind="bond",
        nominal="face_value",
        coupon="coupon_rate",
        maturity="maturity_date",
        spread="z_spread",
    )
    curve = {"file": folder / "lifelib/zero_curve.xlsx"}
    return {
        "koffi": {"market": MARKET, "business": koffi},
        "simbel": {"market": MARKET, "business": simbel},
        "lifelib": {
            "valuation_date": "2022-01-01",
            "market": {"rates": MARKET["rates"] | {"curve": curve}, "equity": MARKET["equity"]},
            "business": {"model": "non_profit", "assets": {"holdings": bonds}},
        },
    }
