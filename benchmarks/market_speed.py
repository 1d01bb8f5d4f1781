"""Ten years of risk-neutral discount factors and equity, against plain NumPy, both on one thread."""

from functools import partial

import numpy as np

from benchmarks.baseline import BLOCK, year_root
from benchmarks.measure import in_turns, seconds
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.sampling.runs import Runs
from tests.market.test_models import CIR, EQUITY, HULL_WHITE, MERTON
from tests.verify.figures import agrees, within

YEARS = 10


def tuned(economy, paths):
    for _, runs in Runs.from_today(np.array([paths])).pieces(2 * BLOCK):
        block, index = MarketState.today(economy, runs.size), np.ones(runs.size)
        for draws in Noise((1, 2), runs, Shape(YEARS, economy.draws, economy.lead_draws)):
            index *= MarketStep.advance(block, draws).growth("equity")
            discount = block.discount()
    return discount, index


def plain_hull_white(economy, paths):
    generator, speed, volatility = np.random.default_rng(1), HULL_WHITE["speed"], EQUITY["volatility"]
    root, decay = year_root(speed, HULL_WHITE["volatility"], volatility, 0.1), np.exp(-speed)
    for _ in range(paths // BLOCK):
        factor, discount, index = np.zeros(BLOCK), np.ones(BLOCK), np.ones(BLOCK)
        for year in range(YEARS):
            move, noise, shock = root @ generator.standard_normal((3, BLOCK))
            integral = (
                economy.curve.shift(year + 1)
                - economy.curve.shift(year)
                + (1 - decay) / speed * factor
                + noise
            )
            factor = decay * factor + move
            discount *= np.exp(-integral)
            index *= np.exp(integral - volatility**2 / 2 + shock)
    return discount, index


def plain_cir_merton(economy, paths):
    """Andersen's quadratic branch alone, which is all that these parameters reach."""
    generator, speed, mean, sigma = np.random.default_rng(1), CIR["speed"], CIR["mean"], CIR["volatility"]
    decay, intensity = np.exp(-speed / 12), MERTON["jump_intensity"]
    jump_variance = MERTON["jump_share"] * MERTON["volatility"] ** 2 / intensity
    diffusion = MERTON["volatility"] * np.sqrt(1 - MERTON["jump_share"])
    compensation = diffusion**2 / 2 + intensity * np.expm1(jump_variance / 2)
    slope, floor = sigma**2 * decay * (1 - decay) / speed, mean * sigma**2 * (1 - decay) ** 2 / (2 * speed)
    for _ in range(paths // BLOCK):
        rate, discount, index = np.full(BLOCK, CIR["initial"]), np.ones(BLOCK), np.ones(BLOCK)
        for _ in range(YEARS):
            normals, integral = generator.standard_normal((14, BLOCK)), rate / 24
            for normal in normals[:12]:
                expected = mean * (1 - decay) + decay * rate
                inverse = 2 * expected**2 / (floor + slope * rate)
                square = inverse - 1 + np.sqrt(inverse * (inverse - 1))
                rate = expected / (1 + square) * (np.sqrt(square) + normal) ** 2
                integral += rate / 12
            integral -= rate / 24
            brownian = 0.1 * normals[:12].sum(axis=0) / np.sqrt(12) + np.sqrt(0.99) * normals[12]
            jumps = np.sqrt(jump_variance * generator.poisson(intensity, BLOCK)) * normals[13]
            discount *= np.exp(-integral)
            index *= np.exp(integral - compensation + diffusion * brownian + jumps)
    return discount, index


def _compare(label, rates, equity, plain, paths, least):
    economy = Economy(Market.model_validate({"rates": rates, "equity": equity, "correlation": 0.1}))
    ours, theirs = tuned(economy, 2 * BLOCK)[0], plain(economy, BLOCK)[0]
    errors = (values.std() / np.sqrt(values.size) for values in (ours, theirs))
    yield agrees(f"{label}: ten-year bond, against plain NumPy's", ours.mean(), theirs.mean(), *errors)
    slow, fast = in_turns(
        *(partial(seconds, partial(one, economy, paths)) for one in (plain, tuned)), rounds=5
    )
    yield within(f"{label}: times as fast", slow / fast, least)


def bench_paths():
    yield from _compare("Hull-White and Black-Scholes", HULL_WHITE, EQUITY, plain_hull_white, 60 * BLOCK, 5)
    yield from _compare("CIR and Merton", CIR, MERTON, plain_cir_merton, 12 * BLOCK, 4)
