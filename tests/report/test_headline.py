"""A run leads with the figure that the company would publish, and says what, when and in what it is."""

import json
import math
import re

import pytest

import nestedscr
from nestedscr.report.words.capital import shown_charge
from tests.book_cases import SAVINGS, SAVINGS_MARKET
from tests.capital_cases import fixed_fund
from tests.pages import Read
from tests.reporting import reports
from tests.running import PUT, invoke, write

CAPITAL = {"rules": 2016, "max_paths": 1024, "charges": {"default": 20}}
SMALL = [{"method": "nested", "outer": 4000, "inner": 8, "time_zero": 4000}]


@pytest.fixture
def run(tmp_path):
    def run(config=None, **overrides):
        with reports():
            return nestedscr.run(config or write(tmp_path), tmp_path / "runs", overrides=overrides, workers=1)

    return run


def terminal(stored):
    return invoke("show", stored.folder).stdout


def page(stored):
    html = (stored.folder / "report.html").read_text(encoding="utf-8")
    return " ".join(Read(html[html.index("<body>") :]).text.split())


def internal(stored, rules=2016, point=0):
    positions = stored.figures("capital")["positions"]
    return next(p for p in positions if p["estimator"] and (p["rules"], p.get("point", 0)) == (rules, point))


def ratios(text):
    return [float(found) / 100 for found in re.findall(r"(?<![\d.])(\d+\.\d)%", text) if found != "99.5"]


def test_the_position_leads_and_the_ratio_of_the_simulated_risks_alone_is_nowhere(run):
    stored = run(capital=CAPITAL)
    position, row = internal(stored), stored.rows[0]
    assert row["solvency_ratio"] > position["solvency_ratio"] + 0.1
    for text in (terminal(stored), page(stored)):
        assert ratios(text)[0] == round(position["solvency_ratio"], 3)
        assert f"{row['solvency_ratio']:.1%}" not in text
        first_screen = text[:1000]
        assert "partial internal model, 2016 rules" in first_screen
        assert "counterparty default as typed in" in " ".join(first_screen.split())
        assert re.search("Not modelled:? property risk", first_screen)
    headline = json.loads(invoke("show", stored.folder, "--json").stdout)["headline"]
    assert (headline["scr"], headline["own_funds"]) == (position["scr"], position["own_funds"])
    listed = invoke("list", "--out", stored.folder.parents[1]).stdout.splitlines()[-1]
    assert float(re.search(r"nested +([\d.]+)", listed)[1]) == pytest.approx(position["scr"], abs=0.05)


def test_the_first_section_says_what_drives_the_position_and_leaves_the_method_for_later(run):
    stored = run(capital=CAPITAL, allocation={"paths": 50_000})
    first, _, rest = page(stored).partition("2 Capital and balance sheet")
    equity = stored.figures("allocation")["risks"]["equity"]
    share = equity["contribution"] / stored.rows[0]["scr"]
    assert f"What drives the simulated SCR Risk Share Move equity {share:.0%} -" in first
    table = re.search("The largest charges Risk Charge (.*) After any", first)[1]
    charges = {name.strip(): float(figure) for name, figure in re.findall(r"(\D+) ([\d.]+)", table)}
    assert list(charges.values()) == sorted(charges.values(), reverse=True)
    assert max(charges.values()) == pytest.approx(stored.rows[0]["scr"], abs=0.05)
    assert charges["Counterparty default"] == 20
    assert float(re.search(r"MCR ratio ([\d.]+)%", first)[1]) / 100 == pytest.approx(
        internal(stored)["mcr_ratio"], abs=0.005
    )
    assert f"All else adds {1 - round(share, 2):.0%}" in first
    assert "Computed by the method" in rest and "Computed by the method" not in first


def test_the_positions_interval_is_the_simulated_one_carried_through_the_formula(run):
    # Flat rates leave interest to the formula. Without that charge, the market module is the simulated SCR.
    stored = run(capital=CAPITAL | {"charges": {"default": 20, "interest_down": 0}}, report=False)
    position, row = internal(stored), stored.rows[0]
    operational = position["charges"]["operational"]["charge"]
    for ours, market in ((position["scr_low"], row["ci_low"]), (position["scr_high"], row["ci_high"])):
        assert ours == pytest.approx(math.sqrt(market**2 + 0.5 * 20 * market + 20**2) + operational, abs=1e-3)


