"""From listed or filed policies to a checked book: their ages, their terms and their death rates."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from nestedscr.business.policies.book import Book, distinct_rows, group
from nestedscr.business.policies.mortality import Mortality
from nestedscr.business.policies.section import Policy
from nestedscr.business.rows.columns import Columns, ListedColumns, given
from nestedscr.business.rows.file import FileColumns
from nestedscr.business.rows.section import RowFile
from nestedscr.errors import within
from nestedscr.inputs.by_age import OLDEST_AGE
from nestedscr.numerics.arrays import Array, Indices


def read_policies(policies: Sequence[Policy] | RowFile, kind: type[Policy], mortality: Mortality) -> Book:
    """For a user's class: the checked book, with a column for each key that `kind` adds to `Policy`."""
    columns = policy_columns(policies, kind)
    terms: dict[str, Any] = {}
    for key, field in kind.fields_by_key().items():
        # An empty cell takes the key's default.
        default = None if field.is_required() else field.default
        if key in Policy.model_fields:
            continue
        if key in columns.texts:
            terms[key] = np.where(columns.texts[key] == "", default or "", columns.texts[key])
        elif key in columns.dates:
            terms[key] = columns.dates[key]
        else:
            terms[key] = given(columns.values[key], np.nan if default is None else default)
    lapse_rate = given(columns.values["lapse_rate"], 0.0)
    return make_book(columns, mortality, terms | {"lapse_rate": lapse_rate}, has_lapses=False)


def policy_columns(policies: Sequence[Policy] | RowFile, kind: type[Policy]) -> Columns:
    with within("policies"):
        columns = (
            FileColumns(policies, kind) if isinstance(policies, RowFile) else ListedColumns(policies, kind)
        )
    _count_ages_from_births(columns)
    return columns


def _count_ages_from_births(columns: Columns) -> None:
    """At the nearest birthday, as the model moves in whole years."""
    values, years = columns.values, -columns.years_until("birth_date")
    is_dated = ~np.isnat(columns.dates["birth_date"])
    has_age = ~np.isnan(values["age"]) | ~np.isnan(values["entry_age"])
    columns.refuse("birth_date", is_dated & has_age, "give this or an age, not both")
    columns.refuse("birth_date", years < 0, "that is after `valuation_date`; write the year with four digits")
    columns.refuse("birth_date", years > OLDEST_AGE, f"that is over {OLDEST_AGE} years ago")
    is_possible = (years >= 0) & (years <= OLDEST_AGE)
    values["age"] = np.where(is_possible & ~has_age, np.floor(years + 0.5), values["age"])
    if is_dated.any():
        columns.notes["Ages"] = f"at the birthday nearest to {columns.valuation_date}"


def make_book(columns: Columns, mortality: Mortality, terms: dict[str, Array], has_lapses: bool) -> Book:
    """Raise for every fault that `columns` has gathered, with those of ids, ages and terms.

    Unless the business `has_lapses`, only a policy with a lapse rate of its own can be surrendered.
    """
    values = columns.values
    counts = Counter(columns.ids)
    repeated = np.array([counts[name] > 1 and name != "" for name in columns.ids])
    columns.refuse("id", repeated, "each id may stand only once")
    duration = values["duration"]
    age = _either(columns, "age", "entry_age", duration)
    term = _either(columns, "term", "original_term", -duration)
    columns.refuse("original_term", term < 1, "after its `duration`, the policy has no whole year left")
    columns.refuse("duration", duration > age, "that is longer than the life's age; is it in months?")
    rates, life = _lives(columns, mortality, age, int(np.max(term, initial=1, where=np.isfinite(term))))
    columns.raise_faults()
    notes = columns.notes | mortality.summary()
    if (for_life := np.isinf(term)).any():
        notes = {
            "Whole life": f"{for_life.sum():,} of the model points, which run until the table closes"
        } | notes
        term = np.where(for_life, np.argmax(np.isinf(rates), axis=1)[life] + 1, term)
    rates, life = distinct_rows(rates, life)
    ones, zeros = np.ones(life.size), np.zeros(life.size)
    years = age.astype(np.int64), term.astype(np.int64), duration.astype(np.int64)
    ids = tuple(columns.ids)
    unstressed = ones, ones, ones, zeros
    terms = terms | {"group_pension": given(values["group_pension"], 0.0)}
    can_lapse = has_lapses | (terms["lapse_rate"] > 0)
    return Book(
        ids, values["count"], *years, life, rates, can_lapse, *unstressed, terms, notes, columns.doubts
    )


def _either(columns: Columns, today: str, at_entry: str, shift: Array) -> Array:
    values, from_entry = columns.values[today], columns.values[at_entry]
    columns.refuse(at_entry, ~np.isnan(values) & ~np.isnan(from_entry), f"give this or `{today}`, not both")
    is_missing = np.isnan(values) & np.isnan(from_entry)
    if today == "age":
        is_missing &= np.isnat(columns.dates["birth_date"]) & (not columns.is_faulty("birth_date"))
    if not columns.is_faulty(today) and not columns.is_faulty(at_entry):
        columns.refuse(
            today, is_missing, f"it is missing; give it or `{at_entry}`{columns.advice_on_missing(today)}"
        )
    return given(values, from_entry + shift)


def _lives(columns: Columns, mortality: Mortality, age: Array, years: int) -> tuple[Array, Indices]:
    tables, sex = mortality.tables, np.zeros(age.size)
    if len(tables) > 1:
        sex = columns.values["sex"]
        if not columns.is_faulty("sex"):
            columns.refuse("sex", np.isnan(sex), "it is missing, and mortality has a table for each sex")
    duration = np.minimum(columns.values["duration"], max(table.select_years for table, _ in tables))
    births = columns.dates["birth_date"]
    # A birth year of 0 leaves it to the table to count back from the age.
    birth_year = np.where(np.isnat(births), 0, births.astype("datetime64[Y]").astype(np.int64) + 1970)
    keys = np.array([sex, age, duration, birth_year])
    is_known = ~np.isnan(keys).any(axis=0)
    keys = np.where(is_known, keys, -1).astype(np.int64)
    first, life = group(*keys)
    longest = max(table.closing_age + 1 for table, _ in tables) - int(keys[1].min())
    rates = np.full((first.size, max(years, longest)), np.inf)
    outside = np.full(first.size, False)
    for row, (which, its_age, its_duration, born) in enumerate(keys[:, first].T.tolist()):
        table, factor = tables[which]
        found = table.death_rates(its_age, its_duration, born)
        outside[row] = found is None
        if found is not None:
            rates[row, : found.size - 1] = factor * found[:-1]
    name = "age" if np.isnan(columns.values["entry_age"]).all() else "entry_age"
    name = name if np.isnat(births).all() else "birth_date"
    for which, (table, _) in enumerate(tables):
        reason = f"the life is outside the mortality table, which has {table.ages}"
        columns.refuse(name, outside[life] & (keys[0] == which), reason)
    return rates, life
