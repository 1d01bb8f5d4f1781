"""A market with a risk of every kind, and ways to step it."""

import numpy as np

from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.market.year import MarketYear

CURVE = {"rates": {1: 0.021, 5: 0.025, 20: 0.032, 70: 0.033}}
HULL_WHITE = {"model": "hull_white", "curve": CURVE, "speed": 0.05, "volatility": 0.008}
G2 = {"model": "g2", "curve": CURVE, "speeds": [0.5, 0.05], "volatilities": [0.008, 0.01]}
RATES = {
    "flat": {"model": "flat", "rate": 0.02},
    "vasicek": {"model": "vasicek", "initial": 0.02, "speed": 0.1, "mean": 0.03, "volatility": 0.012},
    "hull_white": HULL_WHITE,
    "g2": G2 | {"factor_correlation": -0.5},
    "cir": {"model": "cir", "initial": 0.02, "speed": 0.2, "mean": 0.03, "volatility": 0.06},
}
EQUITY = {"model": "black_scholes", "risk_premium": 0.04, "volatility": 0.18}
INFLATION = {"model": "inflation", "breakeven": 0.02, "speed": 0.2, "volatility": 0.015}
SPREAD = {"initial": 0.008, "speed": 0.2, "mean": 0.012, "volatility": 0.06}
CREDIT = {"model": "credit", **SPREAD, "steps_per_year": 4, "scales": {"AA": 0.6, "BBB": 1.8}}
DEFAULTS = {
    "model": "defaults",
    "of": "corporate",
    "probabilities": {"AA": 0.0003, "BBB": 0.003},
    "asset_correlation": 0.2,
    "loss_given_default": 0.6,
}
RISKS = {
    "property": {"model": "black_scholes", "risk_premium": 0.02, "volatility": 0.1},
    "inflation": INFLATION,
    "corporate": CREDIT,
    "defaults": DEFAULTS,
    "usd": {"model": "currency", "lognormal": 0.1},
    "equity_volatility": {"model": "volatility_level", "of": "equity", "lognormal": 0.15},
    "rate_volatility": {"model": "volatility_level", "of": "rates", "lognormal": 0.15},
    "mortality": {"model": "mortality_level", "lognormal": 0.05},
    "longevity": {"model": "mortality_trend", "normal": 0.004},
    "pandemic": {"model": "catastrophe", "quantiles": {0.9: 0, 0.995: 0.0015}},
    "lapses": {"model": "lapse_level", "lognormal": 0.2},
    "mass_lapse": {"model": "mass_lapse", "quantiles": {0.95: 0, 0.995: 0.2}},
    "expenses": {"model": "expense_level", "normal": 0.04},
    "operational": {"model": "loss", "quantiles": {0.8: 0, 0.995: 6}},
}
EVERY_RISK = {
    "rates": HULL_WHITE,
    "equity": EQUITY,
    "risks": RISKS,
    "correlations": {
        "rates": {"equity": 0.15, "property": 0.1, "inflation": 0.4, "corporate": -0.2},
        "equity": {"property": 0.5, "corporate": -0.5, "defaults": -0.3, "equity_volatility": -0.4},
        "corporate": {"property": -0.3, "defaults": 0.4},
        "lapses": {"mass_lapse": 0.4},
    },
    "copula": {"model": "student_t", "degrees_of_freedom": 6},
}


def economy_of(rates="hull_white", equity=EQUITY, shock=None, **keys):
    rates = RATES[rates] if isinstance(rates, str) else rates
    return Economy(Market.model_validate({"rates": rates, "equity": equity, **keys}), shock)


def years_of(economy, years, paths=40_000, real_world_first=False, seed=1):
    """Each year's market, with the discount factor back to the start of the risk-neutral years."""
    generator, state = np.random.default_rng(seed), MarketState.today(economy, paths)
    for year in range(years):
        real_world = real_world_first and year == 0
        count = economy.outer_draws if real_world else economy.draws
        step = MarketStep.advance(state, generator.standard_normal((count, paths), np.float32), real_world)
        state = state.picked(np.copy) if real_world else state
        yield MarketYear(step), state.discount()


def first_year(economy, paths=200_000):
    return next(years_of(economy, 1, paths, real_world_first=True))[0]


def assert_mean(values, expected, errors=4):
    assert abs(values.mean() - expected) <= errors * values.std() / np.sqrt(values.size) + 1e-12
