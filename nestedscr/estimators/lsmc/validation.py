"""Validation of a proxy, by revaluing three sets of scenarios on fresh inner paths.

Those around the proxy's quantile measure its error at the SCR, and those throughout its tail the error of the
expected shortfall. Neither can show large losses that the proxy does not see at all. So the third set comes
from the fitting scenarios that the proxy calls harmless, though their own paths showed a large loss.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from nestedscr.estimators.base import Table
from nestedscr.estimators.intervals import Error
from nestedscr.estimators.lsmc.breaks import broken_trend_scrs
from nestedscr.estimators.lsmc.fitted import FittedProxies
from nestedscr.estimators.lsmc.outer import PiecewiseScenarios
from nestedscr.estimators.quantiles import Tail, quantile_and_shortfall
from nestedscr.estimators.regression.tail_error import TailError, score_offsets, tail_error, tail_places
from nestedscr.estimators.revalued_shortfall import RevaluedShortfall, far_tail_places
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.model import Description
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan

_HARMLESS = 3.0
"""The proxy calls a scenario harmless if it ranks it outside so many times the tail's share of the worst."""
_SUSPECTED = 2.0
"""Times the tail's share of the fitting scenarios are suspected. An even sample of them is screened on a few
paths, and the worst of those are revalued on more."""
_CONFIRMING_SCORE = 3.0
"""Standard errors above the SCR. Among a dozen suspects, fewer would confirm one by chance."""
_SUSPECTED_SHARE_OF_MISSED = 0.25
"""Noise hides some of the missed scenarios among the unsuspected. At least this share is taken to show."""


