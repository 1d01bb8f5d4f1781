"""What the terminal and the page both say of today's balance sheet."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from nestedscr.numerics.ratios import ROUNDING
from nestedscr.report.words.digits import Digits

ValuationRecord = Mapping[str, Any]


class SheetLine(NamedTuple):
    name: str
    label: str
    is_part: bool = False
    sign: float = 1.0


SHEET_LINES = (
    SheetLine("assets", "Assets"),
    SheetLine("best_estimate", "Best estimate"),
    SheetLine("guaranteed_benefits", "Guaranteed benefits", True),
    SheetLine("discretionary_benefits", "Discretionary benefits", True),
    SheetLine("expenses", "Expenses", True),
    SheetLine("premiums", "Less premiums", True, -1.0),
    SheetLine("own_funds", "Own funds"),
    SheetLine("certainty_equivalent", "Certainty equivalent", True),
    SheetLine("time_value_of_options", "Less time value of options", True, -1.0),
    SheetLine("leak", "Leak"),
)
FLOW_LABELS = {
    "guaranteed_benefits": "Guaranteed",
    "discretionary_benefits": "Discretionary",
    "expenses": "Expenses",
    "premiums": "Premiums",
    "policyholders": "Net",
    "present_value": "Its value today",
    "shareholders": "Shareholders",
}
MEANINGS = (
    "Own funds are assets less best estimate, before any risk margin. The certainty equivalent is own funds "
    "with every volatility at 0. The leak is the assets less the value of all flows, and should be 0 within "
    "its error."
)
FLOWS_MEANING = (
    "Means over the risk-neutral paths, at each year's end. Net is benefits and expenses less premiums. "
    "Shareholders also get what a fund has left in its last year."
)


def by_fund(valuation: ValuationRecord) -> dict[str, ValuationRecord]:
    """The whole, and then a company's funds."""
    funds: dict[str, ValuationRecord] = valuation["funds"]
    whole = "Company" if funds else "Value"
    return {f"{whole} (all)" if whole in funds else whole: valuation} | (funds if len(funds) > 1 else {})


def sheet_digits(valuation: ValuationRecord) -> Digits:
    """One precision for the whole sheet, so that its lines add up: that of own funds."""
    scale = max(abs(valuation["assets"]), abs(valuation["best_estimate"]))
    error = valuation["own_funds_standard_error"]
    return Digits(min(Digits.of(error, scale).places, Digits.of(ROUNDING * scale, scale).places + 1))


def flow_digits(valuation: ValuationRecord) -> Digits:
    """Four digits of the largest flow to policyholders, but none that its error makes meaningless."""
    largest = max(valuation["cash_flows"], key=lambda row: abs(row["policyholders"]))
    size = largest["policyholders"] or valuation["assets"]
    return Digits(
        min(Digits.of(None, size).places, Digits.of(largest["policyholders_standard_error"], size).places)
    )
