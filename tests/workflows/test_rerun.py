"""A run's folder repeats it to the bit, or is refused."""

import shutil

import pytest
import yaml

import nestedscr
from nestedscr.errors import InputError
from nestedscr.workflows.check import check
from tests.business.test_mortality import xtbml
from tests.business.test_python import ACCOUNT
from tests.running import PUT, invoke, write

BOOK = """\
market:
  rates: {model: hull_white, curve: {rates: {'1': 2%, '5': 2.5%}}, speed: 0.05, volatility: 1%}
  equity: {model: black_scholes, drift: 5%, volatility: 20%}
business:
  model: variable_annuity
  cash: 20000
  fund: {equity: 100%}
  fee: 1%
  death: {level: 1.5}
  mortality: {file: low.csv, column: a, male: {factor: 110%}, female: {}}
  policies:
    - {age: 60, term: 3, premium: 100000, sex: male}
    - {age: 61, term: 3, premium: 100000, sex: female}
estimators: [{method: nested, outer: 1000, inner: 4, time_zero: 1000}]
"""
OWN = "business={model: python, class: 'one.py:Account', parameters: {premium: 100, term: 3}}"
OWN_TABLES = "business.mortality={male: {file: low.csv, column: a}, female: {file: high.csv, column: a}}"


@pytest.fixture
def run(tmp_path):
    work = tmp_path / "work"
    for name, rate in (("low.csv", 0.01), ("high.csv", 0.05), ("other/low.csv", 0.03)):
        write(work, "age,a,b\n" + "".join(f"{age},{rate},{2 * rate}\n" for age in range(60, 70)), name)
    for name, floor in (("one", 1.01), ("two", 1.03)):
        write(work, f"from {name}_rules import FLOOR\n" + ACCOUNT.replace("1.01", "FLOOR"), f"{name}.py")
        write(work, f"FLOOR = {floor}", f"{name}_rules.py")
    config = write(work, BOOK)
    return lambda *overrides: nestedscr.run(config, tmp_path / "runs", overrides=overrides, workers=1)


def rerun(stored, *overrides):
    return nestedscr.run(stored.folder / "config.yaml", stored.folder.parents[1], overrides=overrides)


SWEEPS = {
    "scalar": ["sweep.grid={business.fee: [1%, 2%], level: [99%, 99.5%]}"],
    "section": ["sweep.one_at_a_time={business.death: [{level: 1, ratchet: true}, null]}"],
    "file": ["sweep.one_at_a_time={business.mortality.file: [high.csv, other/low.csv]}"],
    "one sex": ["sweep.grid={business.mortality.male.file: [low.csv, high.csv]}"],
    "section and its key": [
        "sweep.grid={business.mortality: [{file: low.csv, column: a, male: {}, female: {}}], "
        "business.mortality.column: [a, b]}"
    ],
    "list item": ["sweep.one_at_a_time={business.policies.0.term: [4], business.policies.1.sex: [M]}"],
    "maturity": ["sweep.one_at_a_time={market.rates.curve.rates.5: [3%]}"],
    "capital": ["capital={rules: 2016, max_paths: 512}", "sweep.grid={business.fee: [1%, 2%]}"],
    "repeats": ["repeats=2", "sweep.one_at_a_time={seed: [7], business.fee: [2%]}"],
    "class": [OWN, "sweep.one_at_a_time={business.class: ['two.py:Account']}"],
    "method": [
        OWN,
        "estimators.0={method: nested, budget: 2e4}",
        "sweep.one_at_a_time={estimators.0.method: [mlmc]}",
    ],
}


@pytest.mark.parametrize("kind", SWEEPS)
def test_a_sweep_repeats_from_its_own_folder_with_equal_bits(run, tmp_path, kind):
    first = run(*SWEEPS[kind])
    shutil.rmtree(tmp_path / "work")
    again = rerun(first)
    assert len({row["scr"] for row in first.rows}) == len(first.rows) > 1
    assert again.results.drop_columns("seconds") == first.results.drop_columns("seconds")
    result = invoke("compare", first.folder, again.folder, "--exact")
    assert result.exit_code == 0, result.stdout


def test_a_key_beside_the_sexes_labels_its_rows_with_what_they_use(run):
    stored = run(
        "sweep.one_at_a_time={business.mortality.column: [b], business.mortality.male.file: [high.csv]}"
    )
    labels = [(row["business.mortality.column"], row["business.mortality.male.file"]) for row in stored.rows]
    assert labels == [("a", "low.csv"), ("b", "low.csv"), ("a", "high.csv")]
    assert stored.rows[1]["scr"] == run("business.mortality.column=b").rows[0]["scr"]


def test_a_key_beside_the_sexes_is_not_labelled_with_its_default(run, tmp_path):
    write(tmp_path / "work", xtbml(select=[[0.01, 0.02], [0.03, 0.04]]), "select.xml")
    table = "business.mortality={file: select.xml, male: {factor: 110%}, female: {}}"
    rows = run(table, "sweep.one_at_a_time={business.mortality.select: [false]}").rows
    assert [row["business.mortality.select"] for row in rows] == [True, False]
    assert rows[0]["scr"] != rows[1]["scr"] == run(table, "business.mortality.select=false").rows[0]["scr"]


def test_a_key_beside_the_sexes_can_be_changed_in_the_stored_config(run):
    change = "business.mortality.column=b"
    assert rerun(run(), change).rows[0]["scr"] == run(change).rows[0]["scr"]


@pytest.mark.parametrize(
    "overrides",
    [
        ["business.mortality.file=other/low.csv"],
        ["sweep.grid={business.mortality.file: [other/low.csv]}"],
        [
            "business.mortality.male.select=false",
            "business.mortality.female.select=false",
            "sweep.grid={business.mortality.select: [true]}",
        ],
    ],
    ids=["typed", "swept", "swept to its default"],
)
def test_a_key_that_both_sexes_overrule_is_refused(run, overrides):
    with pytest.raises(InputError, match=r"business\.mortality\.(file|select): this has no effect"):
        run(OWN_TABLES, *overrides)


@pytest.mark.parametrize(
    "field",
    [
        "bonus: float = pydantic.Field(0, exclude=True)",
        "bonus: typing.Annotated[float, pydantic.AfterValidator(lambda given: given / 100)] = 0",
    ],
    ids=["left out", "rewritten"],
)
def test_a_config_that_would_not_repeat_its_run_is_refused_until_it_is_edited(run, tmp_path, field):
    write(
        tmp_path / "work",
        f"import pydantic, typing\n{ACCOUNT}\nclass More(Account):\n    {field}\n",
        "one.py",
    )
    first = run(OWN.replace(":Account", ":More"), "business.parameters.bonus=5")
    config = first.folder / "config.yaml"
    assert "does not repeat" in config.read_text().splitlines()[0]
    with pytest.raises(InputError, match=r"cannot repeat .* it reads back with other values"):
        rerun(first)
    edited = yaml.safe_load(config.read_text())
    edited["business"]["parameters"]["bonus"] = 5
    config.write_text(yaml.safe_dump(edited))
    assert rerun(first).status == "complete"


def test_the_command_at_the_top_of_a_checks_config_repeats_it(tmp_path):
    first = check(write(tmp_path, PUT), tmp_path / "runs", paths=10_000, years=2, workers=1)
    config = first.folder / "config.yaml"
    _, command, _, *flags = config.read_text().split("`")[1].split()
    invoke(command, config, *flags, "--out", tmp_path / "again")
    assert invoke("compare", first.folder, "put", "--out", tmp_path / "again", "--exact").exit_code == 0
