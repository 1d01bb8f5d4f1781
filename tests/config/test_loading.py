import os
from typing import Literal

import pytest
from pydantic import model_validator

from nestedscr.config.loading import load
from nestedscr.config.plan import make_plan
from nestedscr.config.resolved import resolve
from nestedscr.config.run_config import RunConfig
from nestedscr.errors import InputError
from nestedscr.inputs.files import InputFile
from nestedscr.parameters import Parameters
from tests.running import CURVE, ON_CURVE, PUT, write


class Column(Parameters):
    column: str


class Users(Parameters):
    name: str = ""
    rate: float = 0.0
    count: int = 0
    flag: bool = False
    year: Literal["2016", "2027"] = "2016"
    columns: dict[str, str | Column] | None = None
    file: InputFile | None = None


def test_text_fields_get_the_text_that_was_typed(tmp_path):
    write(tmp_path, "", "2025.10")
    text = "name: 1.10\nrate: 3.5%\ncount: 1e5\nflag: yes\nyear: 2027\nfile: 2025.10\n"
    text += "columns: {01: 1e5, a: NO, b: {column: 007}, c: True}"
    config = load(Users, write(tmp_path, text)).config
    assert (config.name, config.rate, config.count, config.flag) == ("1.10", 0.035, 100_000, True)
    assert (config.year, config.file.name) == ("2027", "2025.10")
    assert config.columns == {"01": "1e5", "a": "NO", "b": Column(column="007"), "c": "True"}


def test_a_dict_may_spell_numbers_as_a_file_does():
    assert load(Users, {"rate": "3.5%", "count": "1e5"}).config == Users(rate=0.035, count=100_000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = "# Épargne\nname: Société €\n" + PUT
    (tmp_path / "saved.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load(RunConfig, tmp_path / "saved.yaml").config == load(RunConfig, write(tmp_path, text)).config


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("strike:", "strik:", r"line 8: business.strik: unknown key; did you mean strike\?"),
        ("seed:", "Sead:", r"line 1: Sead: unknown key; did you mean seed\? expected one of: name, "),
        ("seed:", "workers:", "line 1: workers: unknown key; give it on the command line, as --workers"),
        ("inner:", "iner:", r"line 14: estimators.0.iner: unknown key; did you mean inner\?"),
        ("  spot: 100\n", "", "line 5: business.spot: missing"),
        ("  model: written_put\n", "", "line 5: business.model: missing; expected one of: .*written_put"),
        ("model: written_put", "model:", "line 6: business.model: has no value; expected one of: "),
        ("business:", "generate:", "line 5: generate: this is a key of `nestedscr proxy`"),
        ("model: flat", "model: vasicec", r"line 3: market.rates.model: .*did you mean vasicek\?"),
        ("seed: 1", "limits: 150%", "line 1: limits: expected a section .*its keys are: min_solvency_ratio"),
        ("  - method:", "    method:", "line 11: estimators: expected a list, .*each item with `- `"),
        ("term: 5", "term: 5.5", "line 9: business.term: expected a whole number, not 5.5"),
        ("term: 5", "term: 0", "line 9: business.term: expected a value at least 1, not 0"),
        ("term: 5", "term: [5]", "line 9: business.term: expected a whole number, not a list"),
        ("term: 5", "term:", "line 9: business.term: expected a whole number, not an empty value"),
        ("term: 5", "term: true", "line 9: business.term: expected a number"),
        ("cash: 50", "cash: .inf", "line 10: business.cash: expected a number"),
        ("cash: 50", "cash: 1e999", "line 10: business.cash: expected a finite number"),
        ("rate: 2%", "rate: 3.5", "line 3: market.rates.rate: .*write 3.5%"),
        ("rate: 2%", "rate: 0,02", "line 3: market.rates.2: .*a comma ends a value"),
        ("seed: 1", "seed: -1", "line 1: seed: expected a value at least 0"),
        ("seed: 1", f"seed: {2**64}", "line 1: seed: expected a value at most 18_446_744_073_709_551_615"),
        ("seed: 1", "level: 99.5", "line 1: level: .*write 99.5%"),
        ("seed: 1", "limits: {min_solvency_ratio: 150}", "line 1: limits.min_solvency_ratio: .*write 150%"),
        ("outer: 4001", "outer: 1e12", "line 13: estimators.0.outer: expected a value at most 50_000_000"),
        ("inner: 31", "inner: 31\n    antithetic: yes", "line 14: estimators.0.inner: .*such as 32"),
        ("inner: 31", "inner: 31\n    valuation: {mixed: [0]}", "line 15: estimators.0.valuation.mixed.0: "),
        ("inner: 31", "inner: 31\n    valuation: dirct", "line 15: estimators.0.valuation: .*direct"),
        (
            "10_007\n",
            "10_007\n  - {method: nested, budget: 1e6}",
            "line 16: estimators.1.name: two estimators",
        ),
    ],
)
def test_a_mistake_is_named_with_its_file_line_and_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"^.*put.yaml, {message}"):
        load(RunConfig, write(tmp_path, PUT.replace(old, new)))


