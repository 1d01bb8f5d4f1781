"""Warnings' codes: stored beside the sentences, and acted on by a config."""

import ast
import json
import pickle
import runpy
import shutil

import pytest

import nestedscr
from nestedscr.cautions import AREAS, CODES, Caution
from nestedscr.workflows import run as run_workflow
from tests.reporting import reports
from tests.running import PUT, ROOT, interrupt, invoke, manifest, run_folders, write

HIGH_RATE = PUT.replace("rate: 2%", "rate: 0.2").replace("outer: 4001", "outer: 401")
OWN_CLASS = """
from nestedscr import Business, Flows

class Idle(Business):
    term: int = 1

    def start(self, market):
        return {"assets": 1.0}

    def step(self, state, market):
        state["assets"] *= market.equity_growth
        return Flows(0.0, 0.0)

    def warnings(self):
        return ["the data are last year's"]
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_doubtful_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, HIGH_RATE)


def test_the_catalogue_lists_exactly_the_codes_that_the_source_uses():
    used = set()
    for path in (ROOT / "nestedscr").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Caution":
                used |= {part.value for part in ast.walk(node.args[0]) if isinstance(part, ast.Constant)}
    assert used == set(CODES)
    assert sum(map(len, AREAS.values())) == len(CODES), "a code is entered in two areas"


def test_the_page_of_codes_is_up_to_date():
    script = runpy.run_path(str(ROOT / "docs" / "warnings_reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["reference"]()


def test_a_warning_keeps_its_code_when_it_is_extended_or_pickled():
    caution = pickle.loads(pickle.dumps(Caution("high_rate", "a").about("b").followed_by("c")))
    assert (caution.code, caution) == ("high_rate", "b: a c")


def test_codes_stand_beside_the_sentences_everywhere():
    with reports():
        result = invoke("run", "put.yaml", "--json", "--workers=1")
    printed = json.loads(result.stdout)
    run = nestedscr.load_run(printed["run"])
    assert result.exit_code == 0
    assert run.warning_codes[:2] == ["high_rate", "thin_tail"]
    assert run.warning_codes == printed["warning_codes"] == manifest(run.folder)["warning_codes"]
    assert run.warning_codes[1:] == run.figures("details")[0]["warning_codes"]
    assert run.warnings == printed["warnings"]
    assert run.warnings[0].endswith("to be clear")
    for text in (result.stderr, *((run.folder / name).read_text() for name in ("report.html", "run.log"))):
        assert "to be clear [high_rate]" in text


@pytest.mark.parametrize(
    "command",
    [
        ["run", "--workers=1"],
        ["check", "--paths=10000", "--years=1", "--workers=1"],
        ["scenarios", "--paths=2", "--overwrite", "--workers=1"],
        ["trace", "--overwrite"],
    ],
)
def test_every_command_accepts_a_code_or_makes_it_a_breach(command):
    result = invoke(*command, "put.yaml", "--json", "--set=warnings.accept=[high_rate]")
    printed = json.loads(result.stdout)
    assert result.exit_code == 0
    assert "high_rate" not in printed["warning_codes"] and "high_rate" not in result.stderr
    assert [each["code"] for each in printed["accepted_warnings"]] == ["high_rate"]

    result = invoke(*command, "put.yaml", "--json", "--quiet", "--set=warnings.breach=[high_rate]")
    (breach,) = json.loads(result.stdout)["breaches"]
    assert result.exit_code == 3
    assert breach.endswith("[high_rate]") and f"Breach: {breach}" in result.stderr


def test_validate_follows_the_rules_too():
    assert "[high_rate]" in invoke("validate", "put.yaml").stdout
    assert invoke("validate", "put.yaml", "--set=warnings.breach=high_rate").exit_code == 3
    assert invoke("validate", "put.yaml", "--set=warnings.breach=no_such_code").exit_code == 2


def test_a_resumed_run_has_the_codes_of_the_steps_that_it_does_not_repeat(monkeypatch):
    overrides = {"warnings": {"breach": ["thin_tail"], "accept": ["high_rate"]}}
    whole = nestedscr.run("put.yaml", "whole", overrides=overrides, workers=1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run_workflow, "results_table", lambda *_: interrupt())
        nestedscr.run("put.yaml", "cut", overrides=overrides, workers=1)
    resumed = nestedscr.resume(run_folders("cut")[0], workers=1)
    assert resumed.warning_codes == whole.warning_codes and "thin_tail" in whole.warning_codes
    assert resumed.breaches == whole.breaches != []
    assert resumed.accepted_warnings[0] == whole.accepted_warnings[0]


def test_runs_of_earlier_and_later_releases_show_their_warnings(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "store" / "format-1", tmp_path / "old")
    record = manifest(folder) | {"warnings": ["a sentence"]}
    for extra, code in (({}, "uncoded"), ({"warning_codes": ["from_the_future"]}, "from_the_future")):
        (folder / "manifest.json").write_text(json.dumps(record | extra))
        assert nestedscr.load_run(folder).warning_codes == [code]
        assert f"Warning: a sentence [{code}]" in invoke("show", folder).stderr


def test_the_sentences_of_a_users_class_get_one_code(tmp_path):
    write(tmp_path, OWN_CLASS, "idle.py")
    overrides = {"business": {"model": "python", "class": "idle.py:Idle"}}
    run = nestedscr.run("put.yaml", overrides=overrides, workers=1)
    assert dict(zip(run.warnings, run.warning_codes, strict=True))["the data are last year's"] == "own_class"
