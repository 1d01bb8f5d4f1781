"""Stressed curves against EIOPA's shocked sheets and the worked example of the 2027 rules."""

import numpy as np
import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from nestedscr.capital.curves import RateStress, StressedCurve, TodaysCurve, spot_rates
from nestedscr.capital.rules import published
from nestedscr.market.market import Market
from nestedscr.parameters import valued_on
from tests.cases import black_scholes

ROUNDING = 0.5e-5 + 1e-12
LIQUID = [*range(1, 14), 15, 20, 25, 30, 40, 50]
PERCENT = [
    *(2.176, 2.2621, 2.3795, 2.48, 2.569, 2.651, 2.732, 2.8, 2.8631, 2.927),
    *(2.979, 3.027, 3.0779, 3.143, 3.233, 3.25, 3.2431, 3.206, 3.131),
]
EXAMPLE = {
    "rates": {years: rate / 100 for years, rate in zip(LIQUID, PERCENT, strict=True)},
    "credit_risk_adjustment": 0.001,
    "extrapolation": "eiopa_2027",
    "ufr": 0.033,
    "llfr_weights": {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03},
}
WORKED = {
    None: [0.02076, 0.02827, 0.03133, 0.03138, 0.03176, 0.03204, 0.03235, 0.03261, 0.03274],
    "up": [0.05482, 0.04725, 0.04796, 0.04761, 0.04476, 0.04251, 0.03993, 0.03776, 0.03667],
    "down": [-0.00288, 0.01086, 0.01067, 0.01069, 0.01325, 0.01670, 0.02129, 0.02534, 0.02739],
}


def rates(curve, rule_set, direction, years):
    model = {"model": "hull_white", "speed": 0.05, "volatility": 0.01, "curve": curve}
    today = TodaysCurve.of(Market.model_validate({"rates": model, "equity": black_scholes(0.05, 0.2)}))
    prices = today.log_prices
    if direction:
        prices = StressedCurve(today, RateStress.of(published(rule_set), direction))
    years = np.array(years, dtype=float)
    return spot_rates(prices(years), years)


def level(rate):
    return {"rates": {1: rate, 150: rate}}


@pytest.mark.parametrize("year", [2020, 2022])
@pytest.mark.parametrize("adjusted", [False, True])
def test_2016_curves_equal_the_shocked_sheets(shared, year, adjusted):
    file = shared / f"data/curves/EIOPA_RFR_{year}1231_Term_Structures.xlsx"
    curve = {"file": file, "region": "Euro", "volatility_adjustment": adjusted}
    workbook = CalamineWorkbook.from_path(str(file))
    for direction in ("up", "down"):
        sheet = workbook.get_sheet_by_name(
            f"Spot_{'WITH' if adjusted else 'NO'}_VA_shock_{direction.upper()}"
        )
        rows = sheet.to_python(skip_empty_area=False)
        shocked = [row[rows[1].index("Euro")] for row in rows[10:160]]
        assert rates(curve, 2016, direction, range(1, 151)) == approx(shocked, abs=ROUNDING)


@pytest.mark.parametrize("direction", WORKED)
def test_the_2027_worked_example(direction):
    found = rates(EXAMPLE, 2027, direction, [1, 10, 20, 21, 30, 40, 60, 100, 150])
    assert found == approx(WORKED[direction], abs=1e-12 if direction else ROUNDING)


@pytest.mark.parametrize(
    ("rate", "direction", "expected"),
    [
        (0.05, "up", [0.085, 0.085, 0.071, 0.0615, 0.06]),
        (0.05, "down", [0.0125, 0.0125, 0.0345, 0.03775, 0.04]),
        (0.01, "up", [0.02] * 5),
        (-0.02, "up", [-0.006, -0.006, -0.01, -0.01, -0.01]),
        (-0.02, "down", [-0.02] * 5),
    ],
)
def test_2016_stresses_of_level_curves(rate, direction, expected):
    assert rates(level(rate), 2016, direction, [0.5, 1, 10, 55, 120]) == approx(expected)


def test_2027_stresses_of_curves_with_no_ultimate_forward_rate():
    assert rates(level(0.04), 2027, "up", [55, 100]) == approx([0.052, 0.048])
    assert rates(level(0.04), 2027, "down", [70, 100]) == approx([0.023, 0.032])


def test_the_2027_floor_stops_a_fall_and_lifts_a_rate_that_is_below_it():
    for rate in (-0.0085, -0.015):
        assert rates(level(rate), 2027, "down", [1, 20]) == approx([-0.0125, -0.00893])


@pytest.mark.parametrize(
    ("direction", "as_zero_rates", "as_swaps"),
    [
        (None, [2.423, 3.484, 3.369], 3.560),
        ("up", [5.841, 5.153, 4.128], 5.248),
        ("down", [0.051, 1.410, 2.262], 1.448),
    ],
)
def test_the_2027_volatility_adjustment_is_added_after_the_stress(direction, as_zero_rates, as_swaps):
    adjusted = EXAMPLE | {"volatility_adjustment": 0.0034}
    assert 100 * rates(adjusted, 2027, direction, [1, 20, 60]) == approx(as_zero_rates, abs=100 * ROUNDING)
    assert 100 * rates(adjusted | {"holds": "par_rates"}, 2027, direction, [20]) == approx(
        [as_swaps], abs=100 * ROUNDING
    )


def test_on_a_yearly_table_the_euro_s_last_liquid_forward_starts_at_15_years():
    years = range(1, 21)
    yearly = {"rates": dict(zip(years, rates(EXAMPLE, 2027, None, years), strict=True)), "ufr": 0.033}
    yearly["extrapolation"] = "eiopa_2027"
    assert rates(yearly, 2027, "up", [30]) == approx([0.04571])
    assert rates(yearly | {"previous_liquid_point": 19}, 2027, "up", [30]) == approx([0.04452])


@pytest.mark.parametrize(
    ("keys", "year", "alpha"),
    [
        ({"currency": "SEK"}, 2027, 0.4),
        ({"phase_in": True}, 2027, 0.2),
        ({"phase_in": True}, 2029, 0.164),
        ({"phase_in": True}, 2040, 0.11),
        ({"phase_in": True, "currency": "sek"}, 2028, 0.64),
    ],
)
def test_the_krona_and_the_phase_in_set_the_speed(keys, year, alpha):
    for direction in (None, "up"):
        with valued_on(f"{year}-12-31"):
            found = rates(EXAMPLE | keys, 2027, direction, [30, 60])
        assert found == approx(rates(EXAMPLE | {"alpha": alpha}, 2027, direction, [30, 60]))
