"""The two promises: what was released keeps working, and a stored run opens whole in every later release."""

import json
import shutil

import pyarrow.parquet as pq
import pytest

import nestedscr
from tests.released import FOLDER
from tests.released.surface import interface
from tests.running import invoke

PRINTED = json.loads((FOLDER / "printed.json").read_text(encoding="utf-8"))
COMPLETE = ["calibrate", "capital", "check", "methods", "own-class", "proxy", "sweep"]


@pytest.fixture
def runs(tmp_path):
    return shutil.copytree(FOLDER / "runs", tmp_path / "old")


def stored(runs, name):
    (folder,) = (runs / name).iterdir()
    return nestedscr.load_run(folder)


def printed(*arguments):
    done = invoke(*arguments, "--json")
    assert done.exit_code in (0, 3), done.output
    return json.loads(done.stdout)


def leaves(value, path=""):
    """Each value inside nested dicts and lists, by its path."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, item in items for place, leaf in leaves(item, f"{path}.{key}").items()}


def keys(value, path=""):
    """The path of each key. The items of a list count as one, since their number depends on the figures."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if isinstance(value, dict):
        return {
            key for name, item in value.items() for key in (f"{path}.{name}", *keys(item, f"{path}.{name}"))
        }
    return set()


def columns(run):
    """Each column of each table, with its type."""
    schemas = {name: pq.read_schema(run.path(f"{name}.parquet")) for name in run.tables}
    return {f"{name}: {field.name}, {field.type}" for name, schema in schemas.items() for field in schema}


def test_every_released_key_command_flag_and_export_is_still_there():
    released = (FOLDER / "interface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(set(released) - set(interface())) == []


@pytest.mark.parametrize("name", [*COMPLETE, "interrupted"])
def test_a_stored_run_opens_with_every_figure_as_it_was(runs, name):
    run = stored(runs, name)
    assert (run.manifest["format_version"], run.verify()) == (1, [])
    assert all(run.table(table).num_columns for table in run.tables)
    assert all(run.figures(file[:-5]) for file in run.manifest["outputs"] if file.endswith(".json"))
    then, now = leaves(PRINTED["show"][name] | {"run": None}), leaves(printed("show", run.folder))
    assert {path: now.get(path, "missing") for path in then} | {".run": None} == then
    shown = invoke("show", run.folder)
    assert shown.exit_code == 0 and run.status in shown.stdout
    assert all(" ".join(warning.split()) in " ".join(shown.stderr.split()) for warning in run.warnings)


@pytest.mark.parametrize("name", COMPLETE)
def test_a_stored_run_is_reported_and_compared(runs, name, tmp_path):
    folder = stored(runs, name).folder
    assert printed("report", folder, "--to", tmp_path / "page.html")["faults"] == []
    assert "<table" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert invoke("compare", folder, name, "--out", runs, "--exact").exit_code == 0


def test_stored_runs_are_listed(runs):
    statuses = {each["name"]: each["status"] for each in printed("list", "--out", runs)["runs"]}
    assert statuses == dict.fromkeys(COMPLETE, "complete") | {"interrupted": "interrupted"}
    assert all(name in invoke("list", "--out", runs).stdout for name in statuses)


def test_a_run_that_another_release_left_unfinished_says_how_to_go_on(runs, tmp_path):
    folder = stored(runs, "interrupted").folder
    with pytest.raises(nestedscr.InputError, match=r"versions have changed.*Start a new run"):
        nestedscr.resume(folder)
    assert len(nestedscr.run(folder / "config.yaml", tmp_path / "new", workers=1).rows) == 2


@pytest.mark.parametrize("name", COMPLETE)
def test_a_stored_config_still_gives_every_released_file_column_and_key(runs, name, tmp_path):
    old = stored(runs, name)
    flags = {"run": ["--workers", 1], "check": ["--workers", 1, "--paths", 10_000]}.get(old.kind, [])
    # The first release put all of a typed default charge into the risk margin, which now has to be stated.
    flags += ["--set", "capital.default_in_risk_margin=150000"] if name == "capital" else []
    output = printed(old.kind, old.folder / "config.yaml", "--out", tmp_path / "new", *flags)
    new = nestedscr.load_run(output["run"])
    assert sorted(set(old.manifest["outputs"]) - set(new.manifest["outputs"])) == []
    assert sorted(set(old.manifest) - set(new.manifest)) == []
    assert sorted(columns(old) - columns(new)) == []
    assert sorted(keys(PRINTED["show"][name]) - keys(printed("show", new.folder))) == []
    assert set(PRINTED["show"][name]) - set(output) <= {"status", "damage", "manifest", "results"}
    if old.kind == "run":
        assert invoke("compare", old.folder, new.folder).exit_code == 0


def test_the_other_commands_still_print_every_released_key(runs, tmp_path):
    config = stored(runs, "methods").folder / "config.yaml"
    commands = {
        "list": ["capital", "--out", runs],
        "compare": ["own-class", "capital", "--out", runs],
        "report": ["calibrate", "--out", runs, "--to", tmp_path / "page.html"],
        "scenarios": [config, "--paths", 2, "--out", tmp_path / "scenarios.csv"],
    }
    now = {command: printed(command, *arguments) for command, arguments in commands.items()}
    now["trace"] = {
        name: printed("trace", stored(runs, name).folder / "config.yaml", "--out", tmp_path / f"{name}.csv")
        for name in PRINTED["trace"]
    }
    assert sorted(keys({command: PRINTED[command] for command in now}) - keys(now)) == []
    assert set(PRINTED["scenarios"]["columns"]) <= set(now["scenarios"]["columns"])
