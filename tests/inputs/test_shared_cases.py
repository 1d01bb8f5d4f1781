"""Small files that were once misread or refused read the same as clean ones, or say why they cannot."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nestedscr.config.calibration_config import CalibrationConfig
from nestedscr.config.doubts import doubts
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.errors import InputError

SECTIONS = {
    "curve": "market.rates.curve",
    "table": "business.mortality",
    "book": "business.policies",
    "prices": "equity.history",
}


def reading(shared, keys):
    """The figures that the file gives, and any warnings."""
    kind = re.match("[a-z]+", keys)[0]
    config, name = (CalibrationConfig, "fit.yaml") if kind == "prices" else (RunConfig, "run.yaml")
    loaded = load(config, shared / "cases/files" / name, [f"{SECTIONS[kind]}={{file: {keys}}}"])
    if kind == "prices":
        series = loaded.config.equity.history.series
        return np.append(series.dates.astype(float), series.values), doubts(loaded)
    book, curve = loaded.config.business.book, loaded.config.market.rates.curve
    figures = (
        curve.zero_rates(np.arange(1.0, 6)),
        book.death_rates[book.life, :4].ravel(),
        book.terms["premium"],
    )
    return np.concatenate([*figures, book.age, book.term]), doubts(loaded)


@pytest.mark.parametrize(
    "keys",
    [
        "curve-index.csv, first_maturity: 1",
        "curve-swaps.csv, holds: par_rates",
        "curve-swaps.csv, holds: par_rates, rate_column: swap rate",
        "curve-bare-cells.xlsx, unit: percent",
        "curve-alpha-fit.xlsx, region: Euro",
        "curve-across.csv, transpose: true, rate_column: 2025-12-31",
        "table-loaded.csv, unit: decimal",
        "table-mx.csv",
        "table-letters.csv, column: 2",
        "table-generations.csv, column: lx1936",
        "table-100000.csv",
        "table-select.xml, select: false",
        "table-generations.xml, where: {Year: 1936}",
        "table-years.txt, column: qx, where: {Year: 2024}",
        "book-lump-sum.csv",
        "book-births.csv, valuation_date: 2025-12-31, columns: {birth_date: date of birth}",
        "book-prophet.rpt",
        "prices-1904.xlsx",
    ],
)
def test_same(shared, keys):
    figures, warnings = reading(shared, keys)
    assert_allclose(figures, reading(shared, re.match("[a-z]+", keys)[0] + ".csv")[0], rtol=2e-6)
    assert not warnings


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ("curve-index.csv", "row index.*`first_maturity: 1`.*`maturity_column: A`"),
        ("curve-swaps.csv", "not zero rates.*`holds: par_rates`"),
        ("curve-swaps.csv, rate_column: swap rate", "not zero rates.*`holds: par_rates`"),
        ("curve-across.csv", "maturities run across.*`transpose: true`"),
        ("curve-negative.csv", "a maturity cannot be negative"),
        ("table-loaded.csv", "above 1 at ages 109, 110.*`unit: decimal`"),
        ("table-letters.csv, column: B", "'B' is the heading of column C.*also the letter"),
        ("table-generations.xml", "a table for each year.*`where: .Year"),
        ("table-accidents.xml", "accidental deaths only.*`holds: death_rates`"),
        ("table-years.txt, column: qx", "'Year'. has several values.*`where: .Year"),
        ("book-births.csv", "dates of birth.*birth_date: date of birth.*`valuation_date`"),
    ],
)
def test_told(shared, keys, told):
    try:
        (said,) = reading(shared, keys)[1]
    except InputError as error:
        said = str(error)
    assert re.search(told, said)


def test_the_other_readings(shared):
    assert reading(shared, "curve-index.csv, maturity_column: A, extrapolation: flat_forward")[0][
        0
    ] == pytest.approx(0.023)
    assert reading(shared, "curve-swaps.csv, holds: zero_rates")[0][1] == pytest.approx(0.02297724)
    adjusted = "curve-alpha-fit.xlsx, region: Euro, volatility_adjustment: true"
    assert reading(shared, adjusted)[0][0] == pytest.approx(0.0222)
    assert reading(shared, "table-accidents.xml, holds: death_rates")[0][5] == 0.0004
    assert reading(shared, "table-select.xml")[0][5:8].tolist() == [0.007, 0.0099, 0.0121]
