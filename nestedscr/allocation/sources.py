"""The losses whose tails an allocation needs: the company's by fund, one fund's, and that of one risk alone.

Each is a function of independent normals, and leaves out own funds today, a constant that is added last.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from nestedscr.allocation.figure import BATCHES, SampledFigure
from nestedscr.market.economy import Economy
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.matrices import triangular_root
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tuning import best_plan

_PILOT_PATHS = 4096
_PILOT_SCENARIOS = 64


@dataclass(frozen=True)
class LossPart:
    """One part of the loss in some scenarios, as far as it needs no inner paths."""

    known: Array
    drivers: dict[str, Array]
    totals: dict[str, Array]
    """With the drivers, what the rest of the part depends on. Where there are neither, there is no rest."""


class LossSource(Protocol):
    @property
    def draws(self) -> int:
        """The independent normals that make a scenario."""

    def describe(self, normals: Draws) -> list[LossPart]: ...

    def measure(self, normals: Draws, paths: int, stream: str) -> Array:
        """The rest of each part, a row each, from so many inner paths in each scenario."""


class FundLoss:
    """A fund's loss, in scenarios that are given by their scores."""

    def __init__(self, name: str, simulation: Simulation) -> None:
        assert isinstance(simulation.model, Projection)
        self.name, self.simulation, self.model = name, simulation, simulation.model
        self._stream = f"allocation/funds/{name}"
        factors = self.model.economy.factors
        self.plain_losses = [name for name, factor in factors.items() if factor.kind == "loss"]
        pilot = simulation.scenarios(_PILOT_SCENARIOS, f"{self._stream}/pilot")
        scenarios = Scenarios.from_shocks(self.model.economy.scores(pilot.shocks))
        tuned = best_plan(simulation, _PILOT_PATHS, f"{self._stream}/plan", scenarios, market_controls=True)
        # Errors come from the batches of scenarios, so a scenario's inner paths need no second scrambling.
        self._plan = replace(tuned.plan, scramblings=1)
        self._unmoved: dict[tuple[int, int, str], Array] = {}

    def own_funds_today(self, paths: int) -> SampledFigure:
        stream = f"{self._stream}/today"
        plan = replace(
            best_plan(self.simulation, _PILOT_PATHS, f"{stream}/plan", market_controls=True).plan,
            scramblings=BATCHES,
        )
        moments = self.simulation.value_today(paths, stream, plan)
        return SampledFigure(float(moments.mean[0]), {stream: math.sqrt(moments.variance[0])})

    def describe(self, scores: Draws) -> tuple[LossPart, dict[str, Array]]:
        """The fund's own part of the loss, which bears no plain loss; and the market's drivers."""
        described = self.simulation.describe(Scenarios.from_shocks(scores))
        own_funds = described.known + sum(described.drivers[name] for name in self.plain_losses)
        idle = {*self.model.economy.unread, *self.plain_losses}
        drivers = {name: values for name, values in described.drivers.items() if name not in idle}
        known = one_year_loss(0.0, self.model.discount, own_funds)
        return LossPart(known, drivers, described.totals), described.drivers

    def measure(self, scores: Draws, paths: int, stream: str) -> Array:
        """The scenario in each place has the same inner paths whenever the stream is the same."""
        scenarios = Scenarios.from_shocks(scores)
        rest = self.simulation.value(scenarios, paths, f"{self._stream}/{stream}", self._plan)
        return one_year_loss(0.0, self.model.discount, rest.mean)

    def measure_unmoved(self, count: int, paths: int, stream: str) -> Array:
        """With every score at 0. All risks are measured against the same, so it is kept."""
        if (count, paths, stream) not in self._unmoved:
            scores = np.zeros((self.model.outer_draws, count), np.float32)
            self._unmoved[count, paths, stream] = self.measure(scores, paths, stream)
        return self._unmoved[count, paths, stream]


