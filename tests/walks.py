"""Types the manual's walks, whose commands need downloaded files, as they stand."""

import re
import shutil

from tests.manual import PAGES, Shell
from tests.reporting import reports

COMPANY_FILES = (
    "curves/EIOPA_RFR_20251231_Term_Structures.xlsx",
    *(f"assets/koffi/{name}.csv" for name in ("actifsObligations", "actifsAutres", "modelPoints")),
    *(f"assets/simbel/{name}.csv" for name in ("Portefeuille_obligation", "Tresorerie", "ret_euro_rest1")),
    *(f"mortality/{name}.csv" for name in ("TH00-02", "TGF05_lx")),
)


def walk(name, folder, steps=None):
    """What the page's commands print, or the first few of them."""
    page = PAGES[name].read_text(encoding="utf-8")
    for file, text in re.findall(r"Save this as `(\S+)`.*?```yaml\n(.*?)```", page, re.S):
        (folder / file).write_text(text)
    shell, printed = Shell(folder), ""
    for command in "".join(re.findall(r"```text\n(.*?)```", page, re.S)).splitlines()[:steps]:
        with reports(command.startswith("nestedscr run")):
            code, output = shell.type(command)
        assert code == 0, output
        printed += output
    return printed


def company_walk(shared, folder, steps=None):
    for source in COMPANY_FILES:
        shutil.copy(shared / "data" / source, folder)
    return walk("docs/files-to-company.md", folder, steps)