@dataclass(frozen=True)
class ValidationSizes:
    """Of the set around the quantile. The others look for gross errors, and take fewer paths in all."""

    outer: int
    inner: int

    @property
    def far_tail(self) -> tuple[int, int]:
        return self.outer // 2, self._part_of_inner(2)

    @property
    def suspects(self) -> tuple[int, int]:
        return 4 * self.outer, self._part_of_inner(16)

    @property
    def worst_suspects(self) -> tuple[int, int]:
        return self.outer // 4, self._part_of_inner(2)

    @property
    def paths(self) -> int:
        return sum(
            map(math.prod, ((self.outer, self.inner), self.far_tail, self.suspects, self.worst_suspects))
        )

    def _part_of_inner(self, divisor: int) -> int:
        """A multiple of 4 suits antithetic pairs and two scramblings."""
        return 4 * max(self.inner // (4 * divisor), 1)


@dataclass(frozen=True)
class RevaluedSet:
    scenarios: Scenarios
    description: Description
    ranked_losses: Array
    losses: Array
    variances: Array

    @classmethod
    def value(
        cls,
        simulation: Simulation,
        fitted: FittedProxies,
        scenarios: Scenarios,
        paths: int,
        stream: str,
        plan: Plan,
    ) -> Self:
        description, rest = simulation.describe(scenarios), simulation.value(scenarios, paths, stream, plan)
        losses, variances = fitted.loss.given(description, rest.mean), fitted.loss.discount**2 * rest.variance
        return cls(scenarios, description, fitted.ranking(description), losses, variances)

    def table(self, fitted: FittedProxies) -> Table:
        return scenario_table(
            self.scenarios,
            self.description,
            proxy_loss=fitted.loss(self.description),
            loss=self.losses,
            loss_standard_error=np.sqrt(self.variances),
        )

    def squared_error(self, standard_errors: float) -> float:
        """The proxy's mean squared error here, less the noise, moved by so many of its standard errors."""
        squares = (self.losses - self.ranked_losses) ** 2 - self.variances
        return max(float(squares.mean()), 0.0) + standard_errors * float(squares.std()) / math.sqrt(
            squares.size
        )


@dataclass(frozen=True)
class MissedLosses:
    """Losses above the SCR in scenarios that the proxy calls harmless."""

    count: int = 0
    """Among the suspects that were revalued."""
    probability: float = 0.0
    """The most that all such scenarios may have."""
    mean: float = 0.0
    largest: float = -math.inf
    """With its margin of error."""


@dataclass(frozen=True)
class Validation:
    scr: float
    """The estimate of the true SCR, free of the proxy's error."""
    error: TailError
    """Of the ranking proxy. It leaves out time zero and the fresh outer set."""
    other_scrs: list[tuple[float, Error]]
    """The SCRs that a kink or a jump close to the quantile would give, where the revalued losses show one."""
    mean_error: float
    """Of the proxy's loss less the revalued one, around the quantile."""
    spread: float
    """The standard deviation of that error between scenarios, less the inner paths' noise."""
    shortfall: RevaluedShortfall
    missed: MissedLosses
    most_squared_error: float
    """Of the ranking proxy, in whichever set it is larger: around the quantile, or among the suspects."""
    tables: dict[str, Table]


def validate(
    fitted: FittedProxies,
    fresh: PiecewiseScenarios,
    ranked_losses: Array,
    tail: Tail,
    sizes: ValidationSizes,
    plan: Plan,
) -> Validation:
    """`ranked_losses` are the ranking proxy's in the fresh scenarios, and `tail` is theirs."""

    def revalue(scenarios: Scenarios, paths: int, stream: str) -> RevaluedSet:
        return RevaluedSet.value(fresh.simulation, fitted, scenarios, paths, stream, plan)

    places = tail_places(ranked_losses, tail.level, sizes.outer)
    near, ranked = revalue(fresh.pick(places), sizes.inner, "validation"), ranked_losses[places]
    offsets = score_offsets(ranked_losses, tail.level, ranked)
    error = tail_error(tail, offsets, ranked, near.losses, near.variances)
    scr = tail.quantile + error.shift

    count, paths = sizes.far_tail
    far = revalue(fresh.pick(far_tail_places(ranked_losses, tail.level, count)), paths, "validation/far tail")
    both = (
        np.append(getattr(near, name), getattr(far, name))
        for name in ("ranked_losses", "losses", "variances")
    )
    shortfall = RevaluedShortfall.of(ranked_losses, tail.level, scr, *both)

    count, paths = sizes.suspects
    suspected = _suspected(fitted, tail.level)
    sample = suspected[np.unique(np.linspace(0, suspected.size - 1, count).astype(np.intp))]
    screened = revalue(fitted.scenarios[sample], paths, "validation/suspects")
    count, paths = sizes.worst_suspects
    worst = screened.scenarios[np.argsort(-screened.losses, kind="stable")[:count]]
    suspects = revalue(worst, paths, "validation/worst suspects")
    scr_variance = sum(one.size**2 for one in error.errors)
    missed = _missed(screened, suspects, scr, scr_variance, suspected.size / len(fitted.scenarios))

    gaps = fitted.loss(near.description) - near.losses
    spread = math.sqrt(max(float(gaps.var(ddof=1) - near.variances.mean()), 0.0))
    sets = {"validation": near, "far_tail": far, "suspects": suspects}
    return Validation(
        scr,
        error,
        broken_trend_scrs(tail.quantile, scr, offsets, near.losses - ranked),
        float(gaps.mean()),
        spread,
        shortfall,
        missed,
        # The suspects have few paths each, so only what they show beyond doubt counts.
        max(near.squared_error(+1), screened.squared_error(-1)),
        {name: one.table(fitted) for name, one in sets.items()},
    )


def _suspected(fitted: FittedProxies, level: float) -> Indices:
    """The fitting scenarios with the largest noisy losses among those that the proxy calls harmless."""
    edge, _ = quantile_and_shortfall(fitted.ranked_losses, max(1 - _HARMLESS * (1 - level), level / 2))
    harmless = np.flatnonzero(fitted.ranked_losses <= edge)
    count = min(math.ceil(_SUSPECTED * (1 - level) * len(fitted.scenarios)), harmless.size)
    worst = harmless[np.argpartition(fitted.noisy_losses[harmless], -count)[-count:]]
    return np.asarray(worst[np.lexsort((worst, -fitted.noisy_losses[worst]))])


def _missed(
    screened: RevaluedSet, suspects: RevaluedSet, scr: float, scr_variance: float, suspected_share: float
) -> MissedLosses:
    # A scenario's few paths can agree by chance, so its variance counts for no less than the typical one.
    variances = np.maximum(suspects.variances, suspects.variances.mean())
    rounding = ROUNDING * float(np.abs(suspects.description.known).max())
    margins = _CONFIRMING_SCORE * np.sqrt(variances + scr_variance) + rounding
    is_missed = suspects.losses - scr > margins
    if not is_missed.any():
        return MissedLosses()
    # The screened suspects that were not revalued again may hold more, in the same proportion.
    candidates = max(np.count_nonzero(screened.losses > scr), is_missed.size)
    share = float(is_missed.mean()) * candidates / screened.losses.size
    return MissedLosses(
        int(is_missed.sum()),
        share * suspected_share / _SUSPECTED_SHARE_OF_MISSED,
        float(suspects.losses[is_missed].mean()),
        float((suspects.losses + margins)[is_missed].max()),
    )
