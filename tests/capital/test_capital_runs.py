"""The `capital` section as a user meets it: the config, the terminal and the run folder."""

import json

import pytest
from pytest import approx

import nestedscr
from nestedscr.capital.rules import Rules, articles, published
from nestedscr.capital.section import Capital
from tests.business.test_python import ACCOUNT
from tests.running import PUT, invoke, write

CONFIG = PUT + "  - {method: nested, name: rough, outer: 1000, inner: 4, time_zero: 1000}\n"
CONFIG += "capital:\n  rules: [2016, 2027]\n  max_paths: 1024\n"


def run(folder, overrides=(), workers=1):
    return nestedscr.run(write(folder, CONFIG), folder / "runs", overrides=overrides, workers=workers)


def command(folder, *settings, flags=()):
    options = [word for setting in settings for word in ("--set", setting)]
    return invoke("run", write(folder, CONFIG), "--out", folder / "runs", "--workers", 1, *options, *flags)


def positions(stored):
    return stored.figures("capital")["positions"]


def test_the_terminal_shows_both_rule_sets_and_what_is_left_out(tmp_path):
    result = command(tmp_path, "capital.charges.spread=3", "capital.overrides_2027.cost_of_capital=5%")
    text = " ".join(result.stdout.split())
    assert result.exit_code == 0
    for words in (
        "2016 rules Std error 2027 rules",
        "Life not applicable not applicable",
        "Spread 3 3 typed in",
        "Partial internal model, with the SCR of nested",
        "Standard 2016 Internal 2016 Standard 2027 Internal 2027",
        "Not modelled: property risk, concentration risk",
        "The 2027 parameters are from secondary sources.",
        "Overridden: cost_of_capital.",
    ):
        assert words in text


def test_json_and_parquet_hold_the_same_balance_sheet(tmp_path):
    shown = json.loads(command(tmp_path, "capital.charges.mortality=2", flags=["--json"]).stdout)
    stored = nestedscr.load_run(shown["run"])
    sheets = stored.table("capital/balance_sheet").to_pylist()
    assert len(sheets) == 4
    for sheet, position in zip(sheets, shown["capital"]["positions"], strict=True):
        assert sheet.items() <= position.items()
        assert sheet["own_funds"] == approx(50 - sheet["best_estimate"] - sheet["risk_margin"])
        assert sheet["solvency_ratio"] == approx(sheet["own_funds"] / sheet["scr"])
    assert sheets[0]["risk_margin"] > sheets[2]["risk_margin"] > 0
    tree = stored.table("capital/charges").to_pylist()
    assert [row["charge"] for row in tree if row["name"] == "scr"] == [sheet["scr"] for sheet in sheets]


def test_the_resolved_config_gives_the_same_bits_on_other_workers(tmp_path):
    changes = {"interest_down": {1: "50%", 7.5: 0.4}, "basic_correlations": {"life": {"market": 0.5}}}
    first = run(tmp_path, {"capital.overrides": changes})
    again = nestedscr.run(first.folder / "config.yaml", tmp_path / "runs", workers=2)
    assert positions(again) == positions(first)
    changed = [row for row in first.table("capital/parameters").to_pylist() if row["overridden"]]
    assert [(row["rules"], row["parameter"]) for row in changed] == [
        (rules, name) for rules in (2016, 2027) for name in changes
    ]


def test_the_named_estimator_s_first_repeat_is_the_market_module(tmp_path):
    stored = run(
        tmp_path,
        {
            "capital.charges.interest_down": 0,
            "capital.estimator": "rough",
            "repeats": 2,
            "capital.rules": 2027,
        },
    )
    [row] = [row for row in stored.rows if (row["name"], row["repeat"]) == ("rough", 0)]
    _, internal = positions(stored)
    market = internal["charges"]["market"]
    assert (market["charge"], market["standard_error"]) == approx((row["scr"], row["standard_error"]))


def test_a_sweep_has_a_position_at_each_point_and_holds_each_to_the_limit(tmp_path):
    sweep = "sweep={grid: {business.cash: [30, 80], capital.symmetric_adjustment: [0, 5%]}}"
    result = command(tmp_path, sweep, "capital.rules=2016", "limits.min_solvency_ratio=100%")
    assert result.exit_code == 3 and "Solvency position" in result.stdout
    [folder] = (tmp_path / "runs/put").glob("2*")
    stored = nestedscr.load_run(folder)
    assert len(stored.breaches) == 2 and all("cash=30" in breach for breach in stored.breaches)
    equity = [one["charges"]["equity"]["charge"] for one in positions(stored)[::2]]
    assert equity[0] == approx(equity[2]) and equity[0] < equity[1] == approx(equity[3])
    assert stored.table("capital/point-3/curves").num_rows == 5


