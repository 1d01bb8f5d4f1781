"""Fitting, validation and outer scenarios on scrambled Sobol' points."""

import math
import warnings
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from nestedscr.config.proxy_config import ProxyConfig
from nestedscr.market.economy import Economy
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.philox import stream_key
from nestedscr.workflows.proxy.points import SPOT_RATE, Points

Purpose = Literal["fitting", "validation", "outer"]
PURPOSES: tuple[Purpose, ...] = ("fitting", "validation", "outer")

_OUTER_SCRAMBLINGS = 16
_BITS = 30


def generate(config: ProxyConfig, purpose: Purpose) -> Points:
    """Keys run on from one set to the next, so that one set's results cannot pass for another's."""
    counts = [getattr(config.generate, each) for each in PURPOSES]
    first, count = 1 + sum(counts[: PURPOSES.index(purpose)]), counts[PURPOSES.index(purpose)]
    size = count // _OUTER_SCRAMBLINGS if purpose == "outer" else count
    economy = None if config.market is None else Economy(config.market)
    dimensions = economy.outer_draws if economy else len(config.factors or ())
    streams = (f"proxy/{purpose}/{number}" for number in range(math.ceil(count / size)))
    uniforms = np.hstack([_sobol(config.seed, stream, dimensions, size) for stream in streams])[:, :count]
    if economy is None:
        factors = _stated_factors(config, uniforms, purpose)
    else:
        widening = 1.0 if purpose == "outer" else config.generate.widening
        factors = _market_factors(economy, widening * ndtri(uniforms), config.generate.maturities)
    return Points(np.arange(first, first + count), factors, size)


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


def _sobol(seed: int, stream: str, dimensions: int, count: int) -> Array:
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, bits=_BITS, rng=[int(word) for word in stream_key(seed, stream)])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        # The middle of its cell keeps a point off 0, whose normal score is infinite.
        return np.asarray(engine.random(count).T + 0.5 ** (_BITS + 1))


def _market_factors(economy: Economy, shocks: Array, maturities: tuple[int, ...]) -> dict[str, Array]:
    state = MarketState.today(economy, shocks.shape[1])
    step = MarketStep.advance(state, np.ascontiguousarray(shocks, np.float32), real_world=True)
    prices = zip(maturities, step.zero_bonds(maturities), strict=True)
    spots = {f"{SPOT_RATE}{years}": price ** (-1 / years) - 1 for years, price in prices}
    return {driver.name: values for driver, values in step.drivers().items()} | spots


def _stated_factors(config: ProxyConfig, uniforms: Array, purpose: Purpose) -> dict[str, Array]:
    scores = config.correlation_root() @ ndtri(uniforms) if purpose == "outer" else None
    columns = {}
    for place, (name, factor) in enumerate((config.factors or {}).items()):
        if scores is not None and factor.standard_deviation is not None:
            mean = (factor.low + factor.high) / 2 if factor.mean is None else factor.mean
            columns[name] = mean + factor.standard_deviation * scores[place]
        else:
            shares = uniforms[place] if scores is None else ndtr(scores[place])
            columns[name] = factor.low + (factor.high - factor.low) * shares
    return columns
