"""format-1/ is a run that release 0.1.0 stored. Every later release must open it: never make it again."""

import json
import shutil

import pytest

import nestedscr
from tests.running import ROOT, invoke


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "tests/store/format-1", tmp_path / "approved" / "old")


def test_every_file_opens_with_its_figures(folder):
    run = nestedscr.load_run(folder)
    assert (run.manifest["format_version"], run.status, run.verify()) == (1, "complete", [])
    assert (run.rows[0]["scr"], run.rows[0]["paths"]) == (1388.7025632829802, 110_000)
    assert [each["scr"] for each in run.figures("capital")["positions"]] == [
        4443.499566865698,
        1433.4029266110288,
    ]
    assert {name: run.table(name).num_rows for name in run.tables} == {
        "capital/balance_sheet": 2,
        "capital/charges": 43,
        "capital/curves": 5,
        "capital/parameters": 26,
        "capital/run_off": 5,
        "curve": 5,
        "results": 1,
        "tables/nested/scenarios": 1000,
    }
    assert run.figures("model").keys() == {"market", "business"}
    assert (len(run.warnings), len(run.breaches), run.has("report.html")) == (1, 1, True)


def test_every_command_that_reads_runs_takes_it(folder, tmp_path):
    shown = invoke("show", folder)
    assert shown.exit_code == 0 and "Standard formula" in shown.stdout
    assert "complete, breach" in invoke("list", "--out", tmp_path).stdout
    assert invoke("compare", folder, folder, "--exact").exit_code == 0
    remade = invoke("report", folder, "--to", tmp_path / "again.html")
    assert (remade.exit_code, remade.stderr) == (0, "")
    assert "<svg" in (tmp_path / "again.html").read_text(encoding="utf-8")


def test_its_config_still_runs_to_the_same_result_within_the_error(folder, tmp_path):
    again = nestedscr.run(folder / "config.yaml", tmp_path / "runs")
    assert invoke("compare", folder, again.folder).exit_code == 0


def test_a_newer_format_is_refused_by_name(folder):
    (folder / "manifest.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(nestedscr.InputError, match=r"has format version 2, but .* up to format version 1"):
        nestedscr.load_run(folder)
