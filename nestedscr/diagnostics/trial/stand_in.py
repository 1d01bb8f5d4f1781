"""A market to try a user's class in, where its own is a vendor's set, whose paths cannot branch."""

from typing import Any

from nestedscr.market.market import Market

# Any ordinary parameters do, since a mistake or a leak is one in every market.
_INDEX = {"model": "black_scholes", "risk_premium": 0.03, "volatility": 0.18}
_INFLATION = {"model": "inflation", "breakeven": 0.02, "speed": 0.3, "volatility": 0.008}
_CREDIT = {"model": "credit", "initial": 0.01, "speed": 0.2, "mean": 0.01, "volatility": 0.05}


def market_to_try_in(market: Market) -> Market:
    """The market itself, or a simulated one with the same curve and the same risks."""
    if market.stored_paths is None:
        return market
    risks: dict[str, Any] = {}
    for name, risk in market.risks.items():
        models = {
            "index": _INDEX,
            "inflation": _INFLATION,
            "credit": _CREDIT | {"scales": dict.fromkeys(risk.ratings, 1)},
        }
        risks[name] = models.get(risk.kind, risk)
    rates = {"model": "hull_white", "curve": market.rates.fitted_curve, "speed": 0.05, "volatility": 0.008}
    return Market.model_validate({"rates": rates, "equity": _INDEX, "risks": risks})
