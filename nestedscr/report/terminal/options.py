"""Options that were fitted or repriced, for the terminal."""

from nestedscr.report import terminal
from nestedscr.report.words.options import option_rows, price_miss
from nestedscr.store.stored import Row

_LARGEST_SHOWN = 5


def print_options(options: list[Row], most: int) -> None:
    """Of more than `most`, only the largest misses."""
    terminal.line()
    if len(options) > max(most, _LARGEST_SHOWN):
        terminal.line(f"The largest misses of {len(options):,}; the report has each option.")
        options = sorted(options, key=lambda row: -abs(price_miss(row)))[:_LARGEST_SHOWN]
    terminal.table(*option_rows(options), left=())
