import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pydantic import ValidationError

from nestedscr.inputs.scenarios import pieces
from nestedscr.market.market import Market
from tests.scenario_sets import MARKET, columns_of, exported, write_columns, write_rows

PATHS, YEARS, MATURITIES = 12, 3, (1, 2, 10)


@pytest.fixture(scope="module")
def parquet(tmp_path_factory):
    file = tmp_path_factory.mktemp("set") / "paths.parquet"
    return exported({"market": MARKET}, file, paths=PATHS, years=YEARS, maturities="1-2,10")


@pytest.fixture
def columns(parquet):
    return columns_of(parquet)


def assert_reads_as(columns, scenarios):
    paths, every = Market(scenarios=scenarios).stored_paths, np.arange(PATHS)
    table = {name: values.reshape(PATHS, -1).T for name, values in columns.items()}
    assert paths.count == PATHS
    for year in range(1, YEARS + 1):
        assert paths.growth("equity", year) == pytest.approx(
            table["equity"][year] / table["equity"][year - 1]
        )
        assert paths.growth("cash", year) == pytest.approx(
            table["discount_factor"][year - 1] / table["discount_factor"][year]
        )
        one, two, ten = (-years * np.log1p(table[f"zero_rate_{years}"][year]) for years in MATURITIES)
        expected = np.array([0 * one, one / 2, two, (3 * two + ten) / 4, ten])
        assert paths.log_prices("zero_rates", year, [0, 0.5, 2, 4, 10], every) == pytest.approx(expected)


def wide(columns, name):
    return columns[name].reshape(PATHS, -1)


def wide_tables(columns, folder):
    for year in range(YEARS + 1):
        curve = np.transpose([wide(columns, f"zero_rate_{years}")[:, year] for years in MATURITIES])
        write_rows(folder / f"curve {year} years.csv", MATURITIES, curve)
    tables = {
        name: write_rows(folder / f"{name}.csv", range(YEARS + 1), wide(columns, name))
        for name in ("discount_factor", "equity")
    }
    return tables | {"zero_rates": str(folder / "curve {year} y*.csv")}


def test_our_own_export_needs_no_keys(parquet, columns, tmp_path):
    assert_reads_as(columns, {"file": parquet})
    assert_reads_as(columns, {"file": write_columns(tmp_path / "paths.csv", columns)})


def test_a_databases_parquet_file_has_decimal_columns(columns, tmp_path):
    decimals = {
        name: pa.array(values, pa.float64()).cast(pa.decimal128(28, 16)) for name, values in columns.items()
    }
    pq.write_table(pa.table(decimals), tmp_path / "paths.parquet")
    assert_reads_as(columns, {"file": tmp_path / "paths.parquet"})


def test_a_vendors_long_table(columns, tmp_path):
    """Shuffled, in months with rows between the years, and with other figures that say the same."""
    theirs = {
        "Trial": columns["path"],
        "Month": 12 * columns["year"],
        "Cash account": 1 / columns["discount_factor"],
        "EQ1": 4337.5 * columns["equity"],
        **{f"ZCB({years}Y)": (1 + columns[f"zero_rate_{years}"]) ** -years for years in MATURITIES},
    }
    order = np.random.default_rng(1).permutation(2 * columns["path"].size)
    theirs = {
        name: np.append(values, values + 6 * (name == "Month"))[order] for name, values in theirs.items()
    }
    file = write_columns(tmp_path / "esg.csv", theirs, ";")
    assert_reads_as(columns, {"file": file, "columns": {"equity": "EQ1", "zero_bonds": "ZCB({maturity})"}})


def test_returns_and_continuous_rates_in_percent(columns, tmp_path):
    theirs = columns | {
        f"zero_rate_{years}": 100 * np.log1p(columns[f"zero_rate_{years}"]) for years in MATURITIES
    }
    theirs |= {"equity": np.where(columns["year"], columns["equity"] / np.roll(columns["equity"], 1) - 1, 0)}
    theirs |= {"year": 2025 + columns["year"]}
    keys = {"file": write_columns(tmp_path / "esg.csv", theirs), "compounding": "continuous"}
    assert_reads_as(columns, keys | {"unit": "percent", "holds": "returns"})
    for key, value, message in (
        ("unit", "percent", "set `holds: returns`"),
        ("holds", "returns", "set `unit`"),
    ):
        with pytest.raises(ValidationError, match=message):
            Market(scenarios=keys | {key: value})


def test_wide_tables_with_a_file_for_each_year_or_maturity(columns, tmp_path):
    tables = wide_tables(columns, tmp_path)
    assert_reads_as(columns, {"tables": tables})
    for years in MATURITIES:
        rows = np.column_stack([np.arange(PATHS), wide(columns, f"zero_rate_{years}")])[::-1]
        write_rows(
            tmp_path / f"spot_{years}.csv", ["Sim", *(f"Year {year}" for year in range(YEARS + 1))], rows
        )
    assert_reads_as(columns, {"tables": tables | {"zero_rates": str(tmp_path / "spot_{maturity}.csv")}})


