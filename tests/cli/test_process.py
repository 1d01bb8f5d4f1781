"""What only a real process shows: signals, start-up, and the recipes in the docs."""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import nestedscr
from nestedscr.numerics.kernels import cache_folder
from nestedscr.store.comparison import compare
from tests.running import COMMAND, PUT, ROOT, manifest, run_folders, spawn, wait_for, write

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and a shell")

BIN = Path(sys.executable).parent
ENDLESS = "--set=estimators.0.inner=1e8"


def started(out):
    return wait_for(lambda: [folder for folder in run_folders(out) if (folder / "curve.parquet").exists()])[0]


def test_a_signal_marks_the_run_and_says_how_to_resume(tmp_path):
    with spawn("run", write(tmp_path), "--out", tmp_path, "--quiet", "--workers=2", ENDLESS) as process:
        try:
            folder = started(tmp_path)
            assert nestedscr.load_run(folder).status == "running"
        finally:
            process.terminate()
        assert process.communicate() == ("", f"Interrupted. To go on from here: nestedscr resume {folder}\n")
    assert (process.returncode, manifest(folder)["status"]) == (143, "interrupted")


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


@pytest.mark.parametrize("closing", ["1>&- 2>&-", "2>&1 | true", "2>/dev/full >/dev/null"])
def test_a_closed_stream_costs_neither_the_result_nor_the_exit_code(tmp_path, closing):
    if "/dev/full" in closing and sys.platform != "linux":
        pytest.skip("needs a device that is always full")
    write(tmp_path, PUT + "limits: {min_solvency_ratio: 900%}\nreport: false")
    command = shlex.join([*COMMAND, "run", "put.yaml", "--workers=1"])
    script = f"{{ {command}; echo $? > code; }} {closing}"
    done = subprocess.run(script, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr, (tmp_path / "code").read_text()) == ("", "", "3\n")
    stored = nestedscr.load_run(run_folders(tmp_path / "runs")[0])
    assert (stored.status, stored.verify()) == ("complete", [])


@pytest.mark.skipif(sys.platform != "linux", reason="needs a device that is always full")
def test_results_that_do_not_fit_on_their_disk_are_an_error():
    with Path("/dev/full").open("w") as full, spawn("init", "--list", stdout=full) as process:
        assert process.communicate()[1] == "Error: standard output: No space left on device\n"
    assert process.returncode == 1


def test_help_loads_no_heavy_library():
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules))\n"
    script += "from nestedscr.cli import main; main()"
    printed = subprocess.run(
        [sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True
    )
    assert "compare" in printed.stdout
    assert not {"numpy", "numba", "pydantic", "pyarrow", "scipy", "rich"} & set(printed.stdout.split())


def test_the_base_case_loads_no_library_that_it_does_not_need(tmp_path):
    """Each of these would add a twentieth or more to the time of the whole command."""
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules))\n"
    script += "from nestedscr.cli import main; main()"
    command = [sys.executable, "-c", script, "run", ROOT / "configs/base.yaml", "--out", tmp_path, "--quiet"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    slow = {"scipy.stats", "scipy.optimize", "scipy.fft", "scipy.interpolate", "pyarrow.compute"}
    assert "jinja2" in loaded and not loaded & {*slow, "matplotlib", "openpyxl", "pandas", "distributed"}


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_reading_a_table_starts_no_thread_that_could_abort_the_exit():
    script = "import os, sys; from nestedscr import load_run; run = load_run(sys.argv[1])\n"
    script += "count = lambda: len(os.listdir('/proc/self/task'))\nprint(count(), run.results and count())"
    command = [sys.executable, "-c", script, ROOT / "tests/store/format-1"]
    before, after = subprocess.run(command, capture_output=True, check=True).stdout.split()
    assert before == after


def test_a_terminal_shows_a_bar_with_the_time_left_until_control_c(tmp_path):
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with spawn("run", write(tmp_path), "--out", tmp_path, ENDLESS, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        try:
            while not re.search(rb"[1-9][\d,]* paths.*\d:\d\d:\d\d.* left", shown):
                assert len(shown) < 200_000, shown[-500:]
                shown += os.read(ours, 4096)
        finally:
            process.send_signal(signal.SIGINT)
        assert process.communicate()[0] == ""
    os.close(ours)
    assert (process.returncode, manifest(started(tmp_path))["status"]) == (130, "interrupted")


def recipe(opening):
    page = (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    return re.search(rf"```{opening}\n(.*?)```", page, re.DOTALL)[1]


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
    line = recipe("crontab").strip().splitlines()[-1].split(maxsplit=5)[5]
    assert "%" not in line, "cron reads a percent sign as a line break"
    result = shell(line.replace("/srv/scr", str(home)), Path("/"))
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
    assert nestedscr.load_run(run_folders(home / "runs")[0]).status == "complete"


def test_the_regression_job_fails_when_a_result_moves(tmp_path):
    """The test of the manual shows it passing."""
    change = {"business.strike": 120}
    config = write(tmp_path, PUT + "report: false", "base.yaml")
    nestedscr.run(config, tmp_path / "earlier", overrides=change).folder.rename(tmp_path / "baseline")
    result = shell("set -e\n" + recipe("sh\nset -e"), tmp_path, PATH=f"{BIN}:/usr/bin:/bin")
    assert (result.returncode, result.stderr) == (3, "")
    assert "MOVED" in result.stdout
