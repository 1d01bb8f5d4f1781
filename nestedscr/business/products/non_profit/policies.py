"""A non-profit fund's policies, and the checks that each has the keys of its kind and no others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator

from nestedscr.business.policies.book import Book
from nestedscr.business.policies.inflation import RateOrIndex
from nestedscr.business.policies.mortality import Mortality
from nestedscr.business.policies.reading import make_book, policy_columns
from nestedscr.business.policies.section import Age, AnySex, Policy
from nestedscr.business.rows.columns import Columns, given
from nestedscr.business.rows.section import RowFile, as_word
from nestedscr.cautions import Caution
from nestedscr.inputs.grids.grid import Mask
from nestedscr.parameters import Amount, Share

KINDS = ("annuity", "term_assurance", "endowment")
ANNUITY, TERM_ASSURANCE, ENDOWMENT = range(3)

_KINDS_OF_KEY = {
    "deferment": ("annuity",),
    "indexation": ("annuity",),
    "reversion": ("annuity",),
    "surrender_value": ("endowment",),
    "lapse_rate": ("term_assurance", "endowment"),
}


class FixedPolicy(Policy):
    """A policy with fixed benefits, or `count` equal ones. An annuity without a term is for life."""

    sparse = (
        *("term", "original_term", "premium", "premium_term", "surrender_value", "paid_up_amount"),
        *("deferment", "reversion", "reversion_age", "reversion_sex", "lapse_rate"),
    )

    kind: Annotated[Literal["annuity", "term_assurance", "endowment"], BeforeValidator(as_word)]
    """What it pays."""
    amount: Amount
    """An annuity's yearly payment, in arrears, or the sum assured."""
    premium: Amount | None = None
    """Paid at the end of every year but its last."""
    premium_term: Age | None = None
    """The number of premiums that are left, if they end sooner."""
    deferment: Age | None = None
    """The years in which an annuity pays nothing yet."""
    indexation: RateOrIndex | None = None
    """An annuity's yearly growth from today: a rate, or the name of one of the market's inflation risks."""
    reversion: Share | None = None
    """The share of an annuity that goes on to a second life once the first has died."""
    reversion_age: Age | None = None
    """The second life's age today."""
    reversion_sex: AnySex | None = None
    """The second life's sex. Needed only with a life table for each sex."""
    surrender_value: Amount | None = None
    """What an endowment that lapses gets. By default, nothing."""
    paid_up_amount: Amount | None = None
    """What `amount` becomes if the premiums stop today. Without it, the policy cannot be made paid-up."""


@dataclass(frozen=True)
class FixedBook:
    first_lives: Book
    """With all the policies' terms. `price_index` is a place in `inflation_risks` from 1, or 0 for none."""
    second_lives: Book | None
    """The same policies, if any has a reversion. One that has none repeats its first life."""
    inflation_risks: tuple[str, ...]
    places: dict[str, str] = field(compare=False)
    """Where the user named each of those risks."""

    def changed(self, change: Callable[[Book], Book]) -> "FixedBook":
        second = None if self.second_lives is None else change(self.second_lives)
        return replace(self, first_lives=change(self.first_lives), second_lives=second)


def read_book(policies: Sequence[Policy] | RowFile, mortality: Mortality) -> FixedBook:
    columns = policy_columns(policies, FixedPolicy)
    own, kinds, names = columns.values, columns.texts["kind"], columns.texts["indexation"]
    _refuse_keys_of_other_kinds(columns)
    for_life = (kinds == "annuity") & np.isnan(own["term"]) & np.isnan(own["original_term"])
    own["term"] = np.where(for_life, np.inf, own["term"])
    risks = tuple(sorted(set(names.tolist()) - {""}))
    terms = {name: given(own[name], 0.0) for name in ("amount", "premium", *_KINDS_OF_KEY)}
    terms["can_stop"] = (~np.isnan(own["paid_up_amount"]) & (terms["premium"] > 0)).astype(np.float64)
    terms["paid_up_amount"] = given(own["paid_up_amount"], 0.0)
    terms["premium_term"] = given(own["premium_term"], np.inf)
    terms["kind"] = np.select([kinds == kind for kind in KINDS], range(len(KINDS))).astype(np.float64)
    terms["price_index"] = np.searchsorted(["", *risks], names).astype(np.float64)
    endless = (kinds == "annuity") & (terms["premium"] > 0) & np.isinf(terms["premium_term"])
    if endless.any():
        words = (
            "this annuity's premiums go on while it is paid; give the number that are left in `premium_term`"
        )
        columns.doubts += (Caution("annuity_premiums", f"{columns.place('premium', endless)}: {words}"),)
    reverts = terms["reversion"] > 0
    if not columns.is_faulty("reversion_age"):
        columns.refuse("reversion_age", reverts & np.isnan(own["reversion_age"]), "it is missing")
    first = make_book(columns, mortality, terms, has_lapses=False)
    second = None
    if reverts.any():
        second = make_book(_SecondLives(columns, first, reverts), mortality, terms, has_lapses=False)
        first = replace(first, term=np.maximum(first.term, second.term))
    is_limited = np.isfinite(own["term"]) | np.isfinite(own["original_term"])
    never_paid = is_limited & (terms["deferment"] >= first.term)
    columns.refuse(
        "deferment", never_paid, "the annuity would never be paid, as its `term` counts from today"
    )
    columns.raise_faults()
    return FixedBook(
        first, second, risks, {name: columns.place("indexation", names == name) for name in risks}
    )


def _refuse_keys_of_other_kinds(columns: Columns) -> None:
    """A 0 passes, as files often fill the columns of other kinds with it."""
    for key, kinds in _KINDS_OF_KEY.items():
        is_stated = given(columns.values[key], 0.0) != 0
        if key in columns.texts:
            is_stated |= columns.texts[key] != ""
        misplaced = is_stated & ~np.isin(columns.texts["kind"], ["", *kinds])
        columns.refuse(key, misplaced, f"only a policy of the kind {' or '.join(kinds)} has one")


class _SecondLives(Columns):
    """The policies with their second lives in place of the first. Faults name the user's own keys."""

    def __init__(self, columns: Columns, first_lives: Book, reverts: Mask) -> None:
        super().__init__(columns.kind, columns.ids)
        self._columns, own = columns, columns.values
        self.dates = {name: np.full_like(dates, "NaT") for name, dates in columns.dates.items()}
        self.values = own | {
            "age": np.where(reverts, own["reversion_age"], first_lives.age),
            "entry_age": np.full(reverts.size, np.nan),
            "sex": np.where(reverts, own["reversion_sex"], own["sex"]),
        }

    def refuse(self, name: str, bad: Mask, reason: str) -> None:
        # A second life may well be younger than the policy.
        if name != "duration":
            self._columns.refuse(f"reversion_{name}" if name in ("age", "sex") else name, bad, reason)

    def raise_faults(self) -> None:
        self._columns.raise_faults()
