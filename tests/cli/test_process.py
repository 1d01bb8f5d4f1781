"""What only a real process shows: signals, start-up, and the recipes in the docs."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import nestedscr
from nestedscr.numerics.kernels import cache_folder
from nestedscr.store.comparison import compare
from tests.running import PUT, ROOT, manifest, run_folders, spawn, wait_for, write

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and a shell")

BIN = Path(sys.executable).parent
ENDLESS = "--set=estimators.0.inner=1e8"


def started(out):
    return wait_for(lambda: [folder for folder in run_folders(out) if (folder / "curve.parquet").exists()])[0]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_marks_the_run_and_says_how_to_resume(tmp_path, number, code):
    with spawn("run", write(tmp_path), "--out", tmp_path, "--quiet", "--workers=2", ENDLESS) as process:
        try:
            folder = started(tmp_path)
            assert nestedscr.load_run(folder).status == "running"
        finally:
            process.send_signal(number)
        assert process.communicate() == ("", f"Interrupted. To go on from here: nestedscr resume {folder}\n")
    assert (process.returncode, manifest(folder)["status"]) == (code, "interrupted")


def test_work_that_swallows_the_interruption_is_stopped_all_the_same(tmp_path):
    script = """
import time
from nestedscr.cli import main
from nestedscr.estimators.nested import Nested

def stubborn(*_):
    while True:
        try:
            print("working", flush=True)
            time.sleep(1000)
        except KeyboardInterrupt:
            pass

Nested.estimate = stubborn
main()
"""
    command = [sys.executable, "-c", script, "run", write(tmp_path), "--out", tmp_path, "--quiet"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline() == "working\n"
        process.terminate()
        assert "nestedscr resume" in process.communicate()[1]
    assert (process.returncode, manifest(started(tmp_path))["status"]) == (143, "interrupted")


def test_a_killed_run_resumes_to_the_same_bits(tmp_path):
    config, size = write(tmp_path), "estimators.0.inner=4000"
    with spawn("run", config, "--out", tmp_path / "cut", "--workers=1", "--set", size) as process:
        folder = started(tmp_path / "cut")
        process.kill()
    assert nestedscr.load_run(folder).status == "interrupted"
    whole = nestedscr.run(config, tmp_path / "whole", overrides=[size])
    assert not compare(whole, nestedscr.resume(folder), exact=True).differs


def test_help_loads_no_heavy_library():
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules))\n"
    script += "from nestedscr.cli import main; main()"
    printed = subprocess.run(
        [sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True
    )
    assert "compare" in printed.stdout
    assert not {"numpy", "numba", "pydantic", "pyarrow", "scipy", "rich"} & set(printed.stdout.split())


def recipe(heading):
    page = (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    return re.search(rf"## {heading}\n.*?```\w*\n(.*?)```", page, re.DOTALL)[1]


def shell(script, folder, **environment):
    """As cron does: no terminal, and next to nothing in the environment."""
    environment["NESTEDSCR_CACHE"] = str((cache_folder() or folder / "cache" / "none").parent)
    return subprocess.run(
        ["/bin/sh", "-c", script],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )


def test_the_crontab_line(tmp_path):
    home = tmp_path / "scr"
    write(home, PUT, "monthly.yaml")
    (home / ".venv").mkdir()
    (home / ".venv" / "bin").symlink_to(BIN)
    line = recipe("Cron").strip().splitlines()[-1].split(maxsplit=5)[5]
    assert "%" not in line, "cron reads a percent sign as a line break"
    result = shell(line.replace("/srv/scr", str(home)), Path("/"))
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
    assert nestedscr.load_run(run_folders(home / "runs")[0]).status == "complete"


@pytest.mark.parametrize(("change", "code"), [({"seed": 2}, 0), ({"business.strike": 120}, 3)])
def test_the_regression_job(tmp_path, change, code):
    config = write(tmp_path, PUT, "model.yaml")
    nestedscr.run(config, tmp_path / "earlier", overrides=change).folder.rename(tmp_path / "baseline")
    result = shell(recipe("A regression job in CI"), tmp_path, PATH=f"{BIN}:/usr/bin:/bin")
    assert (result.returncode, result.stderr) == (code, "")
