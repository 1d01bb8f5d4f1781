import json
import re

import pytest
from typer.main import get_command

import nestedscr
from nestedscr.cli import build_app
from nestedscr.report import terminal
from nestedscr.report.words.text import safe, with_error
from nestedscr.store.stored import FIGURES
from tests.running import CURVE, ON_CURVE, invoke, manifest, run_folders, write


@pytest.fixture(autouse=True)
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write(tmp_path)


def run(*overrides):
    result = invoke("run", "put.yaml", "--json", "--workers=1", *(f"--set={each}" for each in overrides))
    return nestedscr.load_run(json.loads(result.stdout)["run"])


def test_json_is_one_object_with_the_stored_rows():
    result = invoke("run", "put.yaml", "--json", "--set", "estimators.0.inner=1")
    printed = json.loads(result.stdout)
    (row,) = printed["results"]
    assert list(row) == ["name", "method", *FIGURES, "paths", "seconds", "details"]
    assert (row["bias"], row["ci_low"]) == (None, None)
    assert printed.pop("headline")["scr"] == row["scr"]
    assert printed == {
        "run": str(run_folders("runs")[0].absolute()),
        "results": nestedscr.load_run(printed["run"]).rows,
        **nestedscr.load_run(printed["run"]).notices,
    }
    assert "Warning: nested: " in result.stderr


def test_quiet_prints_only_breaches():
    assert invoke("run", "put.yaml", "--quiet", "--set", "estimators.0.inner=1").output == ""
    result = invoke("run", "put.yaml", "--quiet", "--set", "limits.max_scr=1")
    assert (result.exit_code, result.stdout) == (3, "")
    assert "above max_scr, 1" in result.stderr


@pytest.mark.parametrize(
    ("overrides", "lines"),
    [
        ([], ["SCR +\\d+\\.\\d+", "95% interval +[\\d.]+ to ", "Solvency ratio +[\\d.]+%", "134,038 paths"]),
        (
            ["estimators.1={method: nested, name: b, budget: 1e5}"],
            ["Estimator +SCR +Std error.*Paths +Time", "Estimator +Expected shortfall", "\nb +"],
        ),
        (
            ["sweep.grid={business.strike: [90, 110]}"],
            ["business.strike +SCR +Std error +Change", "\n110 .* \\+\\d"],
        ),
        (["sweep.one_at_a_time={business.cash: [7]}"], ["\n\\(base\\) ", "\nbusiness.cash +7 "]),
        (["repeats=3"], ["Mean SCR +Spread +Mean reported error", "402,114"]),
    ],
)
def test_the_terminal_shows_each_kind_of_run(overrides, lines):
    result = invoke("run", "put.yaml", *(f"--set={each}" for each in overrides))
    assert result.exit_code == 0
    assert [line for line in lines if not re.search(line, result.stdout)] == []
    assert invoke("show", "put").stdout.startswith(result.stdout.partition("\nStored in")[0])


def test_notes_are_rounded_as_the_scr_is_and_left_to_show_when_there_are_several():
    single = invoke("run", "put.yaml").stdout
    places = len(re.search(r"SCR +\d+\.(\d+)", single)[1])
    assert {
        len(digits)
        for digits in re.findall(r"\.(\d+)", single.partition("The method")[2].partition("Stored")[0])
    } == {places}
    several = invoke("run", "put.yaml", "--set", "estimators.1={method: nested, name: b, budget: 1e5}").stdout
    assert "Sizes chosen by the pilot" not in several
    assert "Sizes chosen by the pilot" in invoke("show", "put").stdout


def test_a_table_wider_than_the_window_is_printed_in_parts(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "20")
    terminal.table(["Name", "First", "Second"], [["a", "1,234,567", "7,654,321"]])
    printed = re.sub(r"\x1b\[\d*m", "", capsys.readouterr().out)
    assert [line for line in printed.splitlines() if "," in line] == ["a     1,234,567", "a     7,654,321"]


def test_help_is_whole_and_describes_every_option():
    assert "..." not in invoke("--help").stdout.partition("Start:")[2]
    for name, command in get_command(build_app()).commands.items():
        assert len(command.short_help) <= 65 and command.short_help.endswith("."), name
        assert [option.name for option in command.params if not option.help] == [], name


