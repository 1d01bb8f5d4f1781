"""How far an inner path is from the least that its random numbers and its memory traffic cost.

The traffic is one pass a year, in place, over the rows of state that the year changes. Neither cost counts
any of the model's arithmetic, so no code reaches their sum. Python's part is what the same years take on 64
paths. It is more in a full block, whose arrays push the interpreter out of the processor's caches.
"""

from functools import partial

import numpy as np

from benchmarks.measure import in_turns, seconds
from nestedscr.business.base import Business, Flows
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.numerics.allocator import keep_freed_memory
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.simulation import Simulation
from tests.cases import BASE
from tests.verify.figures import measured, shared_folder

FEW_PATHS = 64


class Onlooker(Business):
    """Reads each of the insurer's processes every year and does no more, which leaves the market's cost."""

    term: int = 30

    def start(self, market):
        return {"assets": 0.0}

    def step(self, state, market):
        _ = market.cash_growth, market.equity_growth, market.growth("property"), market.level("inflation")
        for rating in market.risks["corporate"].ratings:
            market.survival("corporate", rating)
        return Flows(0.0, 0.0)


def _noise(model, paths):
    """Inner paths in scenarios of 64 each."""
    scenarios = Simulation(model, 1).scenarios(paths // FEW_PATHS, "outer")
    zeros = np.zeros(len(scenarios), np.int64)
    runs = Runs(scenarios.numbers, scenarios.shocks, zeros, zeros, zeros + FEW_PATHS)
    return Noise((1, 2), runs, model.shape(today=False))


def _rows_changed_in_a_year(model):
    """The mean number of rows of state, the market's and the business's, that a year changes on any path."""
    noise = _noise(model, FEW_PATHS)
    block = model.origin(noise)

    def rows():
        return np.vstack([block.market.interest, *block.market.rows.values(), *block.state.values()])

    history = np.array([rows(), *(rows() for _ in block.walk(noise))])
    return np.diff(history, axis=0).any(axis=2).sum(axis=1).mean()


def _distance_from_floor(label, model):
    keep_freed_memory()
    model.warm_up()
    noise, few = _noise(model, model.block), _noise(model, FEW_PATHS)
    years, rows = noise.shape.years, _rows_changed_in_a_year(model)
    weights, state = np.zeros(years), np.ones(round(rows * model.block))
    parts = (
        partial(model.values, noise, weights),
        partial(list, noise),
        lambda: [np.negative(state, out=state) for _ in range(years)],
        partial(model.values, few, weights),
    )
    times = in_turns(*(partial(seconds, part) for part in parts), rounds=21)
    whole, normals, traffic, python = (1e9 * taken / (model.block * years) for taken in times)
    yield measured(f"{label}: ns for a year of a path", whole)
    yield measured(f"  its {noise.shape.draws} normals", normals)
    yield measured(f"  a pass over its {rows:.0f} rows of state", traffic)
    yield measured("  Python between the kernels, at least", python)
    yield measured("  its time over that of the normals and the pass", whole / (normals + traffic))


def bench_base_case():
    yield from _distance_from_floor("the base case", BASE.projection())


def bench_insurer():
    config = load(RunConfig, shared_folder() / "cases/insurer.yaml", ()).config
    businesses = {
        "the insurer's market of sixteen risks": Onlooker(),
        "its with-profit fund, in that market": config.business.funds["savings"],
        "the whole insurer": config.business,
    }
    for label, business in businesses.items():
        yield from _distance_from_floor(label, Projection(config.market, business))