def test_another_level_is_warned_of(tmp_path):
    assert any("calibrated at 99.5%" in warning for warning in run(tmp_path, {"level": 0.99}).warnings)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("rules=2020", "2016"),
        ("rules=[2016, 2016]", "stands twice"),
        ("rules=[]", "capital.rules"),
        ("replaces={fraud: [operational]}", "no risk 'fraud'"),
        ("risk_corrected_spread=0.5%", "simulated from a `curve`"),
        ("balance_sheet.reinsurance=[{name: Re, rating: good}]", "not on the agencies' scales"),
        ("tax={rate: 25%, tax_base: 5, liabilities: 1}", "not both"),
        ("tax.recoverable=5", "capital.tax.rate"),
        ("symmetric_adjustment=5", "write 5%"),
        ("estimator=nestd", "expected one of: nested, rough"),
        ("charges.spread=-1", "capital.charges.spread"),
        ("charges.sprad=1", "spread"),
        ("modified_duration=8", "the projection uses no duration"),
        ("overrides.mortality_rise=15", "write 15%"),
        ("overrides.equity_type_1=100%", "less than 100%"),
        ("overrides_2016.ufr_shift=0.1%", "the 2016 rules have no such parameter"),
        ("overrides.basic_correlations={market: {life: 1.2}}", "from -100% to 100%"),
        ("overrides.basic_correlations={market: {market: 0.9}}", "its diagonal is 1"),
        ("overrides.basic_correlations={market: {life: 0.5}, life: {market: 0.4}}", "no correlation matrix"),
        (
            "overrides.basic_correlations={market: {life: -0.9, default: -0.9}}",
            "market, life, default cannot",
        ),
        ("overrides.basic_correlations=[[1, 0.5], [0.5, 1]]", "such as {market: {life: 0.25}}"),
        ("overrides.interest_up=50%", "by maturity"),
        ("overrides.life_correlations={mortality: {lapses: 0.1}}", "lapse"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(tmp_path, setting, words):
    result = command(tmp_path, f"capital.{setting}")
    assert result.exit_code == 2 and words in result.stderr
    assert not (tmp_path / "runs").exists()


def test_each_rule_set_clips_the_symmetric_adjustment_to_its_own_corridor():
    capital = Capital(rules=(2016, 2027), symmetric_adjustment=0.12)
    assert [capital.equity_fall(capital.parameters(rules)) for rules in (2016, 2027)] == approx([0.49, 0.51])


@pytest.mark.parametrize("rule_set", [2016, 2027])
def test_every_parameter_has_an_article_and_can_be_overridden(rule_set):
    cited = articles(rule_set)
    assert all(cited.values()) and set(cited) <= set(Rules.model_fields)
    own = published(rule_set).model_dump(include=set(cited) - {"interest_method"})
    assert Capital(rules=rule_set, overrides=own).parameters(rule_set) == published(rule_set)


def test_a_ratio_that_lacks_a_stress_does_not_pass_a_limit(tmp_path):
    write(tmp_path, ACCOUNT, "account.py")
    business = "business={model: python, class: 'account.py:Account', parameters: {premium: 100, term: 5}}"
    overrides = [business, "capital.rules=2016", "limits.min_solvency_ratio=0%", "business.parameters.term=1"]
    (breach,) = nestedscr.run(write(tmp_path), tmp_path, overrides=overrides).breaches
    assert "lacks a stress" in breach


def test_the_list_shows_the_ratio_that_the_limit_was_tested_on(tmp_path):
    stored = run(tmp_path, {"capital.charges.spread": 40, "limits.min_solvency_ratio": 1})
    lowest = min(
        (one for one in positions(stored) if one["estimator"]), key=lambda one: one["solvency_ratio"]
    )
    assert lowest["solvency_ratio"] < 1 < stored.rows[0]["solvency_ratio"]
    printed = invoke("list", "--out", tmp_path / "runs").stdout
    assert "breach" in printed and f"{lowest['solvency_ratio']:.1%} (capital)" in printed
    (entry,) = json.loads(invoke("list", "--out", tmp_path / "runs", "--json").stdout)["runs"]
    assert entry["capital"].items() <= lowest.items()
    assert entry["results"][0]["solvency_ratio"] == stored.rows[0]["solvency_ratio"]
    (stored.folder / "capital.json").write_text("{}")
    assert "damaged" in invoke("list", "--out", tmp_path / "runs").stdout