def test_a_sweep_leads_with_the_position_at_each_point(run):
    stored = run(capital=CAPITAL, sweep={"grid": {"business.cash": [50, 80]}})
    expected = [round(internal(stored, point=point)["solvency_ratio"], 3) for point in (0, 1)]
    assert ratios(terminal(stored))[:2] == expected
    for text in (terminal(stored), page(stored)):
        assert not [row for row in stored.rows if f"{row['solvency_ratio']:.1%}" in text]


@pytest.mark.parametrize(("day", "rules"), [(None, 2016), ("2027-01-29", 2016), ("2027-01-30", 2027)])
def test_the_rules_in_force_at_the_valuation_date_lead(run, day, rules):
    stored = run(capital=CAPITAL | {"rules": [2016, 2027]}, valuation_date=day, report=False)
    assert f"Basis:        partial internal model, {rules} rules\n" in terminal(stored)
    assert day is None or f" {rules} " in invoke("list", "--out", stored.folder.parents[1]).stdout


def test_without_capital_the_first_screen_says_what_is_left_out_and_when_and_in_what(run):
    stored = run(valuation_date="2025-12-31", currency="EUR", unit=1000)
    for text in (terminal(stored), page(stored)):
        first_screen = " ".join(text[:1200].split())
        assert "Valued at 2025-12-31. Amounts in thousands of EUR." in first_screen
        assert re.search("Covers:? +equity by simulation Not modelled.*the risk margin", first_screen)


@pytest.mark.parametrize("capital", [None, {"rules": 2016, "max_paths": 256}])
def test_one_best_estimate_is_shown_and_its_parts_lead_to_it(run, capital):
    stored = run({"market": SAVINGS_MARKET, "business": SAVINGS, "estimators": SMALL}, capital=capital)
    expected = internal(stored)["best_estimate"] if capital else 171 - stored.rows[0]["own_funds"]
    text = terminal(stored)
    table = text[text.index("Best estimate") :].split("\n\n")[0].splitlines()[2:]
    *parts, total = (re.split(" {2,}", line)[1] for line in table)
    rounding = 10.0 ** -len(total.partition(".")[2])
    assert float(total) == pytest.approx(expected, abs=rounding)
    assert sum(map(float, parts)) == pytest.approx(expected, abs=0.003)
    shown = re.findall(r"Best estimate +([\d.]+)", text + page(stored))
    assert set(shown) == {total}


@pytest.mark.parametrize(("tax", "is_possible"), [(1e9, False), (30, False), (10, True)])
def test_tax_relief_that_no_tax_rate_gives_is_warned_of_and_keeps_no_limit(run, tax, is_possible):
    capital = CAPITAL | {"charges": {"default": 20, "tax_adjustment": tax}}
    stored = run(capital=capital, limits={"min_solvency_ratio": 0.5}, report=False)
    assert [breach for breach in stored.breaches if "tax adjustment" in breach] == stored.breaches
    assert (not stored.breaches) == is_possible
    assert any("tax adjustment" in warning for warning in stored.warnings) != is_possible
    assert "for deferred taxes as typed in" in " ".join(terminal(stored).split())


def test_max_scr_holds_for_the_positions_scr_too(run):
    stored = run(capital=CAPITAL, limits={"max_scr": 33}, report=False)
    assert stored.rows[0]["scr"] < 33 < internal(stored)["scr"]
    assert ["above max_scr" in breach for breach in stored.breaches] == [True]


def test_long_swept_sections_keep_labels_that_differ(run, tmp_path):
    equity = "{model: merton, drift: 5%, volatility: 30%, jump_share: 0.5, jump_intensity: "
    text = PUT + f"sweep: {{grid: {{market.equity: [{equity}61}}, {equity}72}}]}}}}"
    stored = run(write(tmp_path, text.replace("4001", "400")))
    for shown in (terminal(stored), page(stored).split("The resolved config")[0]):
        assert "jump_intensity: 61" in shown and "jump_intensity: 72" in shown


