"""Written puts on an index at 100, with their SCRs by Merton's series.

The loss falls as the price rises, so the two share a quantile.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm, poisson

from tests.cases import PUT, Case, black_scholes

RATE, DRIFT = 0.02, 0.05


def put_case(strike, term, volatility, jump_share=0.0, jump_intensity=0.0):
    jumps, variance = np.arange(30), volatility**2
    size = jump_share * variance / jump_intensity if jump_share else 0.0

    def log_growth(years, mean):
        """The chance of each number of jumps, and the mean and deviation that go with it."""
        centre = years * (mean - (1 - jump_share) * variance / 2 - jump_intensity * np.expm1(size / 2))
        spread = np.sqrt((1 - jump_share) * variance * years + jumps * size)
        return poisson.pmf(jumps, jump_intensity * years), centre, spread

    def put(spot, years):
        chances, centre, spread = log_growth(years, RATE)
        score = (np.log(strike / spot) - centre) / spread
        forward = spot * np.exp(centre + spread**2 / 2)
        prices = strike * norm.cdf(score) - forward * norm.cdf(score - spread)
        return np.exp(-RATE * years) * chances @ prices

    chances, centre, spread = log_growth(1, DRIFT)
    low = 100 * np.exp(brentq(lambda x: chances @ norm.cdf(x, centre, spread) - 0.005, -9, 0))
    equity = black_scholes(DRIFT, volatility)
    if jump_share:
        equity |= {"model": "merton", "jump_share": jump_share, "jump_intensity": jump_intensity}
    market, business = PUT.market | {"equity": equity}, PUT.business | {"strike": strike, "term": term}
    today = put(100, term)
    return Case(market, business, 50 - today, np.exp(-RATE) * put(low, term - 1) - today, 1e-9)


RARE_JUMPS = put_case(100, 5, 0.25, 0.8, 0.05)
EDGE_OF_JUMPS = put_case(80, 5, 0.15, 0.9, 0.011)
"""Falls fill the tail almost exactly, so the SCR lies in the gap between them and all other scenarios."""
NEAR_ITS_CAP = put_case(100, 20, 1.0)
"""Nearly every path pays nearly the strike, and a few pay nothing."""
NEVER_MET = put_case(15, 5, 0.15)
