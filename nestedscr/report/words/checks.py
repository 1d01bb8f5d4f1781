"""What the terminal and the page both say of a `check`."""

from collections import Counter
from typing import Any

from nestedscr.store.stored import Row

# The tests of a stored check that does not title them itself.
_FIRST_TITLES = {
    "curve": "Model's bond prices = curve",
    "bond": "Mean discount factor = bond price",
    "equity": "Mean discounted equity = 1",
    "bond_return": "Bonds earn the cash rate",
    "equity_return": "Equity earns the cash rate",
    "leak": "The business leaks no money",
    "indirect_less_direct": "Indirect value = direct value",
}
WORST_FIRST = ("fail", "immaterial", "inconclusive", "pass")


def title_of(test: str, figures: dict[str, Any]) -> str:
    """`figures` are those that the check stored."""
    return str(figures.get("titles", _FIRST_TITLES).get(test, test))


def tally(rows: list[Row]) -> str:
    """Such as `1 fail, 9 pass`."""
    counts = Counter(row["verdict"] for row in rows)
    return ", ".join(f"{counts[verdict]:,} {verdict}" for verdict in WORST_FIRST if counts[verdict])


def severity(row: Row) -> tuple[int, float, float]:
    size = abs(row["deviation"])
    return (
        WORST_FIRST.index(row["verdict"]),
        -abs(row["score"] or 0) if row["verdict"] == "pass" else -size,
        -size,
    )
