"""What every product that runs on a book of policies shares: its term, its stresses and its grouping."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, WithJsonSchema

from nestedscr.business.base import Business, ChosenPolicies, Flows, LifeStress, MarketYear, State
from nestedscr.business.mass_lapse import after_mass_lapse
from nestedscr.business.policies.book import Book
from nestedscr.business.policies.grouping import Likeness, group_policies
from nestedscr.cautions import Caution
from nestedscr.parameters import parse_number

_USUAL_GROUPS = 1000
"""With fewer, the paths on the full book would take most of the time anyway."""
_LEAST_GAIN = 3
"""How many times cheaper a grouped path must be to repay the paths that correct it."""
_LEAST_SAVING = 1000
"""In `step_cost`. A book that costs less than this takes only seconds in full."""


def _as_grouping(value: Any) -> int | str:
    if value in ("auto", "off") or isinstance(value, bool):
        return "auto" if value in ("auto", True) else "off"
    number = parse_number(value) if isinstance(value, str) else value
    if not isinstance(number, int | float) or not 1 <= number <= 10**9 or number % 1:
        raise ValueError("expected auto, off, or a whole number of groups")
    return int(number)


Grouping = Annotated[
    int | Literal["auto", "off"],
    BeforeValidator(_as_grouping),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"enum": ["auto", "off"]}]}),
]


class BookBusiness(Business):
    """A subclass keeps its book, says which of its policies are alike, and steps a year in `_step`."""

    grouping: Grouping = "auto"
    """The number of groups that stand in for a large book on most paths, or `off`. The full book corrects
    the result. `auto` takes 1,000 groups where that pays."""

    @property
    @abstractmethod
    def book(self) -> Book | None:
        """None for a fund without policies."""

    @abstractmethod
    def _likeness(self, book: Book) -> Likeness: ...

    @abstractmethod
    def _with_changed_book(self, change: Callable[[Book], Book]) -> Self:
        """The same business on what `change` makes of its book, such as the book under a stress."""

    @abstractmethod
    def _step(self, state: State, market: MarketYear, detail: bool, by_policy: bool) -> Flows: ...

    @property
    def _has_expenses(self) -> bool:
        return False

    @property
    def term(self) -> int:
        return 1 if self.book is None else int(self.book.term.max())

    @property
    def policy_ids(self) -> tuple[str, ...]:
        return () if self.book is None else self.book.ids

    @property
    def group_pensions(self) -> tuple[bool, ...]:
        return () if self.book is None else self.book.group_pensions

    def step(self, state: State, market: MarketYear) -> Flows:
        return self._step(state, market, detail=False, by_policy=False)

    def step_in_detail(self, state: State, market: MarketYear, by_policy: bool) -> Flows:
        return self._step(state, market, detail=True, by_policy=by_policy)

    def under_stress(self, stress: LifeStress, policies: ChosenPolicies | None) -> Business | None:
        if stress.mass_lapse:
            return after_mass_lapse(self, stress, policies)
        if self.book is None:
            return None
        applies = {"mortality": True, "expense": self._has_expenses, "lapse": self.book.can_lapse.any()}
        if not applies[stress.risk]:
            return None
        return self._with_changed_book(lambda book: book.stressed(stress, policies))

    def with_grouped_book(self, apart: ChosenPolicies | None = None) -> Self | None:
        book, is_automatic = self.book, self.grouping == "auto"
        wanted = self.grouping if isinstance(self.grouping, int) else _USUAL_GROUPS
        if (
            book is None
            or self.grouping == "off"
            or len(book) <= wanted * (_LEAST_GAIN if is_automatic else 1)
        ):
            return None
        groups = group_policies(book, self._likeness(book), wanted, apart)
        grouped = self._with_changed_book(groups.merged).model_copy(update={"grouping": "off"})
        pays = self.step_cost >= max(_LEAST_GAIN * grouped.step_cost, grouped.step_cost + _LEAST_SAVING)
        return grouped if (pays if is_automatic else groups.first.size < len(book)) else None

    def warnings(self) -> list[Caution]:
        return [] if self.book is None else self.book.warnings()

    def _book_summary(self, book: Book) -> dict[str, str]:
        if (grouped := self.with_grouped_book()) is None:
            return book.summary()
        use = "stand in for the book in `auto` and in valuations today, and the full book corrects them"
        return book.summary() | {"Grouping": f"{len(grouped.policy_ids):,} groups {use}"}
