import json
import math

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
import yaml
from typer.testing import CliRunner

from nestedscr.cli import build_app
from nestedscr.errors import InputError
from nestedscr.simulation import export
from nestedscr.workflows.scenarios import export_scenarios
from tests.cases import black_scholes

RATES = {
    "model": "hull_white",
    "curve": {"rates": {1: 0.01, 5: 0.02, 12: 0.03}},
    "speed": 0.1,
    "volatility": 0.01,
}
CONFIG = {"market": {"rates": RATES, "equity": black_scholes(0.08, 0.2), "correlation": 0.3}}


def exported(path, **options):
    export_scenarios(CONFIG, path, **{"years": 2, "workers": 1} | options)
    return pyarrow.csv.read_csv(path) if path.suffix == ".csv" else pq.read_table(path)


def in_year(table, year):
    rows = table["year"].to_numpy() == year
    return {name: table[name].to_numpy()[rows] for name in table.column_names}


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 3.5 * values.std() / math.sqrt(values.size)


def test_risk_neutral_paths_price_the_curve_and_equity(tmp_path):
    table = exported(tmp_path / "s.parquet", paths=50_000, maturities="1,3,10")
    today, later = in_year(table, 0), in_year(table, 2)
    assert today["path"].tolist() == list(range(1, 50_001))
    assert today["zero_rate_1"] == pytest.approx(0.01)
    assert_mean(later["discount_factor"] * later["equity"], 1)
    assert_mean(later["discount_factor"] / (1 + later["zero_rate_3"]) ** 3, 1.02**-5)
    assert_mean(later["discount_factor"] / (1 + later["zero_rate_10"]) ** 10, 1.03**-12)
    assert json.loads(table.schema.metadata[b"nestedscr"])["market"]["rates"]["speed"] == 0.1


def test_real_world_paths_keep_the_drift_in_every_year(tmp_path):
    table = exported(tmp_path / "s.parquet", paths=20_000, measure="real_world")
    assert_mean(in_year(table, 2)["equity"], math.exp(0.16))


def test_a_path_is_the_same_in_any_format_block_and_export(tmp_path, monkeypatch):
    few = exported(tmp_path / "few.csv", paths=50)
    monkeypatch.setattr(export, "_BLOCK_CELLS", 1)
    more = exported(tmp_path / "more.parquet", paths=77, workers=3)
    assert few.column_names == more.column_names
    assert all(np.array_equal(few[name], more[name][:150]) for name in few.column_names)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("s.xlsx", {}, "ends in .parquet or .csv"),
        ("s.csv", {"maturities": "1,11"}, "the curve ends at 12 years"),
        ("s.csv", {"maturities": "1,x"}, "--maturities x"),
        ("s.csv", {"maturities": "1,1.0"}, "twice"),
        ("s.csv", {"paths": "0"}, "--paths 0"),
        ("s.csv", {"measure": "forward"}, "'risk_neutral' or 'real_world'"),
    ],
)
def test_bad_flags_write_nothing(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        exported(tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def test_the_command_overwrites_only_when_told(tmp_path):
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(CONFIG))
    (tmp_path / "s.csv").write_text("mine")
    arguments = ["scenarios", str(tmp_path / "c.yaml"), "--out", str(tmp_path / "s.csv"), "--years", "5"]
    assert CliRunner().invoke(build_app(), arguments).exit_code == 2
    assert (tmp_path / "s.csv").read_text() == "mine"
    result = CliRunner().invoke(build_app(), [*arguments, "--overwrite", "--json"])
    assert json.loads(result.stdout)["rows"] == 6000
    assert "too short" in result.stderr
    assert (
        (tmp_path / "s.csv")
        .read_text()
        .startswith("path,year,discount_factor,equity,zero_rate_1,zero_rate_5\n")
    )
