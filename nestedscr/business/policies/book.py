"""A checked book of policies, with each one's death rates and any life stress on it."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.business.base import ChosenPolicies, LifeStress, MarketYear
from nestedscr.business.rows.keys import AMOUNTS
from nestedscr.cautions import Caution
from nestedscr.numerics.arrays import Array, Indices

_CUT_SHORT = 0.05
"""A complete table has far fewer of its lives left when it closes."""


@dataclass(frozen=True, eq=False)
class Book:
    """Every array but `life_rates` has an entry for each policy."""

    ids: tuple[str, ...]
    count: Array
    age: Indices
    term: Indices
    duration: Indices
    life: Indices
    """The policy's row of `life_rates`."""
    life_rates: Array
    """Death rates by projection year, before they are capped at 1. Infinite where the table closes."""
    can_lapse: NDArray[np.bool_]
    """Whether the policy can be surrendered. No lapse stress touches one that cannot."""
    lapse_factor: Array
    largest_fall: Array
    expense_factor: Array
    extra_inflation: Array
    terms: dict[str, Array]
    """The product's own amounts and rates."""
    notes: dict[str, str]
    doubts: tuple[Caution, ...]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Book) and self._content() == other._content()

    def _content(self) -> list[object]:
        values = [*(getattr(self, field.name) for field in fields(self)[:-3]), *self.terms.values()]
        return [value.tobytes() if isinstance(value, np.ndarray) else value for value in values]

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def death_rates(self) -> Array:
        """A row for each life, and a column for each year from 1."""
        return np.minimum(self.life_rates, 1.0)

    @property
    def survival(self) -> Array:
        """A row for each life, and a column for each year's end from today."""
        return np.hstack([np.ones((len(self.life_rates), 1)), np.cumprod(1 - self.death_rates, axis=1)])

    @property
    def years_to_live(self) -> Indices:
        """For each life, the year in which the table closes."""
        return np.asarray(np.argmax(np.isinf(self.life_rates), axis=1) + 1)

    @property
    def group_pensions(self) -> tuple[bool, ...]:
        return tuple((self.terms["group_pension"] > 0).tolist())

    def column(self, key: str) -> NDArray[Any]:
        """Each policy's value of one of the product's own keys."""
        if key not in self.terms:
            raise KeyError(f"the policies have no key {key!r}; they have {', '.join(self.terms)}")
        return self.terms[key].copy()

    def dying(self, market: MarketYear) -> Array:
        """The share of each policy's lives that dies in the market's year, under its life risks.

        It has a row for each policy, and broadcasts over paths.
        """
        rates = self.life_rates[self.life, min(market.year, self.life_rates.shape[1]) - 1, None]
        is_past_table, life = np.isinf(rates), market.life
        rates = np.where(is_past_table, 0.0, rates) * life.mortality_factor + life.extra_deaths
        return np.where(is_past_table, 1.0, np.minimum(rates, 1.0))

    def _flags(self, policies: ChosenPolicies | None) -> ChosenPolicies:
        chosen = np.full(len(self), True) if policies is None else np.asarray(policies, dtype=bool)
        if chosen.shape != (len(self),):
            raise ValueError(f"a stress needs one flag for each of the {len(self)} policies")
        return chosen

    def lapsing(self, share: float, policies: ChosenPolicies | None) -> Array:
        """The share of each policy that a mass lapse takes."""
        return np.where(self._flags(policies) & self.can_lapse, share, 0.0)

    def without(self, shares: Array) -> "Book":
        """The book that is left when these shares of its policies have gone."""
        return replace(self, count=self.count * (1 - shares))

    def with_terms(self, **terms: Array) -> "Book":
        return replace(self, terms=self.terms | terms)

    def stressed(self, stress: LifeStress, policies: ChosenPolicies | None) -> "Book":
        """Under all of the stress but its mass lapse, which is an event and not an assumption."""
        chosen = self._flags(policies)
        if stress.risk == "mortality":
            rates = _scaled(self.life_rates, stress.factor)
            rates[:, 0] = np.maximum(rates[:, 0] + stress.first_year_addition, 0.0)
            rates, life = distinct_rows(np.vstack([self.life_rates, rates]), self.life + chosen * len(rates))
            return replace(self, life=life, life_rates=rates)
        if stress.risk == "lapse":
            chosen = chosen & self.can_lapse
        factor = np.where(chosen, stress.factor, 1.0)
        if stress.risk == "expense":
            inflation = self.extra_inflation + chosen * stress.inflation_addition
            return replace(self, expense_factor=self.expense_factor * factor, extra_inflation=inflation)
        return replace(
            self,
            lapse_factor=self.lapse_factor * factor,
            largest_fall=np.where(
                factor < 1, np.minimum(self.largest_fall, stress.largest_fall), self.largest_fall
            ),
        )

    def summary(self) -> dict[str, str]:
        rows = "1 model point" if len(self) == 1 else f"{len(self):,} model points"
        count = f"{self.count.sum():,.2f}".removesuffix(".00")
        spans = f"ages {span(self.age, 'd')}; years left {span(self.term, 'd')}"
        spans += f"; years in force {span(self.duration, 'd')}" if self.duration.any() else ""
        return {"Policies": f"{count} in {rows}; {spans}"} | self.notes

    def warnings(self) -> list[Caution]:
        closing = self.years_to_live[self.life]
        cut_short = np.sum((self.term > closing) & (self.survival[self.life, closing - 1] > _CUT_SHORT))
        early_end = Caution(
            "mortality_ends_early",
            f"in {cut_short:,} of the model points, over {_CUT_SHORT:.0%} of the lives outlive the mortality "
            "table before their term, and all of those then die; is the table complete?",
        )
        return [*self.doubts, *([early_end] if cut_short else []), *self._emptiness()]

    def _emptiness(self) -> list[Caution]:
        """An export that failed, or the wrong column, leaves assets without liabilities and a fine ratio."""
        amounts = ["account"] if "account" in self.terms else [key for key in AMOUNTS if key in self.terms]
        if not self.count.any():
            fault = "every policy has a `count` of 0"
        elif amounts and not any((self.count * self.terms[key]).any() for key in amounts):
            fault = f"every policy in force has 0 for {' and '.join(f'`{key}`' for key in amounts)}"
        else:
            return []
        return [Caution("empty_book", f"{fault}, so the solvency ratio means little; check `policies`")]


def span(values: Array | Indices, form: str) -> str:
    """Such as `1.00% to 2.50%`, or the one value."""
    return " to ".join(dict.fromkeys(format(end, form) for end in (values.min(), values.max())))


def group(*keys: Array | Indices) -> tuple[Indices, Indices]:
    """The first member of each group of equal keys, in the keys' order, and each member's group."""
    varying = [key for key in keys if key.size and (key != key[0]).any()]
    order = np.lexsort(varying[::-1]) if varying else np.arange(keys[0].size)
    is_first = np.arange(order.size) == 0
    for key in varying:
        is_first[1:] |= key[order[1:]] != key[order[:-1]]
    groups = np.empty(order.size, np.int64)
    groups[order] = np.cumsum(is_first) - 1
    return order[is_first], groups


def distinct_rows(rates: Array, life: Indices) -> tuple[Array, Indices]:
    """The rows in use, once each and in a fixed order, so that equal assumptions give equal bits."""
    used, place = np.unique(life, return_inverse=True)
    first, groups = group(*rates[used].T)
    return rates[used[first]], groups[place]


def _scaled(rates: Array, factor: float) -> Array:
    return np.multiply(rates, factor, out=rates.copy(), where=np.isfinite(rates))
