"""A stored `value`, for the terminal."""

from nestedscr.report import terminal
from nestedscr.report.terminal.sheets import print_grouping
from nestedscr.report.words.valuation import (
    FLOW_LABELS,
    MEANINGS,
    SHEET_LINES,
    ValuationRecord,
    by_fund,
    flow_digits,
    sheet_digits,
)
from nestedscr.store.stored import StoredRun

_SINGLE_YEARS, _YEARS_TOGETHER = 5, 5


def print_valuation(run: StoredRun) -> None:
    valuation = run.figures("valuation")
    terminal.title(run.name, "today's balance sheet", run.config)
    terminal.line()
    columns, digits = by_fund(valuation), sheet_digits(valuation)
    rows = (
        [
            "  " * line.is_part + line.label,
            *(cell for figures in columns.values() for cell in digits.named(figures, line.name, line.sign)),
        ]
        for line in SHEET_LINES
    )
    terminal.table(["", *(header for name in columns for header in (name, "Std error"))], rows)
    terminal.line()
    terminal.prose(f"{MEANINGS} It took {valuation['paths']:,} paths.")
    print_grouping(run)
    _print_cash_flows(valuation)


def _print_cash_flows(valuation: ValuationRecord) -> None:
    """Later years are added up, five at a time. The stored table and the report have each."""
    flows, digits = valuation["cash_flows"], flow_digits(valuation)
    starts = [*range(min(_SINGLE_YEARS, len(flows))), *range(_SINGLE_YEARS, len(flows), _YEARS_TOGETHER)]
    rows = []
    for start, stop in zip(starts, [*starts[1:], len(flows)], strict=True):
        years = f"{start + 1}" if stop == start + 1 else f"{start + 1}-{stop}"
        rows.append([years, *(digits(sum(row[name] for row in flows[start:stop])) for name in FLOW_LABELS)])
    terminal.heading("Expected cash flows")
    terminal.table(["Year", *FLOW_LABELS.values()], rows)
