"""The base case in plain NumPy on one thread, with PCG64 normals in cache-sized blocks."""

import numpy as np

from tests.cases import BASE

BLOCK = 15_000
RATES, EQUITY, CONTRACT = BASE.market["rates"], BASE.market["equity"], BASE.business


def year_root(speed, volatility, equity_volatility, correlation):
    """The Cholesky factor of one year's factor, integral and equity shock."""
    k, s, v = speed, volatility, equity_volatility
    b, b2 = (1 - np.exp(-k)) / k, (1 - np.exp(-2 * k)) / (2 * k)
    with_factor, with_integral = correlation * v * s * b, correlation * v * s * (1 - b) / k
    covariance = [
        [s**2 * b2, s**2 * b**2 / 2, with_factor],
        [s**2 * b**2 / 2, s**2 * (1 - 2 * b + b2) / k**2, with_integral],
        [with_factor, with_integral, v**2],
    ]
    return np.linalg.cholesky(covariance)


ROOT = year_root(RATES["speed"], RATES["volatility"], EQUITY["volatility"], BASE.market["correlation"])
DECAY = np.exp(-RATES["speed"])
EXPOSURE = (1 - DECAY) / RATES["speed"]
NEUTRAL_MEAN = RATES["mean"] - RATES["price_of_risk"] * RATES["volatility"] / RATES["speed"]


def _year(generator, rate, assets, account, real_world=False):
    factor, noise, shock = ROOT @ generator.standard_normal((3, rate.size))
    mean = RATES["mean"] if real_world else NEUTRAL_MEAN
    gap = rate - mean
    integral = mean + EXPOSURE * gap + noise
    grown = assets * np.exp(
        (EQUITY["drift"] if real_world else integral) - EQUITY["volatility"] ** 2 / 2 + shock
    )
    earnings = CONTRACT["book_share"] * (grown - assets)
    credited = np.maximum(CONTRACT["participation"] * earnings, CONTRACT["guarantee"] * account)
    account = account + credited
    assets = np.maximum(grown - np.maximum(earnings - credited, 0), account)
    return mean + DECAY * gap + factor, assets, account, integral, grown


def liability(generator, rate, assets, account, years):
    total = np.zeros(rate.size)
    for _ in range(years):
        rate, assets, account, integral, _ = _year(generator, rate, assets, account)
        total += integral
    return account * np.exp(-total)


def nested_scr(outer, inner, time_zero, discount, seed=1):
    generator, term = np.random.default_rng(seed), CONTRACT["term"]
    start = RATES["initial"], (1 + CONTRACT["reserve_quota"]) * CONTRACT["account"], CONTRACT["account"]
    today = [np.full(BLOCK, float(value)) for value in start]
    own_funds = start[1] - np.mean(
        [liability(generator, *today, term).mean() for _ in range(time_zero // BLOCK)]
    )
    *state, _, funds = _year(generator, *(np.full(outer, float(value)) for value in start), real_world=True)
    step = max(BLOCK // inner, 1)
    for first in range(0, outer, step):
        block = [np.repeat(values[first : first + step], inner) for values in state]
        funds[first : first + step] -= liability(generator, *block, term - 1).reshape(-1, inner).mean(axis=1)
    return np.sort(own_funds - discount * funds)[int(0.995 * outer + 0.5) - 1]
