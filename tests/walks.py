"""Types the manual's `console` blocks, whose commands need downloaded files or a cluster."""

import re
import shlex
import shutil
from contextlib import chdir

from tests import loopback
from tests.manual import PAGES, Shell, page_commands
from tests.reporting import reports
from tests.running import invoke

COMPANY_PAGE, CLUSTER_PAGE = "docs/files-to-company.md", "docs/cluster.md"

_DOWNLOADS = (
    "curves/EIOPA_RFR_20251231_Term_Structures.xlsx",
    *(f"assets/koffi/{name}.csv" for name in ("actifsObligations", "actifsAutres", "modelPoints")),
    *(f"assets/simbel/{name}.csv" for name in ("Portefeuille_obligation", "Tresorerie", "ret_euro_rest1")),
    *(f"mortality/{name}.csv" for name in ("TH00-02", "TGF05_lx")),
)
_RENAMED_DOWNLOADS = {
    "history/CAC 40 - Données Historiques.csv": "cac40.csv",
    "history/ECB Data Portal_Euribor_3M.csv": "euribor.csv",
}


def _typed(shell, command):
    code, printed = shell.type(command)
    assert code == 0, f"{command}\n{printed}"
    return printed


def company_walk(shared, folder, steps=None):
    """What each of the page's commands prints, or each of the first few."""
    for source in (*_DOWNLOADS, *_RENAMED_DOWNLOADS):
        shutil.copy(shared / "data" / source, folder / _RENAMED_DOWNLOADS.get(source, ""))
    page = PAGES[COMPANY_PAGE].read_text(encoding="utf-8")
    for file, text in re.findall(r"Save this as `(\S+)`.*?```yaml\n(.*?)```", page, re.S):
        (folder / file).write_text(text, encoding="utf-8")
    shell, printed = Shell(folder), {}
    for command in page_commands(COMPANY_PAGE, "console")[:steps]:
        with reports(command.startswith("nestedscr run")):
            printed[command] = _typed(shell, command)
    return printed


def cluster_walk(folder):
    """The exit code of the page's run, with loopback for its host and one worker for its many."""
    scheduler, worker, run = (
        shlex.split(command, comments=True) for command in page_commands(CLUSTER_PAGE, "console")
    )
    assert (scheduler[:2], worker[:2]) == (["dask", "scheduler"], ["dask", "worker"])
    stated_address = worker[2]
    assert stated_address in run
    _typed(Shell(folder), "nestedscr init")
    with (
        loopback.scheduler(folder, *scheduler[2:]) as address,
        loopback.worker(folder, address, options=worker[3:]),
        chdir(folder),
    ):
        return invoke(*(address if word == stated_address else word for word in run[1:])).exit_code