@dataclass(frozen=True)
class JointLoss:
    """When all risks move: a part for each of the funds, and then one for each of the plain losses."""

    funds: Sequence[FundLoss]
    plain_losses: Sequence[str]
    economy: Economy

    @property
    def draws(self) -> int:
        return self.economy.outer_draws

    def describe(self, normals: Draws) -> list[LossPart]:
        scores = self.economy.scores(normals)
        described = [fund.describe(scores) for fund in self.funds]
        drivers, discount = described[0][1], self.funds[0].model.discount
        plain = [LossPart(discount * drivers[name], {}, {}) for name in self.plain_losses]
        return [part for part, _ in described] + plain

    def measure(self, normals: Draws, paths: int, stream: str) -> Array:
        scores = self.economy.scores(normals)
        rests = [fund.measure(scores, paths, stream) for fund in self.funds]
        return np.array(rests + [np.zeros(normals.shape[1])] * len(self.plain_losses))


class RiskAlone:
    """The loss when one risk moves and every other score is 0, less the loss when none moves.

    Both are valued on the same inner paths, or their noise would drown a small risk.
    """

    def __init__(
        self, name: str, funds: Sequence[FundLoss], economy: Economy, drivers: Sequence[str]
    ) -> None:
        self._name, self._drivers, self._layout = name, drivers, economy.real_world_year
        self._rows = list(self._layout.rows_of(name))
        self._is_plain_loss = economy.factors[name].kind == "loss"
        self._funds = [fund for fund in funds if name not in fund.model.economy.unread]
        # A single score is normal under any copula, but two scores of one risk are joined by it.
        self._joined = economy.factors[name].motions if self._layout.copula is not None else 0
        self.draws = len(self._rows) + (self._joined > 1)
        identity = np.eye(self._layout.draws, dtype=np.float32)
        loadings = replace(self._layout, copula=None).dependent(identity)[self._rows].astype(np.float64)
        self._root = triangular_root(loadings @ loadings.T).astype(np.float32)
        self._unmoved = self._known(np.zeros((len(self._rows), 1), np.float32))[0] if self.matters else 0.0

    @property
    def matters(self) -> bool:
        return bool(self._rows and self._drivers and self._funds)

    def own_scores(self, scores: Draws) -> Draws:
        """Of scenarios in which all risks move."""
        return scores[self._rows]

    def describe(self, normals: Draws) -> list[LossPart]:
        return [self.describe_scores(self._from_normals(normals))]

    def measure(self, normals: Draws, paths: int, stream: str) -> Array:
        return self.measure_scores(self._from_normals(normals), paths, stream)[None]

    def describe_scores(self, own_scores: Draws) -> LossPart:
        known, drivers = self._known(own_scores)
        known = known - self._unmoved
        if self._is_plain_loss:
            return LossPart(known, {}, {})
        return LossPart(known, {name: drivers[name] for name in self._drivers}, {"known_loss": known})

    def measure_scores(self, own_scores: Draws, paths: int, stream: str) -> Array:
        scores, count = self._among_zeros(own_scores), own_scores.shape[1]
        rest = np.zeros(count)
        for fund in () if self._is_plain_loss else self._funds:
            rest += fund.measure(scores, paths, stream) - fund.measure_unmoved(count, paths, stream)
        return rest

    def _known(self, own_scores: Draws) -> tuple[Array, dict[str, Array]]:
        scores = self._among_zeros(own_scores)
        if self._is_plain_loss:
            drivers = self._funds[0].describe(scores)[1]
            return self._funds[0].model.discount * drivers[self._name], drivers
        described = [fund.describe(scores) for fund in self._funds]
        return np.sum([part.known for part, _ in described], axis=0), described[0][1]

    def _from_normals(self, normals: Draws) -> Draws:
        own_scores = self._root @ normals[: len(self._rows)]
        if self._layout.copula is not None and self._joined > 1:
            self._layout.copula.join_tails(own_scores[: self._joined], np.ascontiguousarray(normals[-1]))
        return own_scores

    def _among_zeros(self, own_scores: Draws) -> Draws:
        scores = np.zeros((self._layout.draws, own_scores.shape[1]), np.float32)
        scores[self._rows] = own_scores
        return scores
