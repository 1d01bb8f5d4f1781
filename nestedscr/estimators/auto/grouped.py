"""An attempt on a grouped book, corrected by the full book on a few paths that both books take.

Let L be a scenario's loss on the grouped book and L + D that on the full one. Where D is small beside the
scale s of the tail, the quantile q of L moves by

    E[D | L = q] + Var[D | L = q] / (2 s)

and the expected shortfall by the same given L >= q. The second term takes the variance to be steady along an
exponential tail, so the interval also allows for all of it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.cautions import Caution
from nestedscr.estimators.auto.account import account
from nestedscr.estimators.auto.attempt import Attempt, PathOptions, attempt
from nestedscr.estimators.auto.inner import value_scenarios
from nestedscr.estimators.auto.outer import random_start, subsample
from nestedscr.estimators.base import Estimate, Notes, Target
from nestedscr.estimators.intervals import Error, combined, margin, shortfall_interval
from nestedscr.estimators.sizes import power_of_two
from nestedscr.numerics.allocator import return_freed_memory
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.sobol import MAX_POINTS
from nestedscr.simulation.grouping import TwoBooks
from nestedscr.simulation.simulation import Scenarios

_LEAST_PATHS = 512
"""On the full book. The books differ most on rare paths, which fewer would often miss."""
_LEAST_SHARE, _MOST_SHARE = 1 / 120, 1 / 16
"""Of the budget, for the full book. Between these it gets half as much time as the grouped book."""
_TODAYS_SHARE, _QUANTILE_SHARE, _SHORTFALL_SHARE = 0.3, 0.55, 0.15
_TODAYS_SCRAMBLINGS = 32
_LEAST_TAIL_SCENARIOS = 16
_REACH = 3.0
"""In widths of the kernel: scenarios further from the quantile are not valued."""
_LEAST_VARIANCE = 0.01
"""Of the distances from the quantile, in those widths. It keeps the fitted line flat on an atom."""


@dataclass(frozen=True)
class Correction:
    """What the full book adds to a figure of the grouped book."""

    value: float
    terms: Array
    """Independent parts of its sampling error."""
    doubt: float = 0.0
    """What the expansion may leave out, as a standard error: half of it, so that an interval holds it all."""

    @property
    def error(self) -> Error:
        squares = self.terms**2
        # Where a few terms carry the variance, it is known only as well as from a sample of a few.
        freedom = 3 * squares.sum() ** 2 / (squares @ squares or 1.0) - 1
        sampling = Error(math.sqrt(squares.sum()), min(max(float(freedom), 2.0), self.terms.size - 1))
        return combined([sampling, Error(self.doubt)])


@dataclass(frozen=True)
class CorrectedAttempt:
    books: TwoBooks
    grouped: Attempt
    today: Correction
    quantile: Correction
    shortfall: Correction
    allowed_paths: float
    full_book_paths: int
    """What the full book was allowed, and what it took."""

    @property
    def shifted(self) -> Attempt:
        """The grouped attempt with all its losses moved by the correction to the SCR."""
        shift = self.today.value + self.quantile.value
        return replace(self.grouped, todays_values=self.grouped.todays_values + shift)

    @property
    def size(self) -> float:
        return self.shifted.size

    @property
    def paths(self) -> dict[str, int]:
        """Each path of the correction is taken on both books."""
        return self.grouped.paths | {"full_book": 2 * self.full_book_paths}

    @property
    def error(self) -> Error:
        """Of the correction to the SCR."""
        return combined([self.today.error, self.quantile.error])

    @property
    def standard_error(self) -> float:
        return math.hypot(self.grouped.standard_error, self.error.size)

    def is_worth_growing(self, allowed_error: float) -> bool:
        """Whether more paths like these would reach the error sooner than paths on the full book alone."""
        return (
            relative_cost(self.books) * self.standard_error**2
            < max(self.grouped.standard_error, allowed_error) ** 2
        )

    def estimate(self, target: Target, other_paths: int, warnings: Sequence[Caution]) -> Estimate:
        """For the full book."""
        grouped, today, shift = self.shifted, self.today.value, self.today.value + self.quantile.value
        estimate = account(self.books.grouped, grouped, target, other_paths, warnings)
        low, high = grouped.quantile.interval(
            grouped.own_funds, combined([grouped.own_funds_error, self.error]), target.confidence
        )
        shortfall, bounds, shortfall_error = self._shortfall(estimate, target.confidence)
        shortfall_low, shortfall_high = shortfall_interval(shortfall, bounds, (low, high))
        sizes = {"model_points": self.books.model_points, "groups": self.books.groups}
        details = {
            "errors": estimate.details["errors"] | {"grouping": self.error.size},
            "paths": estimate.details["paths"] | self.paths,
            "expected_shortfall_error": shortfall_error,
            "grouping": sizes
            | {
                "full_book_paths": self.full_book_paths,
                "scr_correction": shift,
                "own_funds_correction": today,
            },
        }
        notes: Notes = {
            "Standard error from": {**estimate.notes["Standard error from"], "grouping": self.error.size},
            "Paths": {**estimate.notes["Paths"], "comparing the books": self.paths["full_book"]},
            "Grouped book": {
                "model points": self.books.model_points,
                "groups": self.books.groups,
                "correction by the full book": shift,
            },
        }
        return replace(
            estimate,
            standard_error=self.standard_error,
            ci_low=low,
            ci_high=high,
            expected_shortfall=shortfall,
            expected_shortfall_low=shortfall_low,
            expected_shortfall_high=shortfall_high,
            own_funds=self.grouped.own_funds + today,
            own_funds_standard_error=math.hypot(grouped.own_funds_error.size, self.today.error.size),
            sections=self._sections(estimate.sections),
            details={**estimate.details, **details},
            notes={**estimate.notes, **notes},
        )

    def _shortfall(self, estimate: Estimate, confidence: float) -> tuple[float, tuple[float, float], float]:
        """Its value, its bounds and its standard error."""
        before, low, high = (
            estimate.expected_shortfall,
            estimate.expected_shortfall_low,
            estimate.expected_shortfall_high,
        )
        assert before is not None and low is not None and high is not None
        after = before - self.quantile.value + self.shortfall.value
        error = combined([self.today.error, self.shortfall.error])
        below, above = (math.hypot(end - before, margin(error, confidence)) for end in (low, high))
        standard_error = math.hypot(estimate.details["expected_shortfall_error"], error.size)
        return max(after, estimate.scr), (after - below, after + above), standard_error

    def _sections(self, sections: Array | None) -> Array | None:
        """The doubt has no independent parts, so there are none where it matters."""
        if sections is None or self.quantile.doubt > self.standard_error / 3:
            return None
        terms, count = np.append(self.today.terms, self.quantile.terms), sections.size
        return np.asarray(sections + count * np.bincount(np.arange(terms.size) % count, terms, count))


def _full_book_share(books: TwoBooks) -> float:
    return min(max(books.relative_cost / 2, _LEAST_SHARE), _MOST_SHARE)


def relative_cost(books: TwoBooks | None) -> float:
    """Of an attempt, beside one with as many paths that are all on the full book."""
    return 1.0 if books is None else books.relative_cost + _full_book_share(books)


def corrected_attempt(
    books: TwoBooks, options: PathOptions, target: Target, budget: int, stream: str
) -> CorrectedAttempt:
    paths = max(_full_book_share(books) * budget, _LEAST_PATHS)
    found = attempt(books.grouped, options, target, budget - 2 * math.ceil(paths), stream)
    return corrected(books, found, paths)


def corrected(books: TwoBooks, found: Attempt, paths: float) -> CorrectedAttempt:
    """An attempt on the grouped book, with what at most so many paths on the full book add to it."""
    return_freed_memory()  # The full book's blocks are the run's largest, and should not come on top.
    stream, losses = f"{found.stream}/full_book", found.distribution.final.losses
    counted = books.full.paths

    gaps = losses - found.quantile.value
    distances = gaps / max(found.blur.size, float(np.median(np.abs(gaps))))
    is_near = np.abs(distances) <= _REACH
    nearness = np.exp(-(np.where(is_near, distances, 0.0) ** 2) / 2) * is_near
    in_tail = np.where(gaps >= min(0.0, np.sort(gaps)[-_LEAST_TAIL_SCENARIOS:][0]), 1.0, 0.0)
    corrections = (
        _today(books, found, _TODAYS_SHARE * paths, f"{stream}/time_zero"),
        _in_a_year(books, found, nearness, distances, _QUANTILE_SHARE * paths, f"{stream}/quantile"),
        _in_a_year(books, found, in_tail, 0 * gaps, _SHORTFALL_SHARE * paths, f"{stream}/shortfall"),
    )
    full_book_paths = books.full.paths - counted
    books.full.paths, books.grouped.paths = books.full.paths + books.grouped.paths, 0
    return CorrectedAttempt(books, found, *corrections, paths, full_book_paths)


def _today(books: TwoBooks, found: Attempt, paths: float, stream: str) -> Correction:
    plan, parts = found.tuned["time_zero"].plan, _TODAYS_SCRAMBLINGS
    points = power_of_two(paths / parts, plan.pair, MAX_POINTS)
    full, grouped = (
        book.value_today_in_parts(parts, points, stream, plan) for book in (books.full, books.grouped)
    )
    differences = full - grouped
    mean = float(differences.mean())
    return Correction(mean, (differences - mean) / math.sqrt(parts * (parts - 1)))


def _in_a_year(
    books: TwoBooks, found: Attempt, relevance: Array, distances: Array, paths: float, stream: str
) -> Correction:
    """The full book's excess loss over the final sample's scenarios, each weighted by its `relevance`.

    A line is fitted against their `distances`, and read at 0.
    """
    final, outer = found.distribution.final, found.distribution.outer
    plan, start = replace(found.tuned["inner"].plan, scramblings=1), random_start(books.full, stream)
    most = int(paths / 2 / plan.pair)
    members, weights = subsample(final.weights, relevance, np.argsort(-final.losses), most, start)
    scenarios = Scenarios.from_shocks(outer.scenarios[final.places[members]].shocks)
    half = power_of_two(paths / 2 / members.size, plan.pair, MAX_POINTS)
    halves = np.array(
        [
            value_scenarios(books.full, scenarios, half, plan, f"{stream}/{name}").losses
            - value_scenarios(books.grouped, scenarios, half, plan, f"{stream}/{name}").losses
            for name in ("first", "second")
        ]
    )

    weights = weights * relevance[members] / (weights @ relevance[members])
    differences, centre = halves.mean(axis=0), float(weights @ distances[members])
    offsets = distances[members] - centre
    for_slope = weights * offsets / (weights @ offsets**2 + _LEAST_VARIANCE)
    for_value = weights - centre * for_slope
    residuals = halves - weights @ differences - (for_slope @ differences) * offsets
    # A scenario pulls the line toward itself, so its residual understates its error.
    leverages = np.minimum(weights + for_slope * offsets, 0.9)
    terms = for_value * residuals.mean(axis=0) / np.sqrt(1 - leverages)

    # The halves' noise is independent, so their product measures how the scenarios themselves differ.
    variance = float(weights @ residuals.prod(axis=0))
    spread = math.sqrt(abs(variance))
    second_order = variance / (2 * outer.tail_scale(math.hypot(found.blur.size, spread)))
    # At an atom or a cap, the quantile moves with the spread itself and not with its square.
    doubt = max(abs(second_order), found.blur.roughness * spread * (variance > 0))
    return Correction(float(for_value @ differences) + second_order, terms, doubt / 2)
