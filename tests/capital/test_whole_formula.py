"""A small company, from its holdings and policies to the MCR and the templates."""

import io
import json
import math
from functools import cache

import pytest
from openpyxl import load_workbook
from pytest import approx

import nestedscr
from nestedscr.capital.position import SimulatedScr
from nestedscr.capital.tables import working_tables
from nestedscr.capital.templates.cells import template_cells
from nestedscr.capital.templates.workbook import workbook_bytes
from tests.book_cases import MAKEHAM
from tests.capital_cases import MARKET, MIXED_BOOK, assessed, charges, fixed_fund, fixed_provision
from tests.running import PUT, write

CURVE = {"rates": {1: 0.02, 10: 0.025, 30: 0.03}}
RATES = {"model": "hull_white", "speed": 0.05, "volatility": 0.005, "curve": CURVE}
CREDIT = {
    "model": "credit",
    "initial": 0.008,
    "speed": 0.2,
    "mean": 0.01,
    "volatility": 0.05,
    "scales": {"A": 1},
}
RISKS = {
    "property": {"model": "black_scholes", "risk_premium": 0.02, "volatility": 0.1},
    "corporate": CREDIT,
    "usd": {"model": "currency", "lognormal": 0.1},
}
BOND = {"kind": "bond", "nominal": 100, "coupon": 0.03, "maturity": 1, "market_value": 100, "rating": "A"}
HOLDINGS = [
    BOND | {"risk": "corporate", "issuer": "=Maker"},
    BOND | {"class": "corporate", "rating": "BBB+", "maturity": 1},
    BOND | {"maturity": 5, "market_value": 500, "nominal": 500},
    {"kind": "index", "risk": "equity", "market_value": 60, "currency": "usd"},
    {"kind": "index", "risk": "property", "market_value": 40},
    {"kind": "cash", "market_value": 100, "issuer": "Bank", "rating": "BB"},
]
TERM = {
    "kind": "term_assurance",
    "age": 50,
    "term": 4,
    "count": 100,
    "amount": 100,
    "premium": 2,
    "lapse_rate": 0.05,
}
ANNUITY = {"kind": "annuity", "age": 70, "term": 4, "count": 100, "amount": 1}
SAVINGS = {
    "model": "with_profits",
    "term": 4,
    "profit_share": 0.9,
    "mortality": MAKEHAM,
    "lapses": {"base": 0.05},
    "assets": {
        "holdings": [HOLDINGS[2], {"kind": "index", "risk": "equity", "market_value": 80, "book_value": 50}]
    },
    "policies": [{"age": 60, "account": 500, "guarantee": 0.005}],
}
LINKED = MIXED_BOOK | {"cash": 10, "policies": [{"age": 60, "term": 3, "premium": 200, "death_level": 1}]}
FIXED = fixed_fund([TERM, ANNUITY], HOLDINGS, policy_expenses=0.05)
ACCOUNTS = {
    "balance_sheet": {
        "reinsurance": [{"name": "Re", "rating": "AA", "recoverables": 12}],
        "receivables": 20,
        "overdue_receivables": 2,
        "intangible_assets": 5,
        "other_liabilities": 500,
    },
    "own_funds": {
        "restricted_tier_1": 60,
        "tier_2": 140,
        "tier_3": 9,
        "share_capital": 50,
        "foreseeable_dividends": 7,
    },
    "tax": {"rate": 0.25, "assets": 6, "recoverable": 11},
    "charges": {"health": 10, "disability": 3},
    "mcr_absolute_floor": 4,
}
SIMULATED = SimulatedScr("any", 50.0, 0.5)


def market(**risks):
    return MARKET | {"rates": RATES, "risks": RISKS | risks}


@cache
def company():
    adjusted = market() | {"rates": RATES | {"curve": CURVE | {"volatility_adjustment": 0.002}}}
    business = {"model": "company", "funds": {"savings": SAVINGS, "fixed": FIXED, "linked": LINKED}}
    return assessed(adjusted, business, rules=[2016, 2027], max_paths=256, **ACCOUNTS)


