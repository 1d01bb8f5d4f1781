import math
import pickle

import numpy as np
import openpyxl
import pytest
from pydantic import ValidationError

from nestedscr.errors import InputError
from nestedscr.market.curves.curve import Curve

RATES = {1: 0.02, 2: 0.025, 5: 0.03}
EURO = {"20201231": (-0.00623, -0.00367, 0.00686), "20221231": (0.03176, 0.03092, 0.0273)}
EURO["20251231"] = (0.02076, 0.02863, 0.03285)

SWAPS = (2.176, 2.2621, 2.3795, 2.48, 2.569, 2.651, 2.732, 2.8, 2.8631, 2.927, 2.979, 3.027, 3.0779)
LONG_SWAPS = {15: 3.143, 20: 3.233, 25: 3.25, 30: 3.2431, 40: 3.206, 50: 3.131}
EXAMPLE_2027 = {
    "rates": {years: rate / 100 for years, rate in (dict(enumerate(SWAPS, 1)) | LONG_SWAPS).items()},
    "credit_risk_adjustment": "0.1%",
    "extrapolation": "eiopa_2027",
    "ufr": "3.3%",
    "llfr_weights": {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03},
}
BASE_2027 = {1: 0.02076, 10: 0.02827, 20: 0.03133, 21: 0.03138, 30: 0.03176, 40: 0.03204, 60: 0.03235}
BASE_2027 |= {100: 0.03261, 150: 0.03274}


def rates_at(curve, *maturities):
    return curve.zero_rates(np.array(maturities, dtype=float))


def eiopa_file(shared, date):
    return shared / f"data/curves/EIOPA_RFR_{date}_Term_Structures.xlsx"


def eiopa_rows(adjustment):
    labelled = {
        "Coupon_freq": 1,
        "LLP": 3,
        "Convergence": 57,
        "UFR": 3.3,
        "alpha": 0.1,
        "CRA": 10,
        "VA": adjustment,
    }
    rows = [
        [],
        [None, "Main menu", "Euro", "Czechia"],
        [None, None, "EUR_31_12_2025_SWP", "CZ_31_12_2025_SWP"],
    ]
    rows += [[None, label, value, value] for label, value in labelled.items()]
    return rows + [[None, years, 0.02 + (adjustment or 0) / 1e4, 0.04] for years in range(1, 7)]


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    for name, adjustment in (
        ("RFR_spot_no_VA", None),
        ("RFR_spot_with_VA", 20),
        ("Spot_NO_VA_shock_UP", None),
    ):
        sheet = book.create_sheet(name)
        for row in eiopa_rows(adjustment):
            sheet.append(row)
    book.save(tmp_path / "copy")
    return tmp_path / "copy"


def test_forwards_are_constant_between_points():
    two, five = -2 * math.log(1.025), -5 * math.log(1.03)
    expected = [0, -math.log(1.02) / 2, two, two + (five - two) / 3, five, five + (five - two)]
    curve = Curve(rates=RATES, extrapolation="flat_forward")
    assert curve.log_prices(np.array([0, 0.5, 2, 3, 5, 8])) == pytest.approx(expected, abs=1e-15)
    assert curve.last_maturity == math.inf


@pytest.mark.parametrize(
    ("compounding", "price"), [("continuous", math.exp(-0.15)), ("semiannual", 1.015**-10)]
)
def test_compounding(compounding, price):
    assert math.exp(
        Curve(rates=RATES, compounding=compounding).log_prices(np.array([5]))[0]
    ) == pytest.approx(price)


def test_a_curve_ends_unless_an_extrapolation_is_chosen():
    with pytest.raises(InputError, match=r"ends at 5 years, but 6 are needed.*`extrapolation`"):
        rates_at(Curve(rates=RATES), 6)


