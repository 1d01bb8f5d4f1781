"""Holdings from lists and from users' files: what is read, what is refused, and what is warned of."""

import re

import numpy as np
import pytest

import nestedscr
from nestedscr.business.assets.portfolio import Portfolio
from nestedscr.business.reconciling import holdings_summaries, holdings_warnings
from nestedscr.market.market import Market
from nestedscr.parameters import valued_on
from tests.book_cases import joined
from tests.fund_cases import MARKET, bond, published_funds, today_of
from tests.running import invoke, write, write_config

CASH = {"kind": "cash", "market_value": 5}
BOND = bond(100, 0.03, 5, 102, 100)
LEDGER = """\
Line;Type;Rating;Devise;Units;Par;Taux (%);Fin;Valeur;Comptable
OAT;Etat;AA;EUR;10;100,0;3,00;25/04/2031;1 020,50;1 000,00
Corp;Entreprise;BBB;USD;4;50,0;4,25;15/03/2026;201,00;199,00
Tracker;Actions;;EUR;1;;;;300,00;250,00
Banque;Monétaire;A;EUR;1;;;;-20,00;-20,00
"""
COLUMNS = {
    "id": "Line",
    "kind": {
        "column": "Type",
        "codes": {"Etat": "bond", "Entreprise": "bond", "Actions": "index", "Monetaire": "cash"},
    },
    "risk": {
        "column": "Type",
        "codes": {"Etat": None, "Entreprise": "corporate", "Actions": "equity", "Monetaire": None},
    },
    "currency": "Devise",
    "count": "Units",
    "nominal": "Par",
    "coupon": {"column": "Taux (%)", "unit": "percent"},
    "maturity": "Fin",
    "market_value": {"column": "Valeur", "total": True},
    "book_value": {"column": "Comptable", "total": True},
}


def holdings_of(holdings, day="2025-12-31", market=MARKET, **keys):
    with valued_on(day):
        model = joined(market, {"model": "non_profit", "assets": {"holdings": holdings, **keys}})
    return model.business.list_holdings(today_of(model))


def from_file(folder, text=LEDGER, **columns):
    return {"file": str(write(folder, text, "ledger.csv")), "columns": COLUMNS | columns}


def test_a_ledger_reads_as_the_same_holdings_in_a_list(tmp_path):
    listed = [
        bond(1000, 0.03, 5, 1020.5, 1000, id="OAT", rating="AA"),
        bond(200, 0.0425, 1, 201, 199, id="Corp", risk="corporate", rating="BBB", currency="usd"),
        {"id": "Tracker", "kind": "index", "risk": "equity", "market_value": 300, "book_value": 250},
        {"id": "Banque", "kind": "cash", "market_value": -20, "rating": "A"},
    ]
    assert holdings_of(from_file(tmp_path)) == holdings_of(listed)


def test_names_are_equal_however_they_were_typed(tmp_path):
    text = "issuer,currency,market value\nAlder Bank,usd,10\nAlder\u00a0 Bank,\uff35\uff33\uff24,25\n"
    found = holdings_of({"file": str(write(tmp_path, text, "cash.csv")), "columns": {"kind": "cash"}})
    assert {(holding.issuer, holding.currency) for holding in found} == {("Alder Bank", "USD")}


def test_a_list_can_mix_files_and_holdings(tmp_path):
    shares = {
        "file": str(write(tmp_path, "index,market value\nA,10\nB,25\n", "shares.csv")),
        "columns": {"kind": "index", "risk": "equity"},
    }
    found = holdings_of([from_file(tmp_path), CASH, shares])
    assert [holding.market_value for holding in found] == [5, 1020.5, 201, 300, -20, 10, 25]


