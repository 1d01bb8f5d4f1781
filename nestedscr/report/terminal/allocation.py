"""An allocation in the terminal: a table of the funds, and one of the risks."""

from nestedscr.report import terminal
from nestedscr.report.words.allocation import MEANINGS, AllocationRecord, kinds_shown, lines, summing_up
from nestedscr.report.words.text import percent

_MOST_LINES = 30
_LAST_LINES = 4
"""Those that close a table, and are shown however many risks there are."""


def print_allocation(allocation: AllocationRecord) -> None:
    """`allocation` is the content of a run's allocation.json."""
    point = (
        f", at the sweep's first point ({allocation['point_label'] or 'base'})"
        if "point" in allocation
        else ""
    )
    terminal.heading(f"Where the simulated SCR comes from{point}")
    terminal.prose(summing_up(allocation))
    for kind in kinds_shown(allocation):
        rows = [
            [
                line.label,
                *line.stand_alone,
                *line.contribution,
                "" if line.share is None else percent(line.share, 0),
                *line.critical,
            ]
            for line in lines(allocation, kind)
        ]
        if (hidden := len(rows) - _MOST_LINES) > 1:
            rows[_MOST_LINES - _LAST_LINES : -_LAST_LINES] = [
                [f"({hidden} more in allocation.json)", *[""] * 7]
            ]
        headers = [kind[:-1].capitalize(), "Stand-alone", "Std error", "Contribution", "Std error", "Share"]
        headers += ["Critical move", "Std error"] if kind == "risks" else []
        terminal.line()
        terminal.table(headers, [row[: len(headers)] for row in rows])
    terminal.line()
    terminal.prose(MEANINGS)