def test_each_market_charge_comes_from_the_holdings():
    found = charges(market(), fixed_fund([], HOLDINGS), max_paths=128)
    expected = {"equity": 0.39 * 60, "property": 10, "spread": 1.4 + 2.5, "currency": 15, "default": 54.4426}
    expected["concentration"] = 0.21 * (100 - 0.03 * 800)
    for name, charge in expected.items():
        assert (found[name]["charge"], found[name]["gross"]) == approx((charge, charge), abs=1e-4), name
    assert found["currency.usd.up"]["loss"] == approx(-15)


def test_the_internal_model_takes_from_the_formula_just_what_it_does_not_simulate():
    risks = {
        "deaths": {"model": "mortality_level", "lognormal": 0.05, "funds": ["first"]},
        "exits": {"model": "mass_lapse", "normal": 0.05},
        "operational": {"model": "loss", "normal": 1},
        "unused": {"model": "currency", "lognormal": 0.1},
    }
    business = {"model": "company", "funds": {"first": FIXED, "second": fixed_fund([TERM])}}
    standard, internal = assessed(market(**risks), business, simulated=SIMULATED, max_paths=128).records()
    found, whole = internal["charges"], standard["charges"]
    for name in ("interest", "equity", "property", "currency", "lapse_mass", "operational"):
        assert (found[name]["status"], found[name]["charge"]) == ("simulated", None), name
    for name in ("expense", "catastrophe", "lapse_up", "concentration", "default"):
        assert found[name]["charge"] == whole[name]["charge"] > 0, name
    assert found["spread"]["charge"] == approx(2.5, abs=3.5 * found["spread"]["standard_error"])
    error = found["mortality"]["standard_error"] + whole["mortality"]["standard_error"] / 2
    assert found["mortality"]["charge"] == approx(whole["mortality"]["charge"] / 2, abs=3.5 * error)
    assert error < 0.01 * found["mortality"]["charge"]
    assert "unused" not in internal["simulated_risks"] and internal["risk_margin"] == standard["risk_margin"]
    assert internal["scr"] == found["basic_scr"]["charge"] > found["simulated"]["charge"] == 50


def test_a_simulation_of_every_risk_is_the_whole_scr():
    models = ("mortality_level", "catastrophe", "lapse_level", "mass_lapse", "expense_level")
    risks = {model: {"model": model, "normal": 0.05} for model in models} | {
        "fraud": {"model": "loss", "normal": 1}
    }
    fund = fixed_fund([TERM], HOLDINGS[2:5], policy_expenses=0.05)
    section = {"simulated": SIMULATED, "max_paths": 128}
    unplaced = assessed(market(**risks), fund, **section)
    assert "unplaced_loss" in [warning.code for warning in unplaced.warnings]
    internal = unplaced.records()[1]
    assert internal["scr"] - internal["charges"]["operational"]["charge"] == approx(50) != internal["scr"]
    assert assessed(market(**risks), fund, replaces={"fraud": ["operational"]}, **section).records()[1][
        "scr"
    ] == approx(50)


@pytest.mark.parametrize(("holdings", "status"), [(HOLDINGS[2:3], "typed_in"), (HOLDINGS[3:4], "simulated")])
def test_a_typed_charge_is_replaced_only_if_its_risk_is_simulated(holdings, status):
    fund = fixed_fund(
        [], [each | {"class": "property"} if each["kind"] == "index" else each for each in holdings]
    )
    section = {"charges": {"property": 7}, "simulated": SIMULATED, "max_paths": 128}
    assert assessed(market(), fund, **section).records()[1]["charges"]["property"]["status"] == status


def test_rates_that_cannot_move_leave_interest_risk_to_the_formula():
    standard, internal = assessed(MARKET, fixed_fund([ANNUITY]), simulated=SIMULATED, max_paths=128).records()
    interest = standard["charges"]["interest"]["charge"]
    assert internal["charges"]["market"]["charge"] == approx(math.sqrt(50**2 + 50 * interest + interest**2))
    assert interest > 1


