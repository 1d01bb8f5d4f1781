"""Tables of figures with their errors, for the terminal."""

from collections.abc import Iterable

from nestedscr.report import terminal
from nestedscr.report.words.digits import Shown
from nestedscr.report.words.sheets import Sheet
from nestedscr.store.stored import StoredRun


def print_sheets(run: StoredRun, subject: str, sheets: Iterable[Sheet]) -> None:
    terminal.title(run.name, subject, run.config)
    for sheet in sheets:
        print_sheet(sheet)
    print_grouping(run)


def print_grouping(run: StoredRun) -> None:
    """The lines of the business's summary that say where a large book was grouped."""
    business = run.figures("model").get("business", {}) if "model.json" in run.manifest["outputs"] else {}
    if lines := {label: text for label, text in business.items() if label.startswith("Grouping")}:
        terminal.line()
        terminal.prose_facts(lines)


def print_sheet(sheet: Sheet) -> None:
    terminal.heading(sheet.title)
    columns = [_aligned(cells) for cells in zip(*sheet.rows, strict=True)]
    terminal.table(sheet.headers, zip(*columns, strict=True), left=range(sheet.labels))
    terminal.prose(sheet.caption)


def _aligned(cells: Iterable[str | Shown]) -> list[str]:
    """Figures stay under each other, whether or not they have an error."""
    entries = [(cell, "") if isinstance(cell, str) else cell for cell in cells]
    errors = [error and f" +/- {error}" for _, error in entries]
    width = max(map(len, errors))
    return [figure + error.ljust(width) for (figure, _), error in zip(entries, errors, strict=True)]
