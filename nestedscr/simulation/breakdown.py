"""Today's best estimate by named part, by year and by policy."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from nestedscr.business.base import SPLIT, Flows
from nestedscr.errors import RunError
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.sobol import MAX_POINTS
from nestedscr.simulation.grouping import TwoBooks
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.simulation import TODAYS_SCRAMBLINGS, Simulation
from nestedscr.simulation.tasks import PathTask, Plan

CASH_FLOWS = (*SPLIT, "policyholders", "shareholders")

_BATCHES = 64
"""Groups of pseudo-random paths. Their spread gives a standard error to within about a tenth."""
_POLICY_CELLS, _LEAST_BLOCK = 200_000, 32
"""Flows by policy hold policies x paths, so a large book is projected in blocks of fewer paths."""
_SPLIT_NANOSECONDS, _SPLIT_PATHS = 1e9, (2**10, 2**16)
"""A run's split of the best estimate is only shown, so it gets about a second, within these paths."""
_FULL_BOOK_SHARE, _LEAST_FULL_BOOK_DRAWS = 1 / 64, 256
"""For the correction of a grouped book. Neither depends on the model, so that stresses share these paths."""
_LEAST_GROUPED_DRAWS = 4 * _LEAST_FULL_BOOK_DRAWS
"""With fewer, the correction would cost about as much as the grouping saves."""


@dataclass(frozen=True)
class PresentValue:
    """One figure or a row of them, as the means of independent groups of paths along the last axis.

    Two breakdowns on the same seed, stream, plan and paths share their random numbers, so their difference
    has its own, much smaller, standard error.
    """

    groups: Array

    @property
    def mean(self) -> Array:
        return np.asarray(self.groups.mean(axis=-1))

    @property
    def standard_error(self) -> Array:
        return np.asarray(self.groups.std(axis=-1, ddof=1) / np.sqrt(self.groups.shape[-1]))

    @property
    def freedom(self) -> int:
        return int(self.groups.shape[-1]) - 1

    def __sub__(self, other: "PresentValue") -> "PresentValue":
        return PresentValue(self.groups - other.groups)


@dataclass(frozen=True)
class Breakdown:
    own_funds: PresentValue
    """By the plan's valuation. Everything else is a plain mean of discounted flows."""
    years: PresentValue
    """Of the flow to policyholders in years 1 to the term."""
    parts: dict[str, PresentValue]
    """Empty for a business that names none."""
    policies: PresentValue | None
    """Of `Flows.by_policy`, where it was asked for and the business gives it."""
    cash_flows: dict[str, PresentValue]
    """Where they were asked for, each of `CASH_FLOWS` by year and not discounted. Shareholders get the last
    assets too, and a business that does not split its flows has only guaranteed benefits."""
    present_values: dict[str, PresentValue]
    """Of the same, over all years."""
    is_split: bool

    @property
    def best_estimate(self) -> PresentValue:
        return PresentValue(self.years.groups.sum(axis=0))


@dataclass(frozen=True)
class BreakdownRows:
    """What a breakdown holds. The sums of a task have a row for each figure, in this order."""

    term: int
    parts: tuple[str, ...]
    policies: int
    is_split: bool
    cash_flows: tuple[str, ...] = ()

    @property
    def sizes(self) -> list[int]:
        """Of own funds, the years, the parts, the policies, the yearly cash flows and their values."""
        kinds = len(self.cash_flows)
        return [1, self.term, len(self.parts), self.policies, kinds * self.term, kinds]

    def sections(self, rows: Array) -> list[Array]:
        return np.split(rows, np.cumsum(self.sizes[:-1]))


