"""Run folders that are damaged, unfinished or deleted: none may pass for a whole one."""

import copy
import json
import shutil
from pathlib import PureWindowsPath
from unittest import mock

import pytest

import nestedscr
from nestedscr.store.writer import resume_hint
from nestedscr.workflows import progress
from tests.released import FOLDER
from tests.running import After, invoke, manifest, run_folders, write


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write(tmp_path)


def rewrite(folder, **changes):
    (folder / "manifest.json").write_text(json.dumps(manifest(folder) | changes))


DAMAGE = {
    "results": lambda folder: (folder / "results.parquet").write_bytes(b""),
    "details": lambda folder: (folder / "details.json").unlink(),
    "table": lambda folder: shutil.rmtree(folder / "tables"),
    "cut manifest": lambda folder: (folder / "manifest.json").write_text('{"format_version": 1, "na'),
    "no manifest": lambda folder: (folder / "manifest.json").unlink(),
    "no config": lambda folder: rewrite(folder, config={}),
    "no outputs": lambda folder: rewrite(folder, outputs={}),
    "newer format": lambda folder: rewrite(folder, format_version=99),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_name_never_passes_over_its_damaged_newest_run(config, damage):
    older, newest = (nestedscr.run(config, workers=1).folder for _ in range(2))
    DAMAGE[damage](newest)
    commands = (["compare", older], ["show"], ["report"], ["resume"], ["list", "--latest"])
    outcomes = {command[0]: invoke(*command, "put") for command in commands}
    assert [name for name, done in outcomes.items() if done.exit_code not in (2, 3)] == []
    for name, done in outcomes.items():
        assert newest.name in done.stdout + done.stderr, name
        assert older.name not in done.stdout and (damage == "table" or "Standard error" not in done.stdout)


def test_a_name_that_stands_for_an_earlier_run_says_so(config):
    older, newest = (nestedscr.run(config, workers=1).folder for _ in range(2))
    rewrite(newest, status="failed")
    for command in (["compare", older], ["list", "--latest"]):
        done = invoke(*command, "put")
        assert done.exit_code == 0 and f"{newest.name}, is failed, so an earlier one is used" in done.stderr


@pytest.mark.parametrize("name", ["sweep", "proxy"])
def test_no_damage_to_a_key_of_the_manifest_gives_a_traceback(tmp_path, name):
    folder = shutil.copytree(next((FOLDER / "runs" / name).iterdir()), tmp_path / name / "run")
    whole = manifest(folder)
    for section, key in [*((None, key) for key in whole), *(("config", key) for key in whole["config"])]:
        for value in ("deleted", [1]):
            damaged = copy.deepcopy(whole)
            keys = damaged[section] if section else damaged
            keys.pop(key) if value == "deleted" else keys.update({key: value})
            (folder / "manifest.json").write_text(json.dumps(damaged))
            assert invoke("show", folder).exit_code in (0, 2)


@pytest.mark.parametrize("when", [0, 130_000], ids=["at once", "near the end"])
def test_a_run_whose_folder_is_deleted_fails_and_leaves_nothing(config, tmp_path, when):
    deleting = After(when, lambda: shutil.rmtree("runs"))
    with pytest.raises(nestedscr.RunError, match="was deleted or moved during the run"):
        nestedscr.run(config, workers=1, progress=deleting)
    assert not (tmp_path / "runs").exists()


def test_a_run_that_loses_a_file_fails_and_can_be_resumed(config):
    deleting = After(0, lambda: (run_folders("runs")[0] / "curve.parquet").unlink())
    with pytest.raises(OSError, match=r"curve\.parquet is missing"):
        nestedscr.run(config, workers=1, progress=deleting)
    (folder,) = run_folders("runs")
    assert manifest(folder)["status"] == "failed"
    assert nestedscr.resume(folder).verify() == []


def test_a_long_run_writes_its_progress_to_its_log(config, monkeypatch):
    assert "progress" not in (nestedscr.run(config, workers=1).folder / "run.log").read_text()
    monkeypatch.setattr(progress, "FIRST_LINE_SECONDS", 0)
    log = (nestedscr.run(config, workers=1).folder / "run.log").read_text()
    assert "progress: nested: 10,007 paths in " in log and "7% done, about " in log


def test_an_exact_comparison_of_two_releases_ignores_what_only_one_stores(tmp_path):
    old = next((FOLDER / "runs/own-class").iterdir())
    new = nestedscr.run(old / "config.yaml", tmp_path, workers=1).folder
    compared = json.loads(invoke("compare", old, new, "--exact", "--json").stdout)
    assert "both releases" in compared["criterion"]
    assert "expected_shortfall_low" not in str(compared["mismatches"])
    rewrite(new, versions=manifest(old)["versions"])
    assert "expected_shortfall_low" in invoke("compare", old, new, "--exact").stdout


@pytest.mark.parametrize(
    ("folder", "word"), [(r"runs\base\1", r"runs\base\1"), (r"C:\Q4 '25", '"C:\\Q4 \'25"')]
)
def test_hints_are_quoted_for_the_shell_of_windows(folder, word):
    with mock.patch("sys.platform", "win32"):
        assert resume_hint(PureWindowsPath(folder)).endswith(f"resume {word}")
