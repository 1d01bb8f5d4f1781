import csv
import json

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

from nestedscr.estimators.base import Target
from nestedscr.estimators.nested import Nested
from nestedscr.simulation.simulation import Simulation
from nestedscr.workflows.trace import write_trace
from tests.book_cases import ANNUITY, SAVINGS, SAVINGS_MARKET, annuity_book, cohort_book, joined
from tests.cases import BASE
from tests.running import ROOT, invoke, write

POLICIES = [
    policy | {"id": name}
    for policy, name in zip(annuity_book(4, True, 6), ["a", "=1+1", "é", "d"], strict=True)
]
BOOK = ANNUITY | {
    "death": {"ratchet": True},
    "withdrawal": {"rate": 0.05},
    "lapses": {"base": 0.05, "slope": 1},
    "policies": POLICIES,
}


def traced(tmp_path, business, estimators=None, **options):
    config = {"seed": 5, "market": SAVINGS_MARKET, "business": business}
    config |= {"estimators": estimators} if estimators else {}
    return write_trace(config, tmp_path / "trace.csv", overwrite=True, **options)


def columns(result):
    names = [name for name in result["years"][0] if name != "measure"]
    return {name: np.array([row[name] for row in result["years"]], dtype=float) for name in names}


@pytest.mark.parametrize(
    ("business", "options"),
    [
        (BOOK, {}),
        (SAVINGS | {"policies": cohort_book(3, longest=4)}, {"antithetic": True}),
        (BASE.business, {"sampling": "sobol"}),
        (BASE.business, {"sampling": "sobol", "antithetic": True, "jackknife": 2}),
    ],
)
def test_traced_paths_average_to_what_nested_simulation_found(tmp_path, business, options):
    nested = {"method": "nested", "outer": 400, "inner": 8, "time_zero": 4} | options
    model = joined(SAVINGS_MARKET, business)
    estimate = Nested(**nested).estimate(Simulation(model, 5), Target())
    today = [
        traced(tmp_path, business, [nested], time_zero=True, path=path)["own_funds"] for path in range(4)
    ]
    later = [traced(tmp_path, business, [nested], scenario=37, path=path)["own_funds"] for path in range(8)]
    assert np.mean(today) == pytest.approx(estimate.own_funds, rel=1e-6)
    loss = np.mean(today) - model.discount * np.mean(later)
    assert loss == pytest.approx(estimate.tables["scenarios"]["loss"][37], abs=1e-6 * model.assets)


def test_an_annuitys_flows_can_be_worked_from_its_columns(tmp_path):
    policy = {"age": 70, "term": 9, "premium": 100, "account": 80, "count": 2, "highest_value": 110}
    table = columns(traced(tmp_path, BOOK | {"policies": [policy]}, scenario=3))
    units, in_force = table["state.units[1]"], table["state.in_force[1]"]
    before_withdrawal = (units + table["state.withdrawal[1]"])[1:]
    shortfall = np.maximum(table["state.guaranteed_death[1]"][1:] - before_withdrawal, 0)
    assert shortfall.any()
    assert_allclose(
        table["part.death_guarantee"][1:], in_force[:-1] * table["state.death_rate[1]"][1:] * shortfall
    )
    assert_allclose(table["state.fund"][:-1], (units * in_force)[:-1])
    prices = np.array([table[f"zero_bond_{years}"][:-1] for years in (1, 2, 3)])
    assert_allclose(table["state.coupon_3"][:-1] * prices.sum(axis=0) + prices[-1], 1)


def test_a_users_own_class_is_traced(tmp_path):
    result = write_trace(ROOT / "configs/own-model.yaml", tmp_path / "own.csv")
    table = columns(result)
    assert table["state.account"][1] > table["state.account"][0]
    paid = np.sum((table["discount"] * table["policyholders"])[2:])
    assert result["own_funds"] == pytest.approx(table["assets"][1] + table["shareholders"][1] - paid)


def test_the_command_writes_a_table_for_a_spreadsheet(tmp_path):
    config = write(tmp_path, yaml.safe_dump({"market": SAVINGS_MARKET, "business": BOOK}))
    out = tmp_path / "trace.csv"
    result = invoke(
        "trace", config, "--out", out, "--policy", "=1+1", "--policy", "é", "--decimal-comma", "--json"
    )
    header, *rows = csv.reader(out.read_text(encoding="utf-8-sig").splitlines(), delimiter=";")
    assert {"cost[=1+1]", "state.units[é]"} <= set(header)
    assert all(name[0].isalpha() and "[a]" not in name for name in header)
    assets = [float(row[header.index("assets")].replace(",", ".")) for row in rows]
    assert assets == [row["assets"] for row in json.loads(result.stdout)["years"]]
    assert (
        "Outer scenario 2, inner path 0"
        in invoke("trace", config, "--out", out, "--overwrite", "--scenario", 2).stdout
    )

    before = out.read_bytes()
    for flags, message in [
        ([], "exists and was left as it is"),
        (["--overwrite", "--policy", "z"], "no policy 'z'"),
        (["--overwrite", "--scenario", "-1"], "--scenario"),
        (["--overwrite", "--scenario", "1", "--time-zero"], "either"),
        (["--overwrite", "--estimator", "auto"], "no `nested` estimator"),
        (["--out", out / "inside.csv"], "is a file, not a folder"),
    ]:
        refusal = invoke("trace", config, "--out", out, *flags)
        assert refusal.exit_code == 2
        assert message in refusal.stderr
    assert out.read_bytes() == before
