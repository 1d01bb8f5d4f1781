"""An insurer's market against plain NumPy, and what further one-year risks cost an inner path."""

from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np

from benchmarks.baseline import BLOCK
from benchmarks.measure import in_turns, seconds
from nestedscr.config.loading import load
from nestedscr.config.market_config import MarketConfig
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.market.year import MarketYear
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan
from tests.simulation.test_risks import Everything
from tests.verify.figures import agrees, within

YEARS = 20
MARKET = load(MarketConfig, Path(__file__).with_name("insurer_market.yaml")).config.market
RATES, CREDIT, INFLATION = MARKET.rates, MARKET.risks["corporate"], MARKET.risks["inflation"]
_LIFE_RISKS = ("mortality", "longevity", "pandemic", "lapses", "mass_lapse", "expenses")


def tuned(economy, paths):
    """Every figure that a fund would read in a year, but for bond prices, which depend on what it holds."""
    for _, runs in Runs.from_today(np.array([paths])).pieces(BLOCK):
        state = MarketState.today(economy, runs.size)
        for draws in Noise((1, 2), runs, Shape(YEARS, economy.draws, economy.lead_draws)):
            market = MarketYear(MarketStep.advance(state, draws))
            figures = [
                market.cash_growth,
                market.equity_growth,
                market.growth("property"),
                market.level("inflation"),
            ]
            figures += [market.survival("corporate", rating) for rating in CREDIT.scales]
    return figures


def plain(economy, paths):
    """The same law. The root of the shocks' covariance is ours, since it is worked out only once."""
    generator, layout = np.random.default_rng(1), economy.valuation_year
    root = np.zeros((7, layout.draws))
    for rows, wiring in zip(np.split(root, [1, 3, 4, 6]), layout.wirings.values(), strict=True):
        rows[:, wiring.rows] = wiring.loadings
    root = root[:, root.any(axis=0)]
    speed, inflation_speed, steps = RATES.speed, INFLATION.speed, CREDIT.steps_per_year
    decay, mean, variance = np.exp(-CREDIT.speed / steps), CREDIT.mean, CREDIT.volatility**2
    slope = variance * decay * (1 - decay) / CREDIT.speed
    floor = mean * variance * (1 - decay) ** 2 / (2 * CREDIT.speed)
    today = MarketStep(MarketState.today(economy, 1)).of("inflation")
    shifts = np.diff([today.factor._shift(today, year) for year in range(YEARS + 1)])
    for _ in range(paths // BLOCK):
        rate, z, prices, spread = (
            np.zeros(BLOCK),
            np.zeros(BLOCK),
            np.ones(BLOCK),
            np.full(BLOCK, CREDIT.initial),
        )
        for year in range(YEARS):
            equity, move, noise, estate, z_move, z_noise, score = root @ generator.standard_normal((7, BLOCK))
            shift = economy.curve.shift(year + 1) - economy.curve.shift(year)
            integral = shift - np.expm1(-speed) / speed * rate + noise
            rate = np.exp(-speed) * rate + RATES.volatility * move
            exposure = -np.expm1(-inflation_speed) / inflation_speed
            prices = prices * np.exp(shifts[year] + exposure * z + INFLATION.volatility * z_noise)
            z = np.exp(-inflation_speed) * z + INFLATION.volatility * z_move
            normals = generator.standard_normal((steps, BLOCK))
            total = spread / 2
            for normal in normals - normals.mean(axis=0) + score / np.sqrt(steps):
                expected = mean * (1 - decay) + decay * spread
                inverse = 2 * expected**2 / (floor + slope * spread)
                square = inverse - 1 + np.sqrt(inverse * (inverse - 1))
                spread = expected / (1 + square) * (np.sqrt(square) + normal) ** 2
                total += spread
            figures = [np.exp(integral)]
            for shock, volatility in (
                (equity, MARKET.equity.volatility),
                (estate, MARKET.risks["property"].volatility),
            ):
                figures.append(np.exp(integral - volatility**2 / 2 + volatility * shock))
            figures += [
                prices,
                *(np.exp(-scale / steps * (total - spread / 2)) for scale in CREDIT.scales.values()),
            ]
    return figures


def bench_year():
    economy = Economy(MARKET)
    names = ("cash", "equity", "property", "price index", *(f"{rating} survival" for rating in CREDIT.scales))
    for name, ours, theirs in zip(names, tuned(economy, BLOCK), plain(economy, BLOCK), strict=True):
        errors = (values.std() / np.sqrt(values.size) for values in (ours, theirs))
        yield agrees(f"year {YEARS}'s {name}, against plain NumPy's", ours.mean(), theirs.mean(), *errors)
    timers = (partial(seconds, partial(one, economy, 10 * BLOCK)) for one in (plain, tuned))
    slow, fast = in_turns(*timers, rounds=5)
    yield within("a year of sixteen risks: times as fast", slow / fast, 5)


def bench_one_year_risks():
    """The further risks are all read, since they compound with those of their kind."""
    one_year = sum(not factor.is_process for factor in MARKET.risks.values())
    copies = {
        f"more_{number}": MARKET.risks[name] for number, name in zip(range(9 * one_year), cycle(_LIFE_RISKS))
    }

    def timer(risks):
        model = Projection(
            Market.model_validate(MARKET.model_dump(exclude_unset=True) | {"risks": risks}),
            Everything(term=30),
        )
        simulation = Simulation(model, 1)
        scenarios = simulation.scenarios(500, "outer")
        return partial(seconds, lambda: simulation.value(scenarios, 512, "inner", Plan(np.zeros(29))))

    few, many = in_turns(timer(MARKET.risks), timer(MARKET.risks | copies), rounds=7)
    yield within("inner paths with ten times the one-year risks: time", many / few, high=1.1)
