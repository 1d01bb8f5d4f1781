"""What each key of a policy or a holding measures, which decides how its column is read.

A key means the same in every kind of row. One that is not listed here is an amount, a text or a date if its
type says so, as in a user's own kind of policy; else it is a rate, or true or false.
"""

from typing import Literal

TERMS = ("term", "original_term")
"""They may be `whole_life`."""
YEARS_LEFT = (*TERMS, "maturity")
"""Any time that is left counts as a year at least."""
TIMES = (
    *YEARS_LEFT,
    *("age", "entry_age", "duration", "deferment", "guarantee_term", "premium_term", "reversion_age"),
)
AMOUNTS = (
    *("count", "premium", "account", "highest_value", "amount", "surrender_value"),
    *("market_value", "book_value", "nominal"),
)
SEX_KEYS = ("sex", "reversion_sex")
TEXTS = ("kind", "risk", "rating", "currency", "issuer", "class", "indexation")
"""They hold a word or a name. `indexation` may hold a rate instead."""
DATES = ("maturity",)
"""They may hold dates in place of years."""
RIVALS = (TERMS, ("age", "entry_age", "birth_date"))
"""A row gives only one key of each group."""

WHOLE_LIFE = "whole_life"

SEX_CODES: dict[str, Literal["male", "female"]] = {
    **dict.fromkeys(("m", "male", "man", "homme", "mann", "mannlich"), "male"),
    **dict.fromkeys(("f", "female", "woman", "femme", "w", "frau", "weiblich"), "female"),
}
