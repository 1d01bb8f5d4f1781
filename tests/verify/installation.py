"""A newcomer's first minutes, in fresh environments. They use the last commit, and fetch its dependencies."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from tests.cases import BASE
from tests.running import ROOT, run_folders
from tests.verify.figures import Skipped, agrees, within

_TEST_TOOLS = ("hypothesis", "pytest", "pytest-xdist", "xlwt")
_LIBRARY_TESTS = (
    "tests/cli",
    "tests/config",
    "tests/inputs",
    "tests/numerics",
    "tests/released",
    "tests/workflows/test_cluster.py",
)
"""Those that lean most on the libraries."""


def _do(folder, *command):
    """With no kernel cache of an earlier run, and no way to import the checkout."""
    environment = os.environ | {"NESTEDSCR_CACHE": str(Path(folder, "cache"))}
    environment.pop("PYTHONPATH", None)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done


def _clone(folder):
    if not (ROOT / ".git").exists():
        raise Skipped("this is not a git checkout")
    _do(folder, "git", "clone", "--quiet", ROOT, "clone")
    return Path(folder, "clone")


def _first_run(label, folder):
    work, command = Path(tempfile.mkdtemp(dir=folder)), Path(folder, "venv/bin/nestedscr")
    start = time.monotonic()
    _do(work, command, "init")
    done = _do(work, command, "run", "base.yaml", "--json")
    seconds, printed = time.monotonic() - start, json.loads(done.stdout)
    assert "Compiling" in done.stderr and "Warning" not in done.stderr, done.stderr
    (row,) = printed["results"]
    yield agrees(f"{label}: SCR", row["scr"] - row["bias"], BASE.scr, row["standard_error"], BASE.error)
    yield within(f"{label}: seconds from `init` to the report", seconds, high=60)
    size = Path(printed["run"], "report.html").stat().st_size
    yield within(f"{label}: kilobytes of report", size / 1000, 10, 2000)


def check_wheel_and_git_url():
    with tempfile.TemporaryDirectory() as folder:
        clone, pip = _clone(folder), [Path(folder, "venv/bin/python"), "-m", "pip", "--quiet"]
        _do(folder, sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", clone)
        _do(folder, sys.executable, "-m", "venv", "venv")
        _do(folder, *pip, "install", *Path(folder, "dist").glob("*.whl"))
        yield from _first_run("from a wheel", folder)
        _do(folder, *pip, "uninstall", "--yes", "nestedscr")
        _do(folder, *pip, "install", f"git+{clone.as_uri()}")
        yield from _first_run("from a git URL", folder)


def check_lowest_versions():
    """Each dependency at the lowest version that we allow, with the newest of what they need."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    lowest = [re.sub(r">=([\d.]+).*", r"==\1", need) for need in needs]
    assert all("==" in need for need in lowest), "every dependency needs a lower bound"
    with tempfile.TemporaryDirectory() as folder:
        clone, python = _clone(folder), Path(folder, "venv/bin/python")
        _do(folder, sys.executable, "-m", "venv", "venv")
        _do(folder, python, "-m", "pip", "--quiet", "install", clone, *lowest, *_TEST_TOOLS)
        yield from _first_run("on the lowest versions", folder)
        passed = re.search(r"(\d+) passed", _do(clone, python, "-m", "pytest", "-q", *_LIBRARY_TESTS).stdout)
        yield within("on the lowest versions: tests that pass, where none may fail", int(passed[1]), low=100)


def check_make_run():
    with tempfile.TemporaryDirectory() as folder:
        clone = _clone(folder)
        _do(folder, "make", "--directory", clone, "run", f"PYTHON={sys.executable}")
        reports = [path for run in run_folders(clone / "runs") for path in run.glob("report.html")]
        yield within("`make run` on a fresh clone: reports", len(reports), 1, 1)
        yield within(
            "files that Git sees as changed", len(_do(clone, "git", "status", "-s").stdout.splitlines()), 0, 0
        )
