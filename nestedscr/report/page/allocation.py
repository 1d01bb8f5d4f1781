"""Where the SCR comes from: by fund, by risk, and the critical scenario."""

from nestedscr.report.page.blocks import Blocks, Cell, PageTable, Paragraph, sentences
from nestedscr.report.page.source import Source
from nestedscr.report.words.allocation import (
    MEANINGS,
    AllocationLine,
    critical_move,
    kinds_shown,
    lines,
    main_risks,
    scr_digits,
)
from nestedscr.report.words.text import percent


def main_contributions(source: Source) -> Blocks:
    """For the first page: the few risks that make up most of the simulated SCR."""
    if (figures := source.allocation) is None or not (main := main_risks(figures)):
        return
    # Rounded first, so that the shares that are shown and the rest add up to 100%.
    shares = [round(row["contribution"] / figures["scr"], 2) for _, row in main]
    rows: list[list[str | Cell]] = [
        [name, Cell(percent(share, 0), bar=share / shares[0]), critical_move(row)[0]]
        for (name, row), share in zip(main, shares, strict=True)
    ]
    caption = (
        f"Shares of the simulated SCR of {scr_digits(figures)(figures['scr'])}, and each risk's mean move in "
        f"the years with that loss. All else adds {percent(1 - sum(shares), 0)}."
    )
    title = "What drives the simulated SCR" if source.capital else "What drives the SCR"
    yield PageTable(title, ["Risk", "Share", "Move"], rows, caption)


def allocation(source: Source) -> Blocks:
    if (figures := source.allocation) is None:
        return
    for kind in kinds_shown(figures):
        found = lines(figures, kind)
        largest = max(abs(line.share or 0) for line in found) or 1.0
        headers = [kind[:-1].capitalize(), "Stand-alone", "Contribution", "Share of the SCR"]
        headers += ["Critical move"] if kind == "risks" else []
        rows = [_cells(line, largest, line is found[-1])[: len(headers)] for line in found]
        yield PageTable(f"By {kind[:-1]}", headers, rows, wide=True)
    point = f"This is the sweep point {source.labels.label(figures['point'])}." if "point" in figures else ""
    scope = "It is the simulated part of the SCR that is split here." if source.capital else ""
    yield Paragraph(sentences(MEANINGS, "± is one standard error.", scope, point), "note")


def _cells(line: AllocationLine, largest: float, is_total: bool) -> list[Cell]:
    share = Cell("")
    if line.share is not None:
        share = Cell(percent(line.share, 0), bar=max(line.share, 0) / largest, strong=is_total)
    figures = [Cell(*figure, strong=is_total) for figure in (line.stand_alone, line.contribution)]
    return [Cell(line.label, strong=is_total), *figures, share, Cell(*line.critical)]