def test_smith_wilson_is_the_textbook_sum_of_wilson_functions():
    ultimate, alpha, points = math.log(1.04), 0.13, np.array([1.0, 2, 5])

    def wilson(t):
        short, long = np.minimum(t, points), np.maximum(t, points)
        return np.exp(-ultimate * (t + points)) * (
            alpha * short - np.exp(-alpha * long) * np.sinh(alpha * short)
        )

    prices = (1 + np.array(list(RATES.values()))) ** -points
    weights = np.linalg.solve([wilson(t) for t in points], prices - np.exp(-ultimate * points))
    expected = [math.log(math.exp(-ultimate * t) + wilson(t) @ weights) for t in (5, 6, 20, 150)]
    curve = Curve(rates=RATES, extrapolation="smith_wilson", ufr=0.04, alpha=alpha)
    assert curve.log_prices(np.array([5, 6, 20, 150])) == pytest.approx(expected, rel=1e-11)


def test_alpha_brings_the_forward_just_within_a_basis_point():
    curve = Curve(rates=RATES, extrapolation="smith_wilson", ufr=0.05)
    before, after = curve.log_prices(np.array([59.999, 60.001]))
    assert math.log(1.05) - (before - after) / 0.002 == pytest.approx(1e-4, rel=1e-4)


def test_the_2027_worked_example():
    assert rates_at(Curve(**EXAMPLE_2027), *BASE_2027).round(5).tolist() == list(BASE_2027.values())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rates": {1: 3.5}}, "if you mean 3.5%"),
        ({"rates": {1: 0.01, "1.0": 0.02}}, "stands twice"),
        ({"rates": None}, "either `rates`"),
        ({"region": "Euro"}, "from a file"),
        ({"volatility_adjustment": True}, "needs EIOPA's workbook"),
        ({"extrapolation": "smith_wilson"}, "needs `ufr`"),
        ({"alpha": 0.1}, "needs `extrapolation`"),
        ({"extrapolation": "flat_forward", "last_liquid_point": 9}, "past the curve's last point"),
        ({"extrapolation": "eiopa_2027", "ufr": 0.03, "llfr_weights": {2: 0.5, 5: 0.4}}, "add up to 0.9"),
        ({"extrapolation": "smith_wilson", "ufr": -0.1, "alpha": 0.01}, "negative bond prices"),
    ],
)
def test_keys_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Curve(**{"rates": RATES} | keys)


def test_eiopas_workbook_is_known_by_its_content_and_then_not_needed(workbook):
    curve = Curve(file=workbook, region="euro", volatility_adjustment=True)
    assert rates_at(Curve(file=workbook, region="Czech Republic"), 6) == pytest.approx(0.04)
    workbook.unlink()
    again = pickle.loads(pickle.dumps(curve))
    assert again == curve
    assert rates_at(again, 1) == pytest.approx(0.022)
    assert rates_at(again.basic(), 1) == pytest.approx(0.02)
    assert (again.adjustment, again.ultimate_forward_rate, again.liquid_until) == (0.002, 0.033, 3)
    assert again.summary()["Region"] == "Euro at 2025-12-31, with a volatility adjustment of 20 bp"


def test_eiopas_rates_are_extrapolated_again_from_the_last_liquid_point(workbook):
    curve = Curve(file=workbook, region="Euro", extrapolation="eiopa_2027")
    typed = Curve(rates={2: 0.02, 3: 0.02}, extrapolation="eiopa_2027", ufr=0.033)
    assert rates_at(curve, 3, 6, 100) == pytest.approx(rates_at(typed, 3, 6, 100))


