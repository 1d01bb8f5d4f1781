"""The terminal and the page show the same figures, and none beyond its error."""

import json
import re
import statistics

import nestedscr
from nestedscr.report.page import answer, capital
from nestedscr.report.page.blocks import PageTable, Tiles
from nestedscr.report.page.source import Source
from nestedscr.report.terminal.results import print_results
from tests.running import PUT, invoke, write


def shown(folder, text):
    stored = nestedscr.run(write(folder, text), folder / "runs", workers=1)
    return stored, invoke("show", stored.folder).stdout


def test_the_capital_tree_and_the_balance_sheet_have_the_pages_digits(tmp_path):
    large = PUT.replace(": 100\n", ": 1e8\n").replace("cash: 50", "cash: 5e7")
    stored, printed = shown(tmp_path, large + "capital: {rules: 2016, max_paths: 1024}")
    lines = [re.split(r" {2,}", line.strip(" |`-")) for line in printed.splitlines()]
    tables = [block for block in capital.position(Source(stored)) if isinstance(block, PageTable)]
    for name, *cells in [row for table in tables[:3] for row in table.rows]:
        texts = {cell.text for cell in cells}
        assert any(line[0] == name.text.partition(" (")[0] and texts <= set(line) for line in lines), name
    _, scr, error = next(line for line in lines if line[0] == "SCR" and len(line) == 3)
    assert len(error.replace(",", "").rstrip("0")) <= 2 < len(error) and scr.endswith("00")


def test_the_ratio_of_repeats_is_that_of_their_means(tmp_path):
    rough = PUT.replace("4001", "400").replace("inner: 31", "inner: 2").replace("cash: 50", "cash: 500")
    stored, printed = shown(tmp_path, rough + "repeats: 8")
    own_funds, scr, ratio = (
        statistics.fmean(row[name] for row in stored.rows) for name in ("own_funds", "scr", "solvency_ratio")
    )
    assert abs(ratio - own_funds / scr) > 0.01
    assert any(f" {own_funds / scr:,.{places}%} " in printed for places in (0, 1))


def test_the_expected_shortfall_has_the_digits_of_its_own_error_everywhere(tmp_path, capsys):
    stored, _ = shown(tmp_path, PUT)
    details = stored.figures("details")
    details[0]["details"]["expected_shortfall_error"] = 12.0
    stored.path("details.json").write_text(json.dumps(details), encoding="utf-8")
    tiles = next(block for block in answer.result(Source(stored)) if isinstance(block, Tiles))
    rounded = f"{stored.rows[0]['expected_shortfall']:.0f}"
    assert tiles.tiles[-1].value == rounded
    print_results(stored)
    assert re.search(rf"Expected shortfall +{rounded} ", capsys.readouterr().out)
