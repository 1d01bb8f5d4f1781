"""The fitting, validation and outer scenarios that a config asks for, of its market or its own factors."""

import math
from typing import Literal

import numpy as np
from scipy.special import ndtri

from nestedscr.config.proxy_config import ProxyConfig
from nestedscr.estimators.proxy.sampling import sobol_points, stated_factors
from nestedscr.estimators.proxy.scenarios import ProxyScenarios
from nestedscr.market.economy import Economy
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array

Purpose = Literal["fitting", "validation", "outer"]
PURPOSES: tuple[Purpose, ...] = ("fitting", "validation", "outer")

SPOT_RATE = "spot_rate_"

_OUTER_SCRAMBLINGS = 16


def generate(config: ProxyConfig, purpose: Purpose) -> ProxyScenarios:
    """Keys run on from one set to the next, so that one set's results cannot pass for another's."""
    counts = [getattr(config.generate, each) for each in PURPOSES]
    first, count = 1 + sum(counts[: PURPOSES.index(purpose)]), counts[PURPOSES.index(purpose)]
    size = count // _OUTER_SCRAMBLINGS if purpose == "outer" else count
    economy = None if config.market is None else Economy(config.market)
    dimensions = economy.outer_draws if economy else len(config.factors or ())
    streams = (f"proxy/{purpose}/{number}" for number in range(math.ceil(count / size)))
    uniforms = np.hstack([sobol_points(config.seed, stream, dimensions, size) for stream in streams])[
        :, :count
    ]
    if economy is None:
        factors = stated_factors(
            config.factors or {}, uniforms, config.correlations if purpose == "outer" else None
        )
    else:
        widening = 1.0 if purpose == "outer" else config.generate.widening
        factors = _market_factors(economy, widening * ndtri(uniforms), config.generate.maturities)
    return ProxyScenarios(np.arange(first, first + count), factors, size)


def factor_names(config: ProxyConfig) -> list[str]:
    """Of the scenarios that the config makes, without spot rates, which follow from the others."""
    if config.market is None:
        return list(config.factors or ())
    economy = Economy(config.market)
    return list(_market_factors(economy, np.zeros((economy.outer_draws, 1)), ()))


def discount_factor(config: ProxyConfig) -> float:
    if config.discount is not None or config.market is None:
        return config.discount or 1.0
    return math.exp(Economy(config.market).log_prices(np.ones(1))[0])


def _market_factors(economy: Economy, shocks: Array, maturities: tuple[int, ...]) -> dict[str, Array]:
    state = MarketState.today(economy, shocks.shape[1])
    step = MarketStep.advance(state, np.ascontiguousarray(shocks, np.float32), real_world=True)
    prices = zip(maturities, step.zero_bonds(maturities), strict=True)
    spots = {f"{SPOT_RATE}{years}": price ** (-1 / years) - 1 for years, price in prices}
    return {driver.name: values for driver, values in step.drivers().items()} | spots
