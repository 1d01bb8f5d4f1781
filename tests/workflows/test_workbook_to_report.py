"""The manual's walks, whose commands need downloaded files, typed as they stand."""

import re
import shutil

from tests.walks import company_walk, walk

DOWNLOADS = {
    "curves/EIOPA_RFR_20251231_Term_Structures.xlsx": "",
    "history/BNP.PA_yahoo.csv": "prices.csv",
    "history/ECB Data Portal_Euribor_3M.csv": "euribor.csv",
}


def test_the_walk_ends_in_a_checked_market_and_a_report(shared, tmp_path):
    for source, name in DOWNLOADS.items():
        shutil.copy(shared / "data" / source, tmp_path / name)
    printed = walk("docs/workbook-to-report.md", tmp_path)
    assert "Euro at 2025-12-31" in printed
    assert "model: the check passed" in printed
    assert len(list(tmp_path.glob("runs/model/*/report.html"))) == 1


def test_the_walk_to_a_company_reconciles(shared, tmp_path):
    """`make verify` takes its later steps, which are long."""
    printed = company_walk(shared, tmp_path, steps=1)
    assert all(
        total in printed for total in ("1,000,000,000.00", "25,005", "1,120,000,000.00", "772,398,398.12")
    )
    assert re.findall(r"\[(\w+)\]", printed) == ["bond_scale"]
