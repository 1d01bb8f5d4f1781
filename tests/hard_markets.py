"""Valid markets on which a plain martingale test misfires, each with the years to test it over."""

from tests.cases import black_scholes, vasicek

_CURVE = {"rates": {1: -0.006, 10: -0.003, 20: 0.001}, "extrapolation": "smith_wilson", "ufr": 0.0375}
_CIR = {"model": "cir", "initial": 0.001, "speed": 0.224, "mean": 0.0485, "volatility": 0.05}
_G2 = {
    "model": "g2",
    "curve": _CURVE,
    "speeds": [0.5, 0],
    "volatilities": [0.02, 0.01],
    "factor_correlation": -1,
}
_RARE = {"model": "merton", "drift": 0.05, "volatility": 0.25, "jump_share": 0.8, "jump_intensity": 0.05}
_CALM = black_scholes(0.05, 0.1)

HARD_MARKETS = {
    "30% equity": (vasicek(0.03, 0.2, 0.05, 0.03), black_scholes(0.07, 0.3), 0.5, 50),
    "80% equity": ({"model": "flat", "rate": 0.02}, black_scholes(0.07, 0.8), 0, 100),
    "no volatility": (vasicek(0.01, 0.3, 0.04, 0), black_scholes(0.05, 0), 0, 30),
    "speed 0": ({"model": "hull_white", "curve": _CURVE, "speed": 0, "volatility": 0.02}, _CALM, -1, 60),
    "singular g2": (_G2, _CALM, [1, -1], 40),
    "rare jumps": (vasicek(-0.01, 0.1, 0, 0.01), _RARE, 0, 40),
    "cir": (_CIR, _CALM, 0.07, 30),
    "cir with no volatility": (_CIR | {"volatility": 0}, _CALM, 0, 30),
    "cir far from feller": (_CIR | {"speed": 0.1, "mean": 0.03, "volatility": 0.4}, _CALM, -0.9, 30),
}


def hard_market(name):
    rates, equity, correlation, years = HARD_MARKETS[name]
    return {"rates": rates, "equity": equity, "correlation": correlation}, years