@pytest.mark.parametrize(
    ("gross", "absorbed"), [(130, 30), (130, 12), (90, 0)], ids=["usual", "few bonuses", "gross under net"]
)
def test_the_gross_and_the_net_column_each_add_up_to_the_scr(gross, absorbed):
    def row(net, gross):
        return {"charge": net, "gross": gross, "standard_error": 0.1, "gross_standard_error": 0.1}

    # As stored: the SCR rests on the gross basic SCR, with 5 for operational risk and 7 off for tax.
    scr = gross + 5 - absorbed - 7
    charges = {"scr": row(scr, gross + 5), "basic_scr": row(100, gross)}
    position = {"discretionary_benefits": 12, "charges": charges}
    charges["adjustment_provisions"] = row(absorbed, absorbed)
    for side in ("gross", "charge"):
        total, basic, less = (shown_charge(position, name)[side] for name in charges)
        assert total == basic + 5 - less - 7 == scr


def test_a_company_shows_a_tree_that_adds_up_and_only_the_flows_that_it_has(run):
    annuity = {"kind": "annuity", "age": 70, "term": 4, "amount": 1}
    shares = {"kind": "index", "risk": "equity", "market_value": 5}
    funds = {"euro_fund": SAVINGS, "fixed": fixed_fund([annuity], [shares])}
    config = {"market": SAVINGS_MARKET, "business": {"model": "company", "funds": funds}, "allocation": False}
    stored = run(config | {"estimators": SMALL}, capital={"rules": 2016, "max_paths": 128})
    text = terminal(stored)
    names = ("SCR", "Basic SCR", "Operational", "Less what bonuses absorb")
    tree = text[text.index("\nStandard formula") :]
    rows = [re.search(rf"{name} +([\d.]+) +([\d.]+)", tree).groups() for name in names]
    for scr, basic, operational, absorbed in zip(*([*map(float, row)] for row in rows), strict=True):
        assert scr == pytest.approx(basic + operational - absorbed, rel=0.01)
    assert float(rows[-1][0]) > 0.05 * scr
    assert "fixed.annuities" in text and "fixed.premiums" not in text and "euro_fund: deaths" in page(stored)
    assert "name no `issuer`, and bear no concentration charge" in text


@pytest.mark.parametrize("capital", [None, {"rules": 2016, "max_paths": 128}])
@pytest.mark.parametrize("held", ["equity", "property"])
def test_only_the_risks_that_the_business_depends_on_are_said_to_be_covered(run, capital, held):
    market = SAVINGS_MARKET | {"risks": {"property": SAVINGS_MARKET["equity"]}}
    annuity = {"kind": "annuity", "age": 70, "term": 3, "amount": 1}
    business = fixed_fund([annuity], [{"kind": "index", "risk": held, "market_value": 5}])
    config = {"market": market, "business": business, "estimators": SMALL, "allocation": False}
    stored = run(config, capital=capital, report=False)
    covered = re.search("Covers: +(.*) by simulation", terminal(stored))[1]
    assert set(covered.split(", ")) == {"rates", held}


def test_the_balance_sheet_leads_to_own_funds_through_debt_and_dividends(run):
    items = {"tier_2": 6, "foreseeable_dividends": 1.5, "own_shares": 0.5}
    stored = run(capital=CAPITAL | {"own_funds": items}, report=False)
    sheet = terminal(stored).partition("\nBalance sheet")[2]
    names = ("Excess of assets", "plus subordinated debt, less payouts", "Own funds")
    excess, added, own_funds = (float(re.search(rf"{name} +([\d.]+)", sheet)[1]) for name in names)
    assert added == 4 and excess + added == pytest.approx(own_funds, abs=0.1)


@pytest.mark.parametrize("currency", [None, "EUR"])
def test_amounts_that_are_taken_to_be_euros_are_said_to_be(run, currency):
    stored = run(capital=CAPITAL, unit="millions", currency=currency, report=False)
    assert ("takes the amounts to be in euros" in " ".join(terminal(stored).split())) == (currency is None)
