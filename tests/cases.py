"""The reference cases. The puts' values are closed forms, and the contracts' come from quadrature.py."""

from dataclasses import dataclass, replace

from pydantic import TypeAdapter

from nestedscr.business.registry import BusinessChoice
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection


@dataclass(frozen=True)
class Case:
    market: dict
    business: dict
    own_funds: float
    scr: float
    error: float = 0.0
    """Of the reference values: a standard error, or for a quadrature what finer grids may still change."""
    shortfall: float | None = None
    level: float = 0.995

    def projection(self, **changes):
        business = TypeAdapter(BusinessChoice).validate_python(self.business | changes)
        return Projection(Market.model_validate(self.market), business)


def black_scholes(drift, volatility):
    return {"model": "black_scholes", "drift": drift, "volatility": volatility}


def vasicek(initial, speed, mean, volatility, price_of_risk=0):
    parameters = {"initial": initial, "speed": speed, "mean": mean, "volatility": volatility}
    return {"model": "vasicek", "price_of_risk": price_of_risk} | parameters


CONTRACT = {
    "model": "participating",
    "reserve_quota": 0.1,
    "term": 10,
    "participation": 0.9,
    "book_share": 0.5,
}
TARGET_RULE = {"bonus": {"rule": "target", "rate": 0.05, "corridor": [0.05, 0.3], "dividend_share": 0.05}}

BASE = Case(
    {
        "rates": vasicek(0.0419, 0.1449, 0.0364, 0.006, -0.5061),
        "equity": black_scholes(0.0425, 0.0428),
        "correlation": -0.0597,
    },
    CONTRACT | {"account": 10_000, "guarantee": 0.035},
    1876.589,
    1246.171,
    0.002,
    1391.458,
)
BASE_99 = replace(BASE, scr=1131.874, shortfall=1287.333, level=0.99)
TARGET_BONUS = Case(BASE.market, BASE.business | TARGET_RULE, 1161.265, 872.255, 0.003, 1000.270)
LOW_RATES = Case(
    {"rates": vasicek(0.025, 0.05, 0.03, 0.01), "equity": black_scholes(0.04, 0.075)},
    CONTRACT | {"account": 100, "guarantee": 0.02},
    2.94988,
    21.94775,
    0.0001,
    25.06103,
)
LOW_RATES_TARGET = Case(
    LOW_RATES.market, LOW_RATES.business | TARGET_RULE, -4.87751, 17.66399, 0.0001, 20.48756
)
PUT = Case(
    {"rates": {"model": "flat", "rate": 0.02}, "equity": black_scholes(0.05, 0.3)},
    {"model": "written_put", "spot": 100, "strike": 100, "term": 5, "cash": 50},
    29.47264,
    26.80750,
    3e-6,
)
PUT_200 = Case(PUT.market, PUT.business | {"strike": 200}, -39.98214, 45.68989, 3e-6)


def eiopa_2025(shared):
    curve = {"file": shared / "data/curves/EIOPA_RFR_20251231_Term_Structures.xlsx", "region": "Euro"}
    rates = {"model": "hull_white", "speed": 0.05, "volatility": 0.008}
    market = {
        "rates": rates | {"curve": curve | {"volatility_adjustment": False}},
        "equity": black_scholes(0.045, 0.06),
        "correlation": 0.1,
    }
    return Case(
        market, CONTRACT | {"account": 10_000, "guarantee": 0.01}, 1339.477, 1541.654, 0.008, 1780.343
    )
