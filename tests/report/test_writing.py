"""When the report is written, and that it never harms a run."""

import json
import os
from unittest import mock

import pytest

import nestedscr
from nestedscr.config.examples import examples_folder
from nestedscr.report.page import rendering
from tests.pages import Read
from tests.reporting import reports
from tests.running import PUT, bits, interrupt, invoke, manifest, run_folders, spawn, write

COMMANDS = {
    "run": [],
    "check": ["--paths", "10000"],
    "calibrate": [examples_folder() / "calibration.yaml"],
    "proxy": [examples_folder() / "proxy.yaml", "--set", "generate.fitting=16"],
}


@pytest.fixture(autouse=True)
def _as_for_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path)
    with reports():
        yield


def stored(command="run", *flags):
    config = ["put.yaml"] if command in ("run", "check") else []
    result = invoke(command, *config, *COMMANDS[command], "--json", *flags)
    assert result.exit_code == 0, result.output
    return nestedscr.load_run(json.loads(result.stdout)["run"])


def page(run):
    return (run.folder / "report.html").read_text(encoding="utf-8")


def failing(target):
    return mock.patch(f"nestedscr.report.page.{target}", side_effect=ValueError("out of ink"))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_writes_one_unless_told_not_to_and_the_results_are_the_same(command):
    run, bare = stored(command), stored(command, "--no-report")
    assert (run.has("report.html"), run.verify()) == (True, [])
    assert not [warning for warning in run.warnings if "report" in warning]
    assert not bare.has("report.html")
    assert not (bare.folder / "report.html").exists()
    assert invoke("compare", run.folder, bare.folder, "--exact").exit_code == 0


def test_the_config_can_switch_it_off_and_it_can_be_made_later(tmp_path):
    write(tmp_path, PUT + "report: false\n")
    before = stored()
    assert not before.has("report.html")
    assert invoke("report", "put").exit_code == 0
    after = nestedscr.load_run(before.folder)
    assert (after.has("report.html"), after.verify()) == (True, [])
    assert {**after.manifest, "outputs": None} == {**before.manifest, "outputs": None}
    assert not list(after.folder.glob(".*"))


def test_it_is_made_again_to_the_byte_from_the_folder_alone(tmp_path):
    run = stored()
    first, record = page(run), manifest(run.folder)
    (tmp_path / "put.yaml").unlink()
    (run.folder / "report.html").write_text("defaced")
    assert invoke("report", run.folder, "--quiet").output == ""
    assert (page(run), manifest(run.folder)) == (first, record)


def test_to_writes_a_new_file_and_leaves_the_run_alone(tmp_path):
    run = stored("run", "--no-report")
    result = invoke("report", run.folder, "--to", "copy.html", "--json")
    assert json.loads(result.stdout)["report"] == str(tmp_path / "copy.html")
    assert "The answer" in (tmp_path / "copy.html").read_text(encoding="utf-8")
    assert manifest(run.folder) == run.manifest
    again = invoke("report", run.folder, "--to", "put.yaml")
    assert (again.exit_code, (tmp_path / "put.yaml").read_text()) == (2, PUT)


def test_a_damaged_run_gets_no_new_report():
    run = stored("run", "--no-report")
    (run.folder / "details.json").write_text("[]")
    result = invoke("report", run.folder)
    assert (result.exit_code, "details.json has changed" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("target", "state"),
    [("rendering.render", "missing"), ("rendering.draw", "incomplete"), ("losses._tail", "incomplete")],
)
def test_a_failure_is_a_warning_and_can_be_made_good(target, state):
    with failing(target):
        run = stored()
    assert (run.status, run.verify()) == ("complete", [])
    assert bits(run) == bits(stored("run", "--no-report"))
    assert run.warnings[-1].startswith(f"report.html is {state}")
    assert "out of ink" in run.warnings[-1]
    if state == "incomplete":
        assert "SCR at 99.5%" in Read(page(run)).text
    assert invoke("report", run.folder).exit_code == 0
    mended = nestedscr.load_run(run.folder)
    assert (mended.warnings, mended.verify()) == (run.warnings[:-1], [])
    assert "out of ink" not in page(mended)


def test_a_worse_page_never_replaces_a_good_one():
    run = stored()
    with failing("rendering.draw"):
        assert invoke("report", run.folder).exit_code == 1
    assert (manifest(run.folder), run.verify()) == (run.manifest, [])


@pytest.mark.parametrize("flags", [[], ["--no-report"]])
def test_a_run_that_is_interrupted_in_its_report_resumes(flags):
    with mock.patch.object(rendering, "render", lambda _: interrupt()):
        assert invoke("run", "put.yaml").exit_code == 130
    [folder] = run_folders("runs")
    assert invoke("report", folder).exit_code == 2
    assert invoke("resume", folder, *flags).exit_code == 0
    run = nestedscr.load_run(folder)
    assert (run.has("report.html"), run.verify()) == (not flags, [])


def test_it_is_silent_without_a_home_and_in_a_folder_of_any_name(tmp_path):
    nowhere, out = str(tmp_path / "put.yaml" / "home"), os.fsdecode(b"caf\xe9 %20")
    names = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR")
    environment = os.environ | dict.fromkeys(names, nowhere) | {"LC_ALL": "C"}
    nestedscr.run("put.yaml", out, overrides={"report": False})
    with spawn("report", "put", "--out", out, "--quiet", env=environment) as process:
        assert (process.communicate(), process.returncode) == (("", ""), 0)
    run = nestedscr.load_run(*run_folders(out))
    assert "The tail" in Read(page(run)).charts