def test_several_mistakes_are_listed_at_once(tmp_path):
    with pytest.raises(InputError) as refusal:
        load(RunConfig, write(tmp_path, PUT.replace("100", "-100")))
    assert [line.split(": ")[1] for line in str(refusal.value).splitlines()] == [
        "business.spot",
        "business.strike",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [("# nothing", "is empty"), ("- 1", "key: value"), ("#" * 4_000_001, "4 MB")],
    ids=range(3),
)
def test_a_file_that_is_no_config(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(RunConfig, write(tmp_path, text))


def test_a_missing_file_and_a_short_curve(tmp_path):
    config = write(tmp_path, ON_CURVE)
    with pytest.raises(InputError, match=r"line 3: market.rates.curve.file: there is no file .*curve.csv"):
        load(RunConfig, config)
    write(tmp_path, CURVE, "curve.csv")
    with pytest.raises(InputError, match=r"line 3: market.rates.curve: the curve ends at 10 years"):
        load(RunConfig, config, ["business.term=11"])


def test_overrides_replace_index_and_create(tmp_path):
    overrides = [
        "estimators.0={method: nested, budget: 1e6}",
        "limits.max_scr=1e3",
        "name=1.10",
        "seed=3",
        "seed=4",
    ]
    overrides += ["estimators.1={method: nested, name: a=b, budget: 2e6}", "sweep.grid.business.term=[1, 2]"]
    config = load(RunConfig, write(tmp_path), overrides).config
    assert [(each.name, each.outer, each.budget) for each in config.estimators] == [
        ("nested", None, 10**6),
        ("a=b", None, 2 * 10**6),
    ]
    assert (config.limits.max_scr, config.name, config.seed) == (1000, "1.10", 4)
    assert config.sweep.grid == {"business.term": [1, 2]}


def test_an_override_makes_a_missing_list(tmp_path):
    overrides = {"estimators.0.method": "nested", "estimators.0.budget": 1e6}
    config = load(RunConfig, write(tmp_path, PUT.partition("estimators")[0]), overrides).config
    assert config.estimators[0].budget == 10**6


def test_an_override_changes_the_default_estimator(tmp_path):
    path = write(tmp_path, PUT.partition("estimators")[0] + "limits:\n")
    (estimator,) = load(RunConfig, path, ["estimators.0.budget=1e6"]).config.estimators
    assert (estimator.method, estimator.budget) == ("auto", 10**6)


def test_an_override_leaves_other_uses_of_an_anchor_alone(tmp_path):
    path = write(tmp_path, "columns: {a: &same {column: x}, b: *same}")
    assert load(Users, path, ["columns.a.column=y"]).config.columns["b"].column == "x"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed", "expected key=value"),
        ("business..term=1", "expected a key such as"),
        ("estimators.5.outer=1", "a list of 1"),
        ("estimators.outer=1", "a list of 1"),
        ("seed.x=1", "seed is a single value"),
        ("business.term=[1", "not valid YAML"),
        ("busines.term=1", r"did you mean business\?"),
        ("business.term=0", "business.term: expected a value at least 1"),
    ],
)
def test_a_bad_override_is_blamed_instead_of_the_file(tmp_path, override, message):
    with pytest.raises(InputError, match=f"^--set .*{message}"):
        load(RunConfig, write(tmp_path), [override])


@pytest.mark.parametrize(
    ("names", "newest"),
    [
        (["RFR_20251231.csv", "RFR_20260131.csv", "RFR_20201231.csv", "~$RFR_20270131.csv"], 1),
        (["b 2025-12.csv", "a 2026-01.csv", "c 2025-02.csv"], 1),
        (["march.csv", "april.csv"], 1),
    ],
)
def test_a_pattern_takes_the_latest_date_or_else_the_latest_change(tmp_path, names, newest):
    for age, name in enumerate(names):
        os.utime(write(tmp_path / "in [box]", "", name), (age, age))
    config = load(Users, write(tmp_path, r"file: in [box]\*.csv")).config
    assert config.file.name == names[newest]


def test_a_pattern_never_guesses(tmp_path):
    config = write(tmp_path, "file: '*.csv'")
    with pytest.raises(InputError, match="no file matches"):
        load(Users, config)
    write(tmp_path, "", "20251231.csv")
    write(tmp_path, "", "final.csv")
    with pytest.raises(InputError, match=r"final\.csv has none"):
        load(Users, config)


class Rivals(Parameters):
    budget: int | None = None
    tolerance: float = 0.01

    @model_validator(mode="after")
    def _one(self):
        assert not {"budget", "tolerance"} <= self.model_fields_set
        return self


class Holder(Parameters):
    seed: int = 0
    cap: float | None = 1.0
    rivals: Rivals


def test_the_resolved_config_has_defaults_only_where_they_change_nothing():
    def resolved(**config):
        return resolve(load(Holder, config)).data

    assert resolved(rivals={}, cap=None) == {"seed": 0, "cap": None, "rivals": {"tolerance": 0.01}}
    assert resolved(rivals={"budget": 5}) == {"seed": 0, "cap": 1.0, "rivals": {"budget": 5}}


def test_every_reference_case_resolves_with_its_defaults(shared):
    for path in sorted((shared / "cases").glob("*.yaml")):
        resolved = resolve(make_plan(load(RunConfig, path)))
        assert resolved.flaw is None, path
        assert all("sampling" in each for each in resolved.data["estimators"]), path