@dataclass(frozen=True)
class BreakdownSums(PathTask):
    """Sums over each run's paths, with a column for each run."""

    rows: BreakdownRows

    def run(self, model: Projection) -> Array:
        sums = np.zeros((sum(self.rows.sizes), self.runs.counts.size))
        size = min(model.block, max(_POLICY_CELLS // max(self.rows.policies, 1), _LEAST_BLOCK))
        for first, block in self.runs.pieces(size // self.plan.pair):
            noise = self.plan.noise(model, self.key, block)
            self._add(sums[:, first : first + block.counts.size], model, noise)
        return sums

    def _add(self, sums: Array, model: Projection, noise: Noise) -> None:
        own_funds, years, parts, policies, cash_flows, present_values = self.rows.sections(sums)
        counts = noise.runs.counts
        value = np.full(noise.paths, model.assets)
        held = value.copy()
        for index, year in enumerate(model.walk(noise, detail=True, by_policy=self.rows.policies > 0)):
            flows, discount = year.flows, year.paths.discount()
            paid, before, held = discount * flows.policyholders, held, discount * year.state["assets"]
            value += self.plan.weights[index] * (held + paid + discount * flows.shareholders - before) - paid
            years[index] += self._by_run(paid, counts)
            for name, amount in flows.parts.items():
                if name not in self.rows.parts:
                    raise RunError(f"the part {name!r} of the flows is named on some paths only")
                parts[self.rows.parts.index(name)] += self._by_run(discount * amount, counts)
            if self.rows.policies and flows.by_policy is not None:
                _add_policies(policies, flows.by_policy, discount, counts)
            if self.rows.cash_flows:
                left = year.state["assets"] if index + 1 == model.term else 0.0
                for kind, amount in enumerate(_cash_flows(flows, left)):
                    if np.any(amount):
                        cash_flows[kind * model.term + index] += self._by_run(amount + 0 * discount, counts)
                        present_values[kind] += self._by_run(discount * amount, counts)
        own_funds += self._by_run(value, counts)

    def _by_run(self, values: Array, counts: Indices) -> Array:
        return np.add.reduceat(self.plan.per_draw(values), np.cumsum(counts) - counts)


def _cash_flows(flows: Flows, left: Array | float) -> list[Array | float]:
    """In the order of `CASH_FLOWS`."""
    split = flows.split() or {"guaranteed_benefits": flows.policyholders}
    return [*(split.get(kind, 0.0) for kind in SPLIT), flows.policyholders, flows.shareholders + left]


def _add_policies(sums: Array, flows: Array, discount: Array, counts: Indices) -> None:
    """As a product of matrices, since a discounted copy of policies x paths would cost more than the step."""
    drawn = int(counts.sum())
    weights = np.zeros((discount.size // drawn, drawn, counts.size))
    for run, (start, stop) in enumerate(pairwise([0, *np.cumsum(counts)])):
        weights[:, start:stop, run] = discount.reshape(-1, drawn)[:, start:stop] / len(weights)
    sums += np.broadcast_to(flows, (len(sums), discount.size)) @ weights.reshape(discount.size, -1)


def _reported_rows(model: Projection, by_policy: bool) -> BreakdownRows:
    """What the business reports, from a few paths."""
    noise = Noise((0, 0), Runs.from_today(np.full(1, 4)), model.shape(today=True))
    names: dict[str, None] = {}
    policies, is_split = 0, False
    for year in model.walk(noise, detail=True, by_policy=by_policy):
        names |= dict.fromkeys(year.flows.parts)
        is_split = is_split or year.flows.split() is not None
        if by_policy and year.flows.by_policy is not None:
            policies = len(year.flows.by_policy)
    return BreakdownRows(model.term, tuple(names), policies, is_split)


def breakdown(
    simulation: Simulation,
    paths: int,
    stream: str,
    plan: Plan,
    by_policy: bool = False,
    cash_flows: bool = False,
) -> Breakdown:
    """From the very paths that `simulation.value_today` takes for the same arguments.

    A large book is grouped for these, unless they are few or flows by policy are wanted. Each group of paths
    then adds what the full book gives more on its first few. So it is still an independent and unbiased
    estimate for the full book, and the groups' spread counts the correction.
    """
    model = simulation.model
    if not isinstance(model, Projection):
        raise TypeError("only a business projected through a market has flows to break down")
    draws = paths // plan.pair
    if draws < 2 or paths % plan.pair:
        raise ValueError("a breakdown needs at least two paths, or two whole antithetic pairs")
    is_stored = model.economy.stored_scenarios is not None
    groups = min(plan.scramblings if is_stored else _independent_groups(plan, draws), draws)
    runs = Runs.from_today(np.full(1, draws)).split(np.full(1, groups))
    rows = replace(_reported_rows(model, by_policy), cash_flows=CASH_FLOWS if cash_flows else ())
    books = None if rows.policies or draws < _LEAST_GROUPED_DRAWS else TwoBooks.of(simulation)
    if books is None:
        sums = _sums(simulation, runs, stream, plan, rows)
    else:
        each = math.ceil(max(_FULL_BOOK_SHARE * draws, _LEAST_FULL_BOOK_DRAWS) / groups)
        few = replace(runs, counts=np.minimum(runs.counts, each))
        missed = _sums(books.full, few, stream, plan, rows) - _sums(books.grouped, few, stream, plan, rows)
        sums = _sums(books.grouped, runs, stream, plan, rows) + missed * (runs.counts / few.counts)
        simulation.paths += books.grouped.paths
    if not np.isfinite(sums).all():
        # The ordinary valuation says which figure went wrong, and where.
        simulation.value_today(paths, stream, plan)
        raise RunError("a part of the flows, or a policy's flow, is not a finite number")
    means = _as_equal_groups(sums, runs.counts, plan.scramblings) if is_stored else sums / runs.counts
    own_funds, years, parts, policies, by_year, present_values = rows.sections(means)

    def named(names: tuple[str, ...], figures: Array) -> dict[str, PresentValue]:
        return {name: PresentValue(figure) for name, figure in zip(names, figures, strict=True)}

    return Breakdown(
        PresentValue(own_funds[0]),
        PresentValue(years),
        named(rows.parts, parts),
        PresentValue(policies) if rows.policies else None,
        named(rows.cash_flows, by_year.reshape(-1, model.term, means.shape[1])),
        named(rows.cash_flows, present_values),
        rows.is_split,
    )


def _independent_groups(plan: Plan, draws: int) -> int:
    """Batches or scramblings, and enough of them that none has more points than Sobol' can give."""
    usual = _BATCHES if plan.directions is None else max(plan.scramblings, TODAYS_SCRAMBLINGS)
    return max(usual, -(-draws // MAX_POINTS))


def _sums(simulation: Simulation, runs: Runs, stream: str, plan: Plan, rows: BreakdownRows) -> Array:
    """Of each figure over each run."""
    size = simulation.task_size(runs.size * plan.pair, rows.term)
    if rows.policies:
        size = min(size, max(100 * _POLICY_CELLS // (rows.policies * rows.term) // 64, 1) * 64)
    pieces = list(runs.pieces(size // plan.pair))
    tasks = (BreakdownSums(simulation.key(stream), piece, plan, rows) for _, piece in pieces)
    sums = np.zeros((sum(rows.sizes), runs.counts.size))
    for (first, _), result in zip(pieces, simulation.map(tasks), strict=True):
        sums[:, first : first + result.shape[1]] += result
    return sums


def _as_equal_groups(sums: Array, counts: Indices, wanted: int) -> Array:
    """So many groups with the very mean and standard error of a vendor's set, whatever its size."""
    mean = sums.sum(axis=1, keepdims=True) / counts.sum()
    deviations = np.pad(sums - mean * counts, ((0, 0), (0, wanted - counts.size))) * (wanted / counts.sum())
    return np.asarray(mean + deviations * np.sqrt((1 - 1 / wanted) / (1 - 1 / counts.size)))


def cost_in_full_paths(model: Projection, paths: float) -> float:
    """What a breakdown on so many paths costs, counted in paths on the full book."""
    if paths < _LEAST_GROUPED_DRAWS or (grouped := model.grouped()) is None:
        return paths
    return paths * grouped.cost / model.cost + max(_FULL_BOOK_SHARE * paths, _LEAST_FULL_BOOK_DRAWS)


def split_paths(model: Projection) -> int:
    """The paths that `best_estimate_split` takes, which is none if the business names no parts."""
    if not _reported_rows(model, by_policy=False).parts:
        return 0
    affordable = np.clip(_SPLIT_NANOSECONDS / (model.cost * model.term), *_SPLIT_PATHS)
    return int(2 ** int(np.log2(affordable)))


def best_estimate_split(simulation: Simulation) -> dict[str, dict[str, float]]:
    """Each part's `value` and `standard_error`, and their `total`; empty if the business names no parts.

    It takes about a second, on paths of its own that no estimator's budget counts.
    """
    model = simulation.model
    if not isinstance(model, Projection) or not (paths := split_paths(model)):
        return {}
    plan = Plan(np.zeros(model.term), True, brownian_directions(model.shape(today=True)))
    apart = Simulation(model, simulation.seed, simulation.executor)
    split = breakdown(apart, paths, "best_estimate", plan)
    return {
        name: {"value": float(part.mean), "standard_error": float(part.standard_error)}
        for name, part in (split.parts | {"total": split.best_estimate}).items()
    }
