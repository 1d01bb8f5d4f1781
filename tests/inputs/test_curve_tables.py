"""A curve's table is never read as something that it is not."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from nestedscr.market.curves.curve import Curve
from tests.market.test_curve import eiopa_file, eiopa_rows
from tests.running import write

ZERO = np.array([0.021, 0.023, 0.0245, 0.0256])
YEARS = np.arange(1.0, 5)
PRICES = (1 + ZERO) ** -YEARS
PAR = (1 - PRICES) / np.cumsum(PRICES)
# December 2025's euro swaps, in percent.
SWAPS = dict(
    zip(
        [*range(1, 14), 15, 20, 25, 30, 40, 50],
        [
            "2.176",
            "2.2621",
            "2.3795",
            "2.48",
            "2.569",
            "2.651",
            "2.732",
            "2.8",
            "2.8631",
            "2.927",
            "2.979",
            "3.027",
            "3.0779",
            "3.143",
            "3.233",
            "3.25",
            "3.2431",
            "3.206",
            "3.131",
        ],
        strict=True,
    )
)
EURO = {
    "rates": {years: f"{rate}%" for years, rate in SWAPS.items()},
    "holds": "par_rates",
    "credit_risk_adjustment": "0.1%",
    "ufr": "3.3%",
}


def lines(header, labels, values):
    return header + "\n" + "".join(f"{label},{value}\n" for label, value in zip(labels, values, strict=True))


def curve_of(folder, text, name="c.csv", **keys):
    write(folder, text, name)
    return Curve(file=folder / name, **keys)


@pytest.mark.parametrize(
    ("text", "told", "keys"),
    [
        (lines(",EUR", range(4), ZERO), "row index.*first_maturity: 1", {"first_maturity": 1}),
        (lines(",0", range(4), ZERO), "row index", {"first_maturity": 1}),
        (lines("Unnamed: 0,spot", range(4)[::-1], ZERO[::-1]), "row index", {"first_maturity": 1}),
        ("rate\n" + "\n".join(map(str, ZERO)), "no column 'maturity'", {"first_maturity": 1}),
        (lines("term,swap rate", YEARS, PAR), "not zero rates.*holds: par_rates", {"holds": "par_rates"}),
        (lines("Laufzeit,Spot-Swapsatz", YEARS, PAR), "not zero rates", {"holds": "par_rates"}),
        (lines("term,Taux au pair", YEARS, ZERO), "not zero rates", {"holds": "zero_rates"}),
        (
            lines("term,Discount factor", YEARS, PRICES),
            "holds: discount_factors",
            {"holds": "discount_factors"},
        ),
        ("day,12M,2Y,3Y,4Y\n31/12/2025," + ",".join(map(str, ZERO)), "run across", {"transpose": True}),
        (
            "EUR,1,2,3,4\nup,0.03,0.04,0.05,0.06\nbase," + ",".join(map(str, ZERO)),
            "run across",
            {"transpose": True, "rate_column": "base"},
        ),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(tmp_path, text, told, keys):
    with pytest.raises(ValidationError, match=told):
        curve_of(tmp_path, text)
    assert_allclose(curve_of(tmp_path, text, **keys).zero_rates(YEARS), ZERO, rtol=1e-12)


def test_naming_a_column_does_not_make_it_zero_rates(tmp_path):
    with pytest.raises(ValidationError, match="forward rates, which are not zero rates"):
        curve_of(tmp_path, lines("term,fwd", YEARS, ZERO), rate_column="fwd")
    assert_allclose(curve_of(tmp_path, lines("term,Swap zero rate", YEARS, ZERO)).zero_rates(YEARS), ZERO)


def test_a_stated_column_from_0_holds_maturities(tmp_path):
    curve = curve_of(tmp_path, lines(",EUR", range(4), ZERO), maturity_column="A")
    assert_allclose(curve.zero_rates(YEARS[:3]), ZERO[1:])


@pytest.mark.parametrize("maturities", ["-12M -24M", "6M \u22121Y", "-1 2"])
def test_a_maturity_cannot_be_negative(tmp_path, maturities):
    with pytest.raises(ValidationError, match="a maturity cannot be negative"):
        curve_of(tmp_path, lines("tenor,rate", maturities.split(), ZERO[:2]))


def test_a_files_date_comes_from_its_heading_its_rows_or_its_name(tmp_path):
    dated = "term,28.11.2025,31.12.2025\n1,0.02,0.021\n2,0.02,0.021\n"
    assert curve_of(tmp_path, dated, "c_2024-01.csv", rate_column="2025-11-28").file_date == "2025-11-28"
    stacked = "day,term,rate\n28.11.2025,1,0.02\n31.12.2025,1,0.021\n"
    assert curve_of(tmp_path, stacked, where={"day": "2025-12-31"}).file_date == "2025-12-31"
    assert curve_of(tmp_path, lines("term,rate", YEARS, ZERO), "c_202401.csv").file_date == "2024-01"
    assert curve_of(tmp_path, lines("term,rate", YEARS, ZERO)).file_date is None


@pytest.mark.parametrize(("compounding", "period"), [("annual", 1), ("semiannual", 0.5)])
@pytest.mark.parametrize("extrapolation", [{}, {"extrapolation": "smith_wilson", "ufr": 0.033}])
def test_par_rates_with_gaps_price_their_swaps_at_par(compounding, period, extrapolation):
    rates = {0.25: -0.004, 1: -0.003, 1.5: 0.001, 5: 0.012, 12: 0.02, 30: 0.018}
    curve = Curve(rates=rates, holds="par_rates", compounding=compounding, **extrapolation)
    for maturity, rate in rates.items():
        dates = np.arange(maturity, 0, -period)[::-1]
        prices = np.exp(curve.log_prices(dates))
        assert rate * np.diff(dates, prepend=0) @ prices + prices[-1] == pytest.approx(1, abs=1e-12)
    forwards = -np.diff(curve.log_prices(np.arange(12.0, 31)))
    assert (np.ptp(forwards) < 1e-14) == (not extrapolation)


def test_swaps_give_eiopas_published_curves():
    weights = {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}
    new = Curve(**EURO, extrapolation="eiopa_2027", llfr_weights=weights)
    assert_allclose(
        new.zero_rates(np.array([1, 10, 20, 60])), [0.02076, 0.02863, 0.03209, 0.03266], atol=5e-6
    )
    old = Curve(**EURO, extrapolation="smith_wilson", last_liquid_point=20)
    assert "alpha 0.073632" in old.summary()["Extrapolation"]
    assert_allclose(old.zero_rates(np.array([14, 60])), [0.03076422, 0.03311234], rtol=0, atol=5e-9)


def test_swaps_give_all_150_of_eiopas_rates_to_their_five_decimals(shared):
    published, years = Curve(file=eiopa_file(shared, "20251231"), region="Euro"), np.arange(1, 151)
    ours = Curve(**EURO, extrapolation="smith_wilson", last_liquid_point=20)
    assert_allclose(ours.zero_rates(years), published.zero_rates(years), rtol=0, atol=5e-6)


def test_par_rates_that_no_curve_can_have_are_refused():
    with pytest.raises(ValidationError, match="no positive bond price at 30 years"):
        Curve(rates={20: 0.0, 30: 0.3}, holds="par_rates")


def relabelled(adjustment, label):
    return [[label if cell == "alpha" else cell for cell in row] for row in eiopa_rows(adjustment)]


def test_eiopas_early_workbooks_call_alpha_by_another_name(tmp_path):
    book = openpyxl.Workbook()
    for name, adjustment in (("RFR_spot_with_VA", 35), ("RFR_spot_no_VA", None)):
        sheet = book.create_sheet(name)
        for row in relabelled(adjustment, "alpha_fit"):
            sheet.append([None, *row])
    book.save(tmp_path / "2015.xlsx")
    for is_adjusted, rate in ((False, 0.02), (True, 0.0235)):
        curve = Curve(file=tmp_path / "2015.xlsx", region="Euro", volatility_adjustment=is_adjusted)
        assert_allclose(curve.zero_rates(YEARS), rate)


def test_so_does_a_sheet_of_them_that_was_saved_as_text(tmp_path):
    rows = (["" if cell is None else str(cell) for cell in row] for row in relabelled(None, "Alpha fit"))
    curve = curve_of(tmp_path, "\n".join(map("\t".join, rows)), "sheet.txt", region="Czechia")
    assert_allclose(curve.zero_rates(YEARS), 0.04)
    assert curve.file_date == "2025-12-31"