def test_a_mass_lapse_takes_more_of_group_pensions_and_each_policy_s_worst_exit():
    endowment = TERM | {"kind": "endowment", "premium": 20, "surrender_value": 30, "paid_up_amount": 70}
    assessment = assessed(
        MARKET, fixed_fund([TERM, TERM | {"group_pension": True}, endowment]), max_paths=128
    )
    stopped = fixed_provision(endowment | {"amount": 70, "premium": 0})[0] - fixed_provision(endowment)[0]
    assert stopped > 30 - fixed_provision(endowment)[0] > -40
    expected = 100 * (0.4 * stopped - (0.4 + 0.7) * fixed_provision(TERM)[0])
    assert assessment.records()[0]["charges"]["lapse_mass"]["charge"] == approx(expected)
    rows = working_tables(assessment)["policies"].to_pylist()
    assert [row["paid_up"] for row in rows if row["stress"] == "lapse_mass"] == [False, False, True]


def test_capital_at_risk_is_what_deaths_would_cost_above_the_provisions():
    [position] = assessed(MARKET, fixed_fund([TERM, ANNUITY]), max_paths=128).records()
    assert position["capital_at_risk"] == approx(100 * (100 - fixed_provision(TERM)[0]), rel=0.005)


def test_the_volatility_adjustment_lowers_provisions_but_not_the_risk_margin():
    fund, section = fixed_fund([ANNUITY], HOLDINGS[2:3]), {"rules": [2016, 2027], "max_paths": 1024}
    basic, own = assessed(MARKET | {"rates": RATES}, fund, risk_corrected_spread=0.006, **section).records()
    assert (basic["volatility_adjustment"], own["volatility_adjustment"]) == approx((0, 0.0051))
    without = own["without_volatility_adjustment"]
    assert without["best_estimate"] == basic["best_estimate"] > 1.01 * own["best_estimate"]
    assert (without["risk_margin"], own["assets"]) == approx((own["risk_margin"], 500))
    short = fixed_fund([ANNUITY], [HOLDINGS[2] | {"maturity": 1}])
    _, own = assessed(MARKET | {"rates": RATES}, short, risk_corrected_spread=0.006, **section).records()
    ratio = (
        500
        * (1 - 1.02 / 1.0251)
        / (
            basic["best_estimate"]
            - assessed(
                MARKET | {"rates": RATES | {"curve": CURVE | {"volatility_adjustment": 0.0051}}},
                short,
                max_paths=1024,
            ).records()[0]["best_estimate"]
        )
    )
    assert own["volatility_adjustment"] == approx(ratio * 0.0051, abs=0.51e-4) and ratio < 0.8


SUMS = {
    ("S.02.01", 10): {70: (80, 100, 130), 100: (110, 120), 130: (140, 150), 650: (670, 680), 690: (710, 720)}
    | {500: (30, 40, 70, 220, 270, 360, 410), 900: (600, 690, 780, 850, 880), 1000: (500, -900)},
    ("S.12.01", 150): {90: (30, -80), 200: (30, 100), 30: (230, 260, -270)},
    ("S.22.01", 60): {50: (60, 70, 80)},
    ("S.23.01", 10): {290: (10, 130, 140, 160)},
    ("S.23.01", 60): {760: (700, -710, -720, -730)},
    **{("S.25.01", column): {100: (10, 20, 30, 40, 60, 70)} for column in (30, 40)},
    **{
        ("S.26.01", column): {800: (100, 200, 300, 400, 500, 600, 700), 600: (610, 620)}
        for column in (60, 80)
    },
    **{("S.26.03", column): {900: (100, 200, 300, 400, 500, 700, 800)} for column in (60, 80)},
}
SAME = {
    "scr": [("S.22.01", 90, 10), ("S.23.01", 580, 10), ("S.25.01", 220, 100), ("S.28.01", 310, 70)],
    "mcr": [("S.22.01", 110, 10), ("S.23.01", 600, 10), ("S.28.01", 400, 70)],
    "own_funds": [("S.22.01", 50, 10), ("S.23.01", 540, 10)],
    "basic_own_funds": [("S.22.01", 20, 10), ("S.23.01", 290, 10)],
    "excess_of_assets": [("S.02.01", 1000, 10), ("S.23.01", 700, 60)],
    "discretionary_benefits": [("S.12.01", 250, 20), ("S.25.01", 460, 100), ("S.28.01", 220, 50)],
    "best_estimate": [("S.12.01", 30, 150), ("S.26.01", 110, 30)],
    "risk_margin": [("S.12.01", 100, 150)],
    "solvency_ratio": [("S.23.01", 620, 10)],
    "mcr_ratio": [("S.23.01", 640, 10)],
}


