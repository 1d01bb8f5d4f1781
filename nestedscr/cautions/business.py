"""The codes of warnings about businesses, their policies and their holdings."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    "whole_life_marker": CodeEntry(
        "A term of 999 or 9999 days or weeks is read as a true term, though it may mark whole life.",
        "If it marks whole life, say so with the column's `codes`.",
    ),
    "mortality_ends_early": CodeEntry(
        "Many lives outlive the mortality table before their term, and all of them then die.",
        "Use a table that runs to the highest ages.",
    ),
    "idle_policy_term": CodeEntry(
        "A policy has a term, such as a ratchet's value or an income level, that can have no effect.",
        "Give the key that makes it act, or set it to 0.",
    ),
    "annuity_premiums": CodeEntry(
        "An annuity has a `premium` but no `premium_term`, so premiums go on while the annuity is paid.",
        "Give `premium_term`, or no premium if that column holds a single premium that was paid long ago.",
    ),
    "bond_scale": CodeEntry(
        "A bond's market value is far from the model's price of its flows, which are scaled to fit it.",
        "Check the units of `nominal`, `coupon` and `market_value`, and that a risky bond has its `risk`.",
    ),
    "book_value_unit": CodeEntry(
        "A holding's book value and market value differ by a factor of over 50.",
        "Give both in the same unit, and both for one unit or both for the whole row.",
    ),
    "rating_without_risk": CodeEntry(
        "A portfolio's bonds have ratings, but none has a credit `risk`, so all are projected as risk-free.",
        "Add a credit risk to the market, and name it in the `risk` of the bonds whose spreads can move.",
    ),
    "spread_over_adjustment": CodeEntry(
        "Bonds are priced at a `spread` over a curve that has a volatility adjustment, so a spread over the "
        "risk-free rates gives them too low a value.",
        "Give their `market_value`, or take the adjustment off the spread.",
    ),
    "holding_without_target": CodeEntry(
        "The `target` has no share for something that is held, so all of it is sold in the first year.",
        "Give it a share, or 0% if that is meant.",
    ),
    "own_class": CodeEntry(
        "The `warnings` method of your own class returned this sentence.",
        "See the class.",
    ),
    "empty_book": CodeEntry(
        "All the policies have a count of 0, or all have an account or an amount of 0, so there are almost "
        "no liabilities.",
        "Check that the file is whole, and that `columns` names the right columns.",
    ),
}
