"""Where the SCR comes from: by fund, by risk, and the critical scenario."""

from nestedscr.report.page.blocks import Blocks, Cell, PageTable, Paragraph, sentences
from nestedscr.report.page.source import Source
from nestedscr.report.words.allocation import MEANINGS, AllocationLine, kinds_shown, lines, summing_up
from nestedscr.report.words.text import percent


def allocation(source: Source) -> Blocks:
    if not source.run.has("allocation.json"):
        return
    figures = source.run.figures("allocation")
    if lead := summing_up(figures):
        yield Paragraph(lead, "lead")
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