@pytest.mark.parametrize("at", [0, 1])
def test_the_templates_add_up_and_equal_the_run_s_figures(at):
    record, (position,) = company().records()[at], list(company().positions.values())[at]
    cells = template_cells(position)
    value = {(cell.template, int(cell.row[1:]), int(cell.column[1:])): cell.value for cell in cells}
    for (template, column), sums in SUMS.items():
        for row, parts in sums.items():
            added = sum(math.copysign(1, part) * value[template, abs(part), column] for part in parts)
            assert value[template, row, column] == approx(added), (template, row, column)
    for name, places in SAME.items():
        assert [value[place] for place in places] == approx([record[name]] * len(places)), name
    after_basic = sum(value["S.25.01", row, 100] for row in (130, 140, 150))
    assert value["S.25.01", 100, 40] + after_basic == approx(record["scr"])
    assert value["S.25.01", 10, 30] == value["S.26.01", 800, 60] < value["S.26.01", 800, 80]
    assert value["S.25.01", 30, 40] == value["S.26.03", 900, 80]
    assert value["S.02.01", 600, 10] + value["S.02.01", 690, 10] == approx(value["S.22.01", 10, 10])
    assert value["S.12.01", 340, 150] == approx(value["S.22.01", 10, 60]) and value["S.22.01", 10, 70] > 0
    for row, column in ((230, 50), (240, 70)):
        assert value["S.28.01", row, 50] == approx(max(value["S.12.01", 90, column], 0))
    for template, row in (("S.26.01", 210), ("S.26.01", 410), ("S.26.01", 620), ("S.26.03", 430)):
        before, assets = value[template, row, 20] - value[template, row, 30], value[template, row, 40]
        for liabilities, charge in ((50, 60), (70, 80)):
            assert before - assets + value[template, row, liabilities] == approx(value[template, row, charge])
    assert value["S.25.01", 50, 30] is None
    assert all((cell.value is None) == bool(cell.why_empty) for cell in cells)
    assert record["adjustment_tax"] == 11 and record["own_funds"] < record["basic_own_funds"]


def test_the_surrender_value_is_what_those_who_can_leave_would_get_today():
    endowment = {"kind": "endowment", "age": 50, "term": 4, "count": 10, "amount": 9, "surrender_value": 7}
    funds = {
        "savings": SAVINGS | {"surrender_charge": 0.02},
        "fixed": fixed_fund([endowment | {"lapse_rate": 0.05}, endowment, TERM, ANNUITY]),
        "annuities": fixed_fund([ANNUITY]),
        "linked": LINKED | {"surrender_charges": [0.03]},
    }
    (position,) = assessed(MARKET, {"model": "company", "funds": funds}, max_paths=128).positions[2016]
    cells = [cell for cell in template_cells(position) if (cell.template, cell.row) == ("S.12.01", "R0300")]
    assert [cell.value for cell in cells] == approx([490, 194, 70, 754])


def test_operational_risk_leaves_out_the_unit_linked_fund():
    record = company().records()[0]
    assert record["charges"]["operational"]["charge"] == approx(0.04 * 200 + 0.25 * 0.004 * 200)
    business = {"model": "company", "funds": {"fixed": fixed_fund([ANNUITY]), "linked": LINKED}}
    [record] = assessed(MARKET, business, max_paths=128).records()
    on_provisions = 0.0045 * 100 * fixed_provision(ANNUITY)[0]
    assert record["charges"]["operational"]["charge"] == approx(on_provisions + 0.2)


