"""The manual's walk, whose commands need downloaded files, typed as it stands."""

import re
import shutil

from tests.manual import PAGES, Shell
from tests.reporting import reports

DOWNLOADS = {
    "curves/EIOPA_RFR_20251231_Term_Structures.xlsx": "",
    "history/BNP.PA_yahoo.csv": "prices.csv",
    "history/ECB Data Portal_Euribor_3M.csv": "euribor.csv",
}


def test_the_walk_ends_in_a_checked_market_and_a_report(shared, tmp_path):
    page = PAGES["docs/workbook-to-report.md"].read_text(encoding="utf-8")
    for source, name in DOWNLOADS.items():
        shutil.copy(shared / "data" / source, tmp_path / name)
    for name, text in re.findall(r"Save this as `(\S+)`.*?```yaml\n(.*?)```", page, re.S):
        (tmp_path / name).write_text(text)
    shell, printed = Shell(tmp_path), ""
    for command in "".join(re.findall(r"```text\n(.*?)```", page, re.S)).splitlines():
        with reports(command.startswith("nestedscr run")):
            code, output = shell.type(command)
        assert code == 0, output
        printed += output
    assert "Euro at 2025-12-31" in printed
    assert "model: the check passed" in printed
    assert len(list(tmp_path.glob("runs/model/*/report.html"))) == 1