def stacked(columns):
    names = [
        ("DEF", 0, "discount_factor"),
        ("EQ", 0, "equity"),
        *(("SPOT", m, f"zero_rate_{m}") for m in MATURITIES),
    ]
    rows = [
        [path + 1, measure, term, *wide(columns, name)[path].tolist()]
        for measure, term, name in names
        for path in range(PATHS)
    ]
    return ["SIMULATION", "MEASURE", "TERM", *range(2025, 2026 + YEARS)], rows


def tables_in(file):
    names = {"discount_factor": "DEF", "equity": "EQ", "zero_rates": "SPOT"}
    tables = {name: {"file": file, "where": {"MEASURE": measure}} for name, measure in names.items()}
    tables["zero_rates"]["maturity_column"] = "TERM"
    return {"tables": tables}


def test_all_figures_in_one_sheet(columns, tmp_path):
    header, rows = stacked(columns)
    book = openpyxl.Workbook()
    for row in [["Scenarios of 2025"], header, *rows]:
        book.active.append(row)
    book.save(tmp_path / "esg.xlsx")
    assert_reads_as(columns, tables_in(tmp_path / "esg.xlsx"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_large_file_reads_in_pieces_as_a_small_one_does(columns, tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 700)
    assert_reads_as(columns, tables_in(write_rows(tmp_path / "stacked.csv", *stacked(columns))))
    file = tmp_path / "esg.csv"
    write_columns(file, columns, ";")
    lines = ["Our scenarios", "", *file.read_text().replace(".", ",").splitlines(), "End of the export"]
    file.write_text("\r\n".join(lines), encoding)
    assert_reads_as(columns, {"file": file})
    lines[40] = lines[40].rpartition(";")[0] + ";#N/A"
    file.write_text("\r\n".join(lines), encoding)
    with pytest.raises(ValidationError, match=r"column G \('zero_rate_10'\): row 41 has '#N/A'"):
        Market(scenarios={"file": file})


def without(columns, rows):
    return {name: values[~rows] for name, values in columns.items()}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: without(c, c["year"] == 2), "lacks year 2"),
        (lambda c: without(c, c["year"] == 0), "lacks year 0"),
        (lambda c: without(c, (c["year"] == 3) & (c["path"] == 7)), "no row for year 3 of scenario 7"),
        (lambda c: c | {"path": np.minimum(c["path"], 11)}, "several rows for year 0 of scenario 11"),
        (lambda c: c | {"zero_rate_1": c["zero_rate_1"] + c["path"] / 1e4}, "differ in year 0"),
        (lambda c: c | {"weight": c["path"]}, "equally likely"),
        (lambda c: c | {"year": 100 * c["year"]}, "set `steps_per_year`"),
        (lambda c: {name: c[name] for name in c if name != "discount_factor"}, "have no discount_factor"),
    ],
)
def test_unusable_long_tables_are_refused(columns, tmp_path, change, message):
    with pytest.raises(ValidationError, match=message):
        Market(scenarios={"file": write_columns(tmp_path / "esg.csv", change(columns))})


def test_a_damaged_heading_does_not_turn_a_maturity_into_scenario_numbers(columns, tmp_path):
    tables = wide_tables(columns, tmp_path)
    file = tmp_path / "curve 2 years.csv"
    file.write_text(file.read_text().replace("1,2,10", "1.0e+00,2.0e+00,1.0e+01", 1))
    assert_reads_as(columns, {"tables": tables})
    file.write_text(file.read_text().replace("1.0e+00", "#REF!", 1))
    with pytest.raises(ValidationError, match=r"column A \('#REF!'\).*no year or maturity"):
        Market(scenarios={"tables": tables})


def test_unequal_counts_need_a_key(columns, tmp_path):
    tables = wide_tables(columns, tmp_path)
    write_rows(tmp_path / "equity.csv", range(YEARS + 1), np.tile(wide(columns, "equity"), (2, 1)))
    with pytest.raises(ValidationError, match=r"equity\.csv has 24 scenarios, but .* has 12.*`count: 12`"):
        Market(scenarios={"tables": tables})
    assert_reads_as(columns, {"tables": tables, "count": PATHS})
    (tmp_path / "curve 2 years.csv").unlink()
    with pytest.raises(ValidationError, match="lacks year 2"):
        Market(scenarios={"tables": tables, "count": PATHS})


def test_a_damaged_or_real_world_parquet_file_is_refused(parquet, tmp_path):
    (tmp_path / "cut.parquet").write_bytes(parquet.read_bytes()[:-100])
    with pytest.raises(ValidationError, match="damaged Parquet"):
        Market(scenarios={"file": tmp_path / "cut.parquet"})
    real = exported({"market": MARKET}, tmp_path / "real.parquet", paths=4, years=1, measure="real_world")
    with pytest.raises(ValidationError, match="holds real-world scenarios"):
        Market(scenarios={"file": real})