def test_eiopas_sheet_saved_as_text(tmp_path):
    lines = (
        ";".join("" if cell is None else str(cell).replace(".", ",") for cell in row)
        for row in eiopa_rows(None)
    )
    (tmp_path / "sheet.csv").write_text("\n".join(lines))
    assert rates_at(Curve(file=tmp_path / "sheet.csv", region="Euro"), 6) == pytest.approx(0.02)
    with pytest.raises(ValidationError, match="only the curve without the volatility adjustment"):
        Curve(file=tmp_path / "sheet.csv", region="Euro", volatility_adjustment=True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "set `region` to one of Euro, Czechia"),
        ({"region": "Mars"}, "no region 'Mars'; it has Euro, Czechia"),
        ({"region": "Euro", "sheet": "Spot_NO_VA_shock_UP"}, "shocked sheets are never read"),
        ({"region": "Euro", "compounding": "continuous"}, "cannot be changed"),
        ({"region": "Euro", "credit_risk_adjustment": "0.1%"}, "a second time"),
        ({"region": "Euro", "ufr": 0.04}, "only with `extrapolation`"),
    ],
)
def test_mistakes_with_eiopas_workbook(workbook, keys, message):
    with pytest.raises(ValidationError, match=message):
        Curve(file=workbook, **keys)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("maturity,rate\n0,0.01\n1,0.02\n2,0.025\n5,0.03", {}),
        ("Taux;Maturité\n3%;5\n2,5%;2\n2%;1", {}),
        ("1,0.02\n2,0.025\n5,0.03", {}),
        ("Laufzeit in Monaten;Zins\n12;0,02\n24;0,025\n60;0,03", {}),
        ("Term (m);Rate\n;%\n12;2,000\n24;2,500\n60;3,000", {}),
        ("maturity,rate (not continuous)\n1,0.02\n2,0.025\n5,0.03", {"compounding": "annual"}),
        ("Tenor,EUR (%)\n12M,2\n2Y,2.5\n5Y,3", {}),
        ("Term (months),Zero rate,Discount factor\n12,0.02,0.98\n24,0.025,0.95\n60,0.03,0.86", {}),
        ("Country,Euro,Japan\n1,0.02,0\n2,0.025,0\n5,0.03,0", {"region": "Euro"}),
        (
            "id,t,a\n1,1,200\n2,2,250\n3,5,300",
            {"maturity_column": "t", "rate_column": "C", "unit": "basis_points"},
        ),
    ],
)
def test_any_table(tmp_path, text, keys):
    (tmp_path / "c.csv").write_text(text, encoding="utf-8")
    assert np.array_equal(Curve(file=tmp_path / "c.csv", **keys).points(), Curve(rates=RATES).points())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("maturity,rate\n1,0.02\n1,0.03", "row 2 has '1', row 3 has '1'; each maturity"),
        ("maturity,rate\n1,0.02\n2,", "row 3 is empty"),
        ("maturity,forward\n1,0.02\n2,0.03", "which are not zero rates"),
        ("maturity,Terminzins (%)\n1,2\n2,3", "which are not zero rates"),
        ("maturity,Taux à terme (%)\n1,2\n2,3", "which are not zero rates"),
        ("maturity,Taux au pair (%)\n1,2\n2,3", "which are not zero rates"),
        ("maturity,IRS (%)\n1,2\n2,3", "which are not zero rates"),
        ("maturity,Rate (forward)\n1,0.02\n2,0.03", "which are not zero rates"),
        ("maturity,zero rate (continuous)\n1,0.02\n2,0.03", "set `compounding`"),
        ("maturity,rate\n1,0.0201\n2,0.21\n3,0.022", "row 3 has '0.21'; that is over 5 points"),
        ("maturity,1,2,5\nrate,0.02,0.025,0.03", "transpose"),
        ("maturity,x\n1,0.98\n2,0.95", "set `unit`"),
        ("id,t,rate\n1,1,0.02\n2,5,0.03", "maturity_column"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, text, message):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(ValidationError, match=message):
        Curve(file=tmp_path / "c.csv")


@pytest.mark.parametrize("date", EURO)
def test_published_workbooks(shared, date):
    published = Curve(file=eiopa_file(shared, date), region="Euro")
    assert rates_at(published, 1, 10, 30) == pytest.approx(EURO[date], abs=1e-12)
    years = range(1, 151)
    again = Curve(file=published.file, region="Euro", extrapolation="smith_wilson")
    assert rates_at(again, *years) == pytest.approx(rates_at(published, *years), abs=0.5e-4)


