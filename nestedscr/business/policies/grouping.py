"""A small book that stands in for a large one: like policies are merged into one model point.

The grouped book only has to be close. The simulation measures what it misses on the full book, so a poor
grouping costs precision and never shifts a result.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.business.base import ChosenPolicies
from nestedscr.business.policies.book import Book, group
from nestedscr.numerics.arrays import Array, Indices

_SPLIT_TOGETHER = 0.25
"""Each round splits the groups whose spread is at least this share of the largest."""
_NO_SPREAD = 1e-18
"""A variance that is only rounding error."""
_AMOUNTS = ("account", "amount", "premium", "highest_value", "surrender_value", "paid_up_amount")
"""The terms that are amounts per policy, whose totals a group keeps."""
_YEARS = ("guarantee_term", "deferment", "premium_term")
"""The terms that are whole years."""
_ASSUMPTIONS = ("can_lapse", "lapse_factor", "largest_fall", "expense_factor", "extra_inflation")
"""The book's arrays that all members of a group share."""


@dataclass(frozen=True)
class Likeness:
    """What makes two policies alike. Each array has an entry for each policy.

    None may depend on a life stress, so that a stressed book is grouped as the unstressed one is.
    """

    size: Array
    """The amount at stake in one policy."""
    kinds: Sequence[NDArray[Any]]
    """Policies that differ in one of these, or in their term, are never merged."""
    measures: Sequence[NDArray[Any]]
    """Policies are merged where these are close. Each is scaled so that equal differences matter alike."""


@dataclass(frozen=True)
class PolicyGroups:
    first: Indices
    """Each group's first member, which gives it its id."""
    place: Indices
    """Each policy's group."""
    size: Array

    def merged(self, book: Book) -> Book:
        """A model point for each group, with its members' totals, mean rates and mean survival."""
        first, by_count, by_size = self.first, self._shares(book.count), self._shares(book.count * self.size)
        terms = {
            name: self._mean(values, by_count if name in _AMOUNTS else by_size)
            for name, values in book.terms.items()
        }
        age, duration = (self._mean(years, by_size).round() for years in (book.age, book.duration))
        return replace(
            book,
            ids=tuple(book.ids[member] for member in first),
            count=np.asarray(np.bincount(self.place, book.count), np.float64),
            age=age.astype(np.int64),
            duration=duration.astype(np.int64),
            life=np.arange(first.size),
            life_rates=self._life_rates(book, by_size),
            terms=terms | {name: terms[name].round() for name in _YEARS if name in terms},
            term=book.term[first],
            **{name: getattr(book, name)[first] for name in _ASSUMPTIONS},
        )

    def _shares(self, weights: Array) -> Array:
        """Each policy's share of its group. The members of a group that weighs nothing count alike."""
        weights = np.where(np.bincount(self.place, weights)[self.place] > 0, weights, 1.0)
        return np.asarray(weights / np.bincount(self.place, weights)[self.place])

    def _mean(self, values: NDArray[Any], shares: Array) -> Array:
        """A value that all members have stays exact, as flags must, and so does one that is not finite."""
        finite = np.where(np.isfinite(values), values, 0.0)
        deviations = finite - finite[self.first][self.place]
        return np.asarray(values[self.first] + np.bincount(self.place, shares * deviations))

    def _life_rates(self, book: Book, shares: Array) -> Array:
        """The death rates at which each group dies out as its members do."""
        member, pair = group(self.place, book.life)
        survival = np.zeros((self.first.size, book.life_rates.shape[1] + 1))
        weights = np.bincount(pair, shares)[:, None]
        np.add.at(survival, self.place[member], weights * book.survival[book.life[member]])
        before, after = survival[:, :-1], survival[:, 1:]
        return np.where(after > 0, 1 - after / np.where(after > 0, before, 1.0), np.inf)


def group_policies(book: Book, likeness: Likeness, wanted: int, apart: ChosenPolicies | None) -> PolicyGroups:
    """About `wanted` groups, or one for each term and kind if those are more.

    Policies under a stress, and those that are flagged in `apart`, then get groups of their own.
    """
    is_given = [np.isfinite(values) for values in book.terms.values()]
    place = group(book.term, book.can_lapse.astype(np.int64), *likeness.kinds, *is_given)[1]
    measures = [np.where(np.isfinite(values), values, 0.0) for values in likeness.measures]
    place = _split(
        place, [values for values in measures if np.ptp(values)], book.count * likeness.size, wanted
    )
    flags = [getattr(book, name) for name in _ASSUMPTIONS] + ([] if apart is None else [apart])
    return PolicyGroups(*group(place, *flags), likeness.size)


def _split(place: Indices, measures: list[Array], weights: Array, wanted: int) -> Indices:
    """Cut the groups with the most weighted spread in two, at the mean of the measure that spreads most."""
    while measures and (count := int(place.max()) + 1) < wanted:
        totals = np.bincount(place, weights)
        divisors = np.where(totals > 0, totals, 1.0)
        deviations = np.array([x - (np.bincount(place, weights * x) / divisors)[place] for x in measures])
        spreads = np.array([np.bincount(place, weights * row**2) for row in deviations])
        is_above = deviations[spreads.argmax(axis=0)[place], np.arange(place.size)] > 0
        above = np.bincount(place, is_above)
        spread = spreads.max(axis=0)
        spread[(above == 0) | (above == np.bincount(place)) | (spread <= _NO_SPREAD * totals)] = 0
        if not spread.any():
            break
        widest = np.argsort(-spread, kind="stable")[: wanted - count]
        cut = widest[spread[widest] >= _SPLIT_TOGETHER * spread.max()]
        upper_halves = np.arange(count)
        upper_halves[cut] = count + np.arange(cut.size)
        place = np.where(is_above, upper_halves[place], place)
    return place
