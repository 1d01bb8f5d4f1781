"""The manual's walks, whose commands need downloaded files, typed as they stand."""

import re
import shutil

from tests.examples import shrunk
from tests.manual import PAGES, Shell
from tests.reporting import reports

DOWNLOADS = {
    "curves/EIOPA_RFR_20251231_Term_Structures.xlsx": "",
    "history/BNP.PA_yahoo.csv": "prices.csv",
    "history/ECB Data Portal_Euribor_3M.csv": "euribor.csv",
}
COMPANY_FILES = (
    "curves/EIOPA_RFR_20251231_Term_Structures.xlsx",
    *(f"assets/koffi/{name}.csv" for name in ("actifsObligations", "actifsAutres", "modelPoints")),
    *(f"assets/simbel/{name}.csv" for name in ("Portefeuille_obligation", "Tresorerie", "ret_euro_rest1")),
    *(f"mortality/{name}.csv" for name in ("TH00-02", "TGF05_lx")),
)


def walk(name, folder):
    """What the page's commands print."""
    page = PAGES[name].read_text(encoding="utf-8")
    for file, text in re.findall(r"Save this as `(\S+)`.*?```yaml\n(.*?)```", page, re.S):
        (folder / file).write_text(text)
    shell, printed = Shell(folder), ""
    for command in "".join(re.findall(r"```text\n(.*?)```", page, re.S)).splitlines():
        with reports(command.startswith("nestedscr run")):
            code, output = shell.type(command)
        assert code == 0, output
        printed += output
    return printed


def test_the_walk_ends_in_a_checked_market_and_a_report(shared, tmp_path):
    for source, name in DOWNLOADS.items():
        shutil.copy(shared / "data" / source, tmp_path / name)
    printed = walk("docs/workbook-to-report.md", tmp_path)
    assert "Euro at 2025-12-31" in printed
    assert "model: the check passed" in printed
    assert len(list(tmp_path.glob("runs/model/*/report.html"))) == 1


def test_the_walk_from_holdings_and_policies_ends_in_a_companys_report(shared, tmp_path):
    for source in COMPANY_FILES:
        shutil.copy(shared / "data" / source, tmp_path)
    with shrunk():
        printed = walk("docs/files-to-company.md", tmp_path)
    assert all(
        total in printed for total in ("1,000,000,000.00", "25,005", "1,120,000,000.00", "772,398,398.12")
    )
    assert set(re.findall(r"\[(\w+)\]", printed.partition("the check passed")[0])) == {"bond_scale"}
    assert len(list(tmp_path.glob("runs/company/*/report.html"))) == 1