def test_published_tables(shared):
    assert rates_at(Curve(file=shared / "data/curves/Curves_no_VA.csv", region="Euro"), 1) == pytest.approx(
        0.03472
    )
    assert rates_at(Curve(file=shared / "data/curves/france-2012-03.csv"), 0.25, 25) == pytest.approx(
        [0.00081, 0.0384]
    )


def test_a_rate_per_year_in_french_is_no_par_rate(tmp_path):
    (tmp_path / "c.csv").write_text("Maturité;Taux zéro-coupon (% par an)\n1;2\n2;3\n", encoding="utf-8")
    assert Curve(file=tmp_path / "c.csv").zero_rates(np.array([1.0, 2.0])) == pytest.approx([0.02, 0.03])


DECEMBER_2025 = {
    "rates": {years: rate / 100 for years, rate in (dict(enumerate(SWAPS, 1)) | LONG_SWAPS).items()},
    "holds": "par_rates",
    "credit_risk_adjustment": "0.1%",
    "ufr": "3.3%",
    "last_liquid_point": 20,
}


@pytest.mark.parametrize(("adjustment", "alpha"), [(False, "0.073632"), ("0.14%", "0.0873")])
def test_swaps_give_all_of_eiopas_rates(shared, adjustment, alpha):
    ours = Curve(**DECEMBER_2025, extrapolation="smith_wilson", volatility_adjustment=adjustment)
    file, years = eiopa_file(shared, "20251231"), range(1, 151)
    published = Curve(file=file, region="Euro", volatility_adjustment=bool(adjustment))
    for pair in ((ours, published), (ours.basic(), published.basic())):
        assert np.array_equal(*(rates_at(curve, *years).round(5) for curve in pair))
    assert float(ours.summary()["Extrapolation"].split()[-1]) == pytest.approx(float(alpha), abs=1e-6)
    assert ours.adjustment == pytest.approx(published.adjustment)


def test_a_stated_adjustment_fades_past_the_last_liquid_point_of_a_published_curve():
    basic, adjusted = (
        Curve(**DECEMBER_2025, extrapolation="smith_wilson", volatility_adjustment=each)
        for each in (False, "0.14%")
    )
    years = range(1, 151)
    table = dict(zip(years, rates_at(basic, *years), strict=True))
    published = Curve(rates=table, ufr="3.3%", last_liquid_point=20, volatility_adjustment="0.14%")
    assert rates_at(published, *years) == pytest.approx(rates_at(adjusted, *years), abs=1e-7)


@pytest.mark.parametrize("date", EURO)
def test_eiopas_adjustment_typed_as_a_rate_gives_eiopas_adjusted_curve(shared, date):
    workbook, years = {"file": eiopa_file(shared, date), "region": "Euro"}, range(1, 151)
    published = Curve(**workbook, volatility_adjustment=True)
    ours = Curve(**workbook, volatility_adjustment=published.adjustment)
    # Both published curves are rounded to a tenth of a basis point.
    assert rates_at(ours, *years) == pytest.approx(rates_at(published, *years), abs=2e-5)


def test_in_2027_the_adjustment_reaches_the_last_liquid_forward_by_its_weight():
    weights = {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}
    curve = Curve(
        **DECEMBER_2025, extrapolation="eiopa_2027", llfr_weights=weights, volatility_adjustment=0.002
    )
    assert rates_at(curve.basic(), 1, 10, 20, 60).round(5).tolist() == [0.02076, 0.02863, 0.03209, 0.03266]
    years = np.array([7.0, 20, 60])
    exposures = [7, 20, 20 + 0.33 * -np.expm1(-0.11 * 40) / 0.11]
    assert curve.basic().log_prices(years) - curve.log_prices(years) == pytest.approx(
        np.log(1.002) * np.array(exposures)
    )