@pytest.mark.parametrize(
    ("heading", "cells", "years"),
    [
        ("maturity", ["0.2", "2.5", "7.49"], [1, 3, 7]),
        ("maturity (months)", ["2", "30", "89"], [1, 3, 7]),
        ("maturity (days)", ["60", "12000", "30000"], [1, 33, 82]),
        ("maturity", ["2026-01-15", "2028-07-15", "2033-06-01"], [1, 3, 7]),
        ("maturity", ["46037", "46949", "48731"], [1, 3, 7]),
    ],
)
def test_maturities_are_rounded_to_whole_years_and_at_least_one(tmp_path, heading, cells, years):
    text = "\n".join(
        [f"nominal,{heading}", *(f"{100 + 7 * row**2},{cell}" for row, cell in enumerate(cells))]
    )
    section = {
        "file": str(write(tmp_path, text, "bonds.csv")),
        "columns": {"kind": "bond", "coupon": 0.02, "spread": 0},
    }
    assert [holding.years for holding in holdings_of(section)] == years


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "BBB",
            "CCC",
            "ledger.csv, column C ('Rating'), row 3: unknown rating 'CCC'; the `scales` of 'corporate'",
        ),
        ("BBB", "", "column C ('Rating'), row 3: it is missing"),
        ("USD", "GBP", "column D ('Devise'), row 3: the market has no currency risk 'GBP'; it has 'usd'"),
        ("15/03/2026", "31/12/2025", "column H ('Fin'): row 3 has '31/12/2025'; the bond has matured"),
        ("15/03/2026", "", "column H ('Fin'): row 3 is empty; it is missing"),
        ("15/03/2026", "perpetual", "column H ('Fin'): row 3 has 'perpetual'; expected a date"),
        ("4,25", "425", "column G ('Taux (%)'): row 3 has '425'; expected a rate"),
        ("4,25", "", "column G ('Taux (%)'): row 3 is empty; it is missing: a bond needs it"),
        ("300,00", "-300,00", "column I ('Valeur'): row 4 has '-300,00'; only cash can be negative"),
        ("250,00", "", "column J ('Comptable'): row 4 is empty; every row needs a value"),
        ("USD", "#N/A", "column D ('Devise'): row 3 has '#N/A'; a formula has failed there"),
        ("Entreprise", "", "column B ('Type'): row 3 is empty; if such rows have no risk, say so"),
        ("Actions", "Swap", "column B ('Type'): row 4 has 'Swap'; unknown code"),
        ("Etat;", "Actions;", "column H ('Fin'): row 2 has '25/04/2031'; only a bond has one"),
        ("USD;4", "USD;0", "column E ('Units'): row 3 has '0'; it is 0, but the row's `market_value` is not"),
    ],
)
def test_a_faulty_holding_is_named_by_row_and_column(tmp_path, old, new, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        holdings_of(from_file(tmp_path, LEDGER.replace(old, new)))


@pytest.mark.parametrize(
    ("holdings", "keys", "words"),
    [
        ([BOND], {"target": {"bonds": 0.7, "cash": 0.2}}, "add up to 90%, not 100%: bonds 70%, cash 20%"),
        ([BOND], {"target": {"bond": 0.8, "cash": 0.2}}, "the market has no index risk 'bond'"),
        ([BOND], {"income": {"equity": 0.02}}, "the portfolio has no index 'equity'"),
        ([BOND], {"new_bonds": {"risk": "corporate", "rating": "B"}}, "unknown rating 'B'"),
        ([BOND], {"new_bonds": {"rating": "A"}}, "a rating needs the market's credit `risk`"),
        ([BOND], {"home_currency": "usd"}, "say which currency is yours"),
        ([BOND, CASH | {"market_value": -200}], {}, "today's shares mean nothing"),
        ([CASH, BOND | {"maturity": 0}], {}, "holding 2 in the list, `maturity`: the bond has matured"),
        ([BOND | {"maturity": 2031}], {}, "expected the years left, at most 150, or a date"),
        ([BOND | {"maturity": "2031-04-25"}], {"day": None}, "a date needs the config's `valuation_date`"),
        ([BOND | {"market_value": None}], {}, "give it, or the bond's `spread`"),
        ([BOND | {"risk": "equity"}], {}, "the market has no credit risk 'equity'"),
        ([BOND | {"class": "property"}], {}, "for `kind: bond`, expected one of government"),
        ([CASH | {"kind": "index"}], {}, "name the index that it follows"),
    ],
)
def test_a_portfolio_that_cannot_be_meant_is_refused(holdings, keys, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        holdings_of(holdings, **keys)


def test_a_fault_that_only_the_market_shows_has_its_line_in_the_config(tmp_path):
    fund = {"model": "non_profit", "assets": {"holdings": from_file(tmp_path, LEDGER.replace("BBB", "CCC"))}}
    business = {"model": "company", "funds": {"own": fund}}
    done = invoke(
        "validate",
        write_config(tmp_path, {"valuation_date": "2025-12-31", "market": MARKET, "business": business}),
    )
    assert done.exit_code == 2
    assert "business.funds.own.assets.holdings: ledger.csv, column C" in " ".join(done.output.split())


def warnings_of(holdings, **keys):
    with valued_on("2025-12-31"):
        business = joined(MARKET, {"model": "non_profit", "assets": {"holdings": holdings, **keys}}).business
    return {caution.code: caution for caution in holdings_warnings(business, Market.model_validate(MARKET))}


def test_a_wrong_unit_is_warned_of_by_row_and_column(tmp_path):
    assert warnings_of(from_file(tmp_path)) == {}
    per_line = warnings_of(from_file(tmp_path, market_value="Valeur", book_value="Comptable"))
    assert (
        "column I ('Valeur'), rows 2, 3: the market value is 3.988 to 10.07 times" in per_line["bond_scale"]
    )
    in_thousands = warnings_of(from_file(tmp_path, LEDGER.replace("250,00", "0,25")))
    assert (
        "column J ('Comptable'), row 4: the book value is 0.0008333 times" in in_thousands["book_value_unit"]
    )


def test_keys_that_were_probably_forgotten_are_warned_of(tmp_path):
    section = from_file(tmp_path)
    del section["columns"]["book_value"], section["columns"]["currency"]
    with valued_on("2025-12-31"):
        doubts = Portfolio.model_validate({"holdings": section}).warnings(
            today_of(joined(MARKET, {"model": "non_profit", "assets": {"holdings": [CASH]}}))
        )
    assert [re.search(r"looks like `(\w+)`", doubt)[1] for doubt in doubts] == ["book_value", "currency"]
    assert list(warnings_of([BOND | {"rating": "AA"}, BOND | {"rating": "BBB"}])) == ["rating_without_risk"]
    assert list(warnings_of([BOND, CASH], target={"cash": 1})) == ["holding_without_target"]


def test_a_column_with_one_of_our_names_can_be_left_unread(tmp_path):
    file = str(write(tmp_path, "kind,class,market value\ncash,Liquid,10\ncash,Liquid,25\n", "cash.csv"))
    with pytest.raises(ValueError, match="column B"):
        holdings_of({"file": file})
    assert len(holdings_of({"file": file, "columns": {"class": None}})) == 2


AT_3_PERCENT = MARKET | {"rates": {"model": "flat", "rate": float(np.log(1.03))}, "correlations": {}}
PUBLISHED_BONDS = {
    "koffi": (
        "market 772,398,398.12, book 851,200,000.00, nominal 851,200,000.00",
        788501042.56,
        {"OBL001": 15865423.43, "OBL033": 19257385.56},
    ),
    "simbel": (
        "market 1,373,487.55, book 1,162,343.43, nominal 1,021,498.91",
        975329.58,
        {"1": 143173.97, "3": 185174.79},
    ),
    "lifelib": ("nominal 496,854,000.00", 553088286.00, {"1": 285921.60, "7": 613689.32}),
}


@pytest.mark.parametrize("name", PUBLISHED_BONDS)
def test_published_portfolios_give_their_totals_and_an_scr(shared, tmp_path, name):
    config = published_funds(shared)[name]
    totals, all_at_3_percent, singles = PUBLISHED_BONDS[name]
    with valued_on(config.get("valuation_date")):
        model = joined(AT_3_PERCENT, config["business"])
    assert (
        totals in holdings_summaries(model.business, Market.model_validate(AT_3_PERCENT))["assets"]["Bonds"]
    )
    prices = {
        each.id: each.nominal * (each.coupon * (1 - 1.03**-each.years) / 0.03 + 1.03**-each.years)
        for each in model.business.list_holdings(today_of(model))
        if each.kind == "bond"
    }
    assert sum(prices.values()) == pytest.approx(all_at_3_percent, abs=0.01)
    assert {key: prices[key] for key in singles} == pytest.approx(singles, abs=0.01)
    nested = {"method": "nested", "outer": 1000, "inner": 2, "time_zero": 200}
    run = nestedscr.run(
        {"seed": 1, "estimators": [nested], "allocation": False} | config, tmp_path, workers=1
    )
    assert 0 < run.rows[0]["scr"] < model.assets / 2


@pytest.mark.parametrize("adjustment", [False, 0.002])
def test_a_spread_over_a_curve_with_a_volatility_adjustment_is_warned_of(adjustment):
    curve = {"rates": {1: 0.03, 20: 0.03, 90: 0.03}, "volatility_adjustment": adjustment}
    market = MARKET | {"rates": MARKET["rates"] | {"curve": curve}}
    zero = {"kind": "bond", "nominal": 100, "coupon": 0, "maturity": 10, "spread": 0.01}
    business = joined(market, {"model": "non_profit", "assets": {"holdings": [BOND, zero]}}).business
    found = {each.code: each for each in holdings_warnings(business, Market.model_validate(market))}
    assert list(found) == (["spread_over_adjustment"] if adjustment else [])
    if adjustment:
        assert "holding 2 in the list" in found["spread_over_adjustment"]
        assert f"by about {(1.04 / 1.042) ** 10 - 1:+.1%}" in found["spread_over_adjustment"]


def test_files_of_holdings_are_numbered_among_themselves(tmp_path):
    file = {"file": write(tmp_path, "kind,market_value\ncash,1\ncash,2\n", "cash.csv")}
    business = joined(MARKET, {"model": "non_profit", "assets": {"holdings": [CASH, file, file]}}).business
    labels = holdings_summaries(business, Market.model_validate(MARKET))["assets"]
    assert [label for label in labels if "file" in label] == ["Holding file (1)", "Holding file (2)"]