def test_the_workbook_holds_the_cells_and_keeps_text_as_text():
    cells = template_cells(company().positions[2027][0])
    facts = {"Run": '=HYPERLINK("x")\a'}
    book = load_workbook(io.BytesIO(saved := workbook_bytes(cells, facts)))
    assert (book["About"]["B2"].value, book["About"]["B2"].data_type) == ('=HYPERLINK("x") ', "s")
    for cell in cells:
        _, _, columns, *rows = book[cell.template].values
        found = next(row for row in rows if row[1] == cell.row)[columns.index(cell.column)]
        assert found == (None if cell.value is None else approx(cell.value))
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage for sheet in book)
    assert book["Empty cells"].max_row - 1 == sum(cell.value is None for cell in cells)
    assert saved == workbook_bytes(cells, facts)


@pytest.mark.parametrize(
    ("labels", "floor"), [("unit: thousands", 4000), ("currency: GBP\nunit: millions", None), ("", None)]
)
def test_the_absolute_floor_is_in_the_config_s_unit(tmp_path, labels, floor):
    config = write(tmp_path, PUT + f"capital: {{rules: 2016, max_paths: 128}}\nreport: false\n{labels}\n")
    stored = nestedscr.run(config, tmp_path, workers=1)
    position = json.loads((stored.folder / "capital.json").read_text())["positions"][0]
    assert position["mcr"] == approx(floor or 0.25 * position["scr"])
    [cell] = [
        row for row in stored.table("capital/templates").to_pylist() if row["row_label"] == "Absolute floor"
    ]
    assert cell["value"] == floor and stored.has("capital/templates.xlsx")


def codes_of(assessment):
    return {warning.code: warning for warning in assessment.warnings}


TREND = {"model": "mortality_trend", "normal": 0.003}


@pytest.mark.parametrize(
    ("policy", "risks", "replaces", "is_warned"),
    [
        (TERM, {}, {}, True),
        (ANNUITY, {}, {}, False),
        (TERM, {"level": {"model": "mortality_level", "lognormal": 0.05}}, {}, False),
        (TERM, {}, {"trend": ["longevity"]}, False),
        (TERM, {}, {"trend": ["longevity", "mortality"]}, False),
    ],
)
def test_a_trend_that_alone_replaces_the_mortality_charge_is_warned_of(policy, risks, replaces, is_warned):
    fund = fixed_fund([policy], [{"kind": "cash", "market_value": 100, "class": "government"}])
    found = assessed(
        market(trend=TREND, **risks), fund, simulated=SIMULATED, max_paths=128, replaces=replaces
    )
    assert ("trend_replaces_mortality" in codes_of(found)) == is_warned


@pytest.mark.parametrize(("simulated", "share"), [(2.0, "20%"), (-1.0, "0%"), (6.0, None)])
def test_a_simulated_scr_far_under_the_charges_that_it_replaces_is_warned_of(simulated, share):
    # Property of 40 falls by a quarter. The typed charge for health is not among those replaced.
    fund, scr = fixed_fund([], HOLDINGS[4:5]), SimulatedScr("any", simulated, 0.1)
    found = codes_of(assessed(market(), fund, simulated=scr, max_paths=128, charges={"health": 30}))
    if share is None:
        assert "low_simulated_scr" not in found
    else:
        assert f"is {share} of the 10 that" in found["low_simulated_scr"]
        assert "property 10" in found["low_simulated_scr"]


@pytest.mark.parametrize(
    ("tax", "is_idle"),
    [({"rate": 0.25}, True), ({"liabilities": 1}, True), ({"rate": 0.25, "tax_base": 0}, False)],
)
def test_tax_that_absorbs_nothing_for_lack_of_a_key_is_warned_of(tax, is_idle):
    found = assessed(market(), fixed_fund([], HOLDINGS[4:5]), max_paths=128, tax=tax)
    assert ("idle_tax" in codes_of(found)) == is_idle == (found.records()[0]["adjustment_tax"] == 0)


def test_the_holdings_that_escape_concentration_for_lack_of_an_issuer_are_counted():
    # A corporate bond of 100, equity of 60 and 80, and property of 40. The others are named, or a state's.
    assert company().records()[0]["holdings_without_issuer"] == 100 + 60 + 40 + 80