def test_users_text_stays_text():
    name = '"[red]x[/red] :smile: \\e[2J"'
    ran = invoke("run", "put.yaml", "--set", f"name={name}", "--set", f"estimators.0.name={name}")
    for result in (ran, invoke("list"), invoke("validate", "put.yaml", "--set", f"name={name}")):
        assert "[red]x[/red] :smile: \\x1b[2J" in result.stdout
        assert "\x1b" not in result.output
    assert safe("a\u202eb\n") == "a\\u202eb\\n"


def test_figures_are_rounded_to_their_error():
    assert with_error(1249.7342, 3.14) == "1,249.7 +/- 3.1"
    assert with_error(25_012_345.6, 31_400) == "25,012,000 +/- 31,000"
    assert with_error(-1e-9, 0.02) == "0.000 +/- 0.020"
    assert with_error(12.3456789, None) == "12.3457"


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "absent.yaml"],
        ["run", "."],
        ["run", "put.yaml", "--set", "business.term=0"],
        ["run", "put.yaml", "--workers", "0"],
        ["run", "put.yaml", "--out", "put.yaml"],
        ["validate", "put.yaml", "--set", "x=1"],
        ["init", "../README"],
        ["show", "absent"],
        ["resume", "absent"],
        ["list", "--latest"],
        ["compare", "a", "b", "--tolerance", "5"],
    ],
    ids=" ".join,
)
def test_bad_input_exits_with_2_and_leaves_nothing(tmp_path, arguments):
    result = invoke(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("Error: ")
    assert [path.name for path in tmp_path.iterdir()] == ["put.yaml"]


def test_validate_shows_the_files_and_the_cost(tmp_path):
    write(tmp_path, CURVE, "curve.csv")
    printed = invoke("validate", write(tmp_path, ON_CURVE), "--set", "repeats=10").stdout
    assert all(text in printed for text in ("Hull-White", "curve.csv", "at most 1,340,380"))
    assert not (tmp_path / "runs").exists()


def test_init_overwrites_nothing(tmp_path):
    mine = write(tmp_path, "mine", "base.yaml")
    assert invoke("init").exit_code == 2
    assert mine.read_text() == "mine"
    assert "base " in invoke("init", "--list").stdout


def test_the_schema_lets_an_editor_accept_percentages():
    schema = json.loads(invoke("schema").stdout)
    seed = schema["properties"]["seed"]
    assert (schema["required"], schema["additionalProperties"]) == (["market", "business"], False)
    assert (seed["type"], seed["minimum"]) == (["integer", "string"], 0)
    assert re.match(schema["properties"]["level"]["pattern"], "99.5%")


def test_a_damaged_run_is_reported_and_hides_no_other():
    whole, cut, newer, changed = (run(f"seed={seed}") for seed in range(4))
    (cut.folder / "manifest.json").write_text('{"format_version": 1, "na')
    (newer.folder / "manifest.json").write_text(json.dumps(newer.manifest | {"format_version": 2}))
    (changed.folder / "results.parquet").write_bytes((whole.folder / "results.parquet").read_bytes())
    result = invoke("list", "put", "--json")
    listed = {entry["run"]: entry for entry in json.loads(result.stdout)["runs"]}
    assert [listed[str(each.folder)]["status"] for each in (whole, cut, newer, changed)] == [
        "complete"
    ] + 3 * ["damaged"]
    assert listed[str(whole.folder)]["results"][0]["scr"] == whole.rows[0]["scr"]
    assert invoke("list").stdout.count("damaged") == 3
    refusal = invoke("show", newer.folder)
    assert refusal.exit_code == 2 and "has format version 2" in refusal.stderr
    shown = invoke("show", changed.folder)
    assert shown.exit_code == 3 and "results.parquet has changed" in shown.stderr
    assert "Standard error" not in shown.stdout
    assert invoke("compare", whole.folder, changed.folder).exit_code == 2
    # A run with no readable manifest has only its folder's name to date it, to the second.
    for number, each in enumerate((cut, newer)):
        each.folder.rename(each.folder.with_name(f"20200101T000000Z-{number}"))
    newest = run("seed=4")
    assert invoke("list", "put", "--latest").stdout == f"runs/put/{newest.folder.name}\n"


def test_a_name_means_its_latest_complete_run():
    _, second, killed = (run(f"seed={seed}") for seed in range(3))
    (killed.folder / "manifest.json").write_text(json.dumps(killed.manifest | {"status": "running"}))
    for reference in ("put", "runs/put"):
        assert json.loads(invoke("show", reference, "--json").stdout)["run"] == str(second.folder)
    shown = invoke("show", killed.folder)
    assert "interrupted" in shown.stdout and "nestedscr resume" in shown.stderr
    assert json.loads(invoke("resume", "put", "--json").stdout)["run"] == str(killed.folder)
    assert manifest(killed.folder)["status"] == "complete"


def test_compare_explains_and_judges(tmp_path):
    write(tmp_path, ON_CURVE)
    write(tmp_path, CURVE, "curve.csv")
    base, same, reseeded, richer = run(), run(), run("seed=2"), run("business.cash=60")
    write(tmp_path, CURVE.replace(",2.", ",9."), "curve.csv")
    moved = run()

    def codes(other):
        options = ([], ["--exact"], ["--tolerance", "0.001%"], ["--tolerance", "90%"])
        return [invoke("compare", base.folder, other.folder, *each).exit_code for each in options]

    assert (codes(same), codes(reseeded), codes(richer)) == ([0, 0, 0, 0], [0, 3, 3, 0], [3, 3, 3, 0])
    assert re.search("seed +1 -> 2", invoke("compare", base.folder, reseeded.folder).stdout)
    report = json.loads(invoke("compare", base.folder, moved.folder, "--json").stdout)
    assert (report["differs"], report["config"], report["inputs"][0]["key"]) == (
        True,
        [],
        "market.rates.curve.file",
    )
    extra = invoke("compare", moved.folder, run("estimators.1={method: nested, name: b, budget: 1e5}").folder)
    assert extra.exit_code == 3 and "only the second run has b" in extra.stdout


def test_stored_runs_open_without_their_config_being_read():
    folder = run().folder
    record = manifest(folder)
    record["config"]["business"] = {"model": "python", "class": "absent.py:Model"}
    (folder / "manifest.json").write_text(json.dumps(record))
    assert [
        invoke(*each).exit_code for each in (["show", folder], ["compare", folder, folder], ["list"])
    ] == [0] * 3


def test_capital_is_printed_limited_and_compared():
    section = "capital={rules: 2016, max_paths: 2048}"
    base, charged = run(section), run(section, "capital.charges.spread=40")
    shown = json.loads(invoke("show", base.folder, "--json").stdout)
    assert shown["capital"] == base.figures("capital")
    ratio = charged.figures("capital")["positions"][-1]["solvency_ratio"]
    assert ratio < 0.9 * charged.rows[0]["solvency_ratio"]
    (breach,) = run(
        section, "capital.charges.spread=40", f"limits.min_solvency_ratio={ratio * 1.01}"
    ).breaches
    assert "partial internal model" in breach
    result = invoke("compare", base.folder, charged.folder)
    assert result.exit_code == 3 and re.search("standard formula, 2016 rules +SCR .* MOVED", result.stdout)


def test_a_sweep_over_the_level_is_not_headed_by_one_level():
    shown = invoke("show", run("sweep={grid: {level: [0.9, 0.99]}}").folder).stdout
    assert "SCR at each point's level" in shown and "99.5%" not in shown


def test_sweep_points_that_differ_late_in_a_long_value_do_not_look_alike():
    rates = "{{model: vasicek, initial: 2%, speed: 0.1, mean: 3%, price_of_risk: 0, volatility: {}}}".format
    sweep = f"sweep={{grid: {{market.rates: [{rates('0.61%')}, {rates('0.87%')}]}}}}"
    printed = invoke("run", "put.yaml", "--set", sweep, "--workers=1").stdout
    assert "61" in re.findall(r"volatility: 0\.0*(\d+)", printed)
    assert "87" in re.findall(r"volatility: 0\.0*(\d+)", printed)
