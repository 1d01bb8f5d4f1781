"""What an installation relies on. `make verify` tries real ones, also on the lowest versions."""

import shutil
import subprocess
import tomllib

import pytest

from tests.running import ROOT


def test_numba_has_an_upper_bound_since_its_private_parts_are_used():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (numba,) = (need for need in project["dependencies"] if need.startswith("numba"))
    assert "<" in numba


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_run_finds_the_environments_programs_on_windows():
    command = ["make", "--dry-run", "--always-make", "run", "OS=Windows_NT"]
    steps = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert ".venv/bin" not in steps and ".venv/Scripts/nestedscr run" in steps
