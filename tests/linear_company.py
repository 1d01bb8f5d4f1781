"""A company whose loss is linear in correlated normal risks, so that its allocation has a closed form."""

import numpy as np
from scipy.special import ndtri

from nestedscr import Business, Flows
from nestedscr.business.python import as_section

RISKS = ("a", "b", "c")
CORRELATIONS = np.array([[1, 0.5, -0.3], [0.5, 1, 0], [-0.3, 0, 1]])
EXPOSURES = {"first": [10.0, 4.0, 0.0], "second": [-3.0, 2.0, 6.0]}
MARKET = {
    "rates": {"model": "flat", "rate": 0},
    "equity": {"model": "black_scholes", "drift": 0, "volatility": 0.2},
    "risks": {name: {"model": "custom", "neutral": 0, "normal": 1} for name in RISKS},
    "correlations": {"a": {"b": 0.5, "c": -0.3}},
}


class Linear(Business):
    """Pays its exposures times the risks after two years, and a bet on equity that is worth 0."""

    exposures: list[float]
    bet: float = 0.0
    term: int = 2

    def start(self, market):
        return {"assets": 100.0}

    def step(self, state, market):
        if market.year == 1:
            return Flows(0.0, 0.0)
        paid = sum(size * market.level(name) for name, size in zip(RISKS, self.exposures, strict=True))
        # Its sign follows no claim of the market, so no control variate takes the noise out.
        paid = paid + self.bet * np.sin(40 * (np.log(market.equity_growth) + 0.02))
        state["assets"] -= paid
        return Flows(paid, 0.0)


def business(bet):
    funds = {name: as_section(Linear(exposures=sizes, bet=bet)) for name, sizes in EXPOSURES.items()}
    return {"model": "company", "funds": funds}


def exact(level=0.995):
    """The SCR, and every other figure by its place in allocation.json."""
    funds, score = np.array(list(EXPOSURES.values())), ndtri(level)
    total = funds.sum(axis=0)
    deviation = np.sqrt(total @ CORRELATIONS @ total)
    critical = score * CORRELATIONS @ total / deviation
    figures = {}
    for name, sizes in zip(EXPOSURES, funds, strict=True):
        figures["funds", name, "stand_alone"] = score * np.sqrt(sizes @ CORRELATIONS @ sizes)
        figures["funds", name, "contribution"] = sizes @ critical
    for name, size, move in zip(RISKS, total, critical, strict=True):
        figures["risks", name, "stand_alone"] = score * abs(size)
        figures["risks", name, "contribution"] = size * move
        figures["risks", name, "critical"] = move
    figures["risks", "none_moves", "contribution"] = figures["risks", "interaction", "contribution"] = 0.0
    return score * deviation, figures


def deviations(allocation, level=0.995):
    """Each figure's distance from its closed form, and its standard error."""
    return {
        (kind, name, figure): (
            allocation[kind][name][figure] - value,
            allocation[kind][name][f"{figure}_standard_error"],
        )
        for (kind, name, figure), value in exact(level)[1].items()
    }
