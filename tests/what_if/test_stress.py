import json
import math

import numpy as np
import pytest

import nestedscr
from nestedscr import InputError
from nestedscr.capital.section import Capital
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.estimators.base import Target
from nestedscr.estimators.nested import Nested
from nestedscr.execution.executor import Threads
from nestedscr.market.curves.curve import Curve
from nestedscr.market.curves.shifts import shifted, with_other_ufr
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.market.year import Today
from nestedscr.simulation.projection import Projection
from nestedscr.what_if.differences import error_of_scr_change
from nestedscr.what_if.recalculation import Recalculator
from nestedscr.what_if.situation import Situation
from nestedscr.what_if.stresses import situations
from nestedscr.workflows.recalculating import recalculator_of
from tests.book_cases import joined
from tests.large_books import PLAIN_MARKET, lumpy_annuities
from tests.many_risks import CREDIT, EQUITY, HULL_WHITE, economy_of
from tests.reporting import reports
from tests.running import After, interrupt, invoke, run_folders, write_config
from tests.what_if_cases import (
    CORRELATIONS,
    EXPOSURES,
    LINEAR_MARKET,
    LINEAR_SCR,
    LINEAR_SPREAD,
    Linear,
    curved_config,
    curved_scr,
    put_config,
    put_position,
    put_price,
)

LIQUID = {1: 0.02, 5: 0.025, 10: 0.028, 20: 0.03}
SMITH_WILSON = {"rates": LIQUID, "extrapolation": "smith_wilson", "ufr": 0.033}
MARKET = {"rates": HULL_WHITE | {"curve": SMITH_WILSON}, "equity": EQUITY, "risks": {"corporate": CREDIT}}
BONDS = [
    {"kind": "bond", "nominal": 100, "coupon": 0.03, "maturity": 12, "spread": 0},
    {
        "kind": "bond",
        "nominal": 50,
        "coupon": 0.04,
        "maturity": 6,
        "market_value": 49,
        "risk": "corporate",
        "rating": "BBB",
    },
]


def annuities(holdings):
    return {
        "model": "non_profit",
        "assets": {"holdings": holdings, "target": {"bonds": 0.9, "equity": 0.1}},
        "mortality": {"makeham": {"a": 0.0004, "b": 1.5e-5, "c": 1.1}},
        "policies": [{"kind": "annuity", "age": 70, "term": 25, "count": 10, "amount": 0.9}],
    }


def stressed(folder, config, **options):
    return nestedscr.stress(config, folder, workers=1, **options).figures("stresses")


def assert_agrees(row, name, expected, slack=0.0):
    assert row[name] == pytest.approx(expected, abs=4 * row[f"{name}_standard_error"] + slack), name


def test_a_stressed_put_and_its_sensitivities_are_black_scholes(tmp_path):
    stresses = {
        "fall": {"equity": -0.25},
        "both": {"equity": 0.1, "rates": -0.01},
        "nothing": {"equity": 0, "rates": 0},
    }
    found = stressed(tmp_path, put_config(stresses=stresses, sensitivities=True))
    rows, base = found["stresses"], put_position()
    assert list(rows) == ["base", "fall", "both", "nothing"]
    assert rows["nothing"] | {"moves": {}} == rows["base"]
    for name, exact in {
        "fall": put_position(75),
        "both": put_position(110, math.log(math.exp(0.02) - 0.01)),
    }.items():
        assert_agrees(rows[name], "own_funds_change", exact[0] - base[0])
        assert_agrees(rows[name], "scr", exact[1])
        assert_agrees(rows[name], "scr_change", exact[1] - base[1])
    by_move = {(row["kind"], row["maturity"]): row for row in found["sensitivities"]}
    for key, up, down in [
        (("index", None), {"spot": 101}, {"spot": 99}),
        (("volatility", None), {"volatility": 0.31}, {"volatility": 0.29}),
        (("rates", 5), *({"rate": math.log(math.exp(0.02) + step)} for step in (1e-4, -1e-4))),
    ]:
        assert_agrees(by_move[key], "own_funds_change", (put_price(**down) - put_price(**up)) / 2, 1e-6)
    assert_agrees(by_move["rates", 2], "own_funds_change", 0, 1e-9)


def test_a_mild_stress_shares_the_bases_error_and_one_that_moves_the_tail_is_a_run_of_its_own(tmp_path):
    moves = {"mild": 0.2, "far": -3.0}
    config = curved_config(stresses={name: {"a": move} for name, move in moves.items()})
    rows = stressed(tmp_path, config)["stresses"]
    for name, move in moves.items():
        assert_agrees(rows[name], "scr", curved_scr(move))
        assert_agrees(rows[name], "scr_change", curved_scr(move) - curved_scr())
    independent = math.hypot(rows["base"]["scr_standard_error"], rows["mild"]["scr_standard_error"])
    assert rows["mild"]["scr_change_standard_error"] < independent / 2
    loaded = load(RunConfig, config).config
    far = Situation(loaded.market, loaded.business).after({"a": moves["far"]})
    assert rows["far"]["scr"] == recalculator_of(loaded)(far, Threads(1))["scr"]


def test_a_stress_of_a_grouped_book_follows_the_base_and_is_still_corrected_by_the_full_book():
    config = load(RunConfig, put_config() | {"market": PLAIN_MARKET, "business": lumpy_annuities(16)}).config
    base = Situation(config.market, config.business)
    assert base.model().grouped() is not None
    before, following = recalculator_of(config).lead(base, Threads(1))
    fallen = base.after({"equity": -0.02})
    after, alone = following(fallen, Threads(1)), recalculator_of(config)(fallen, Threads(1))
    independent = math.hypot(before["scr_standard_error"], alone["scr_standard_error"])
    assert error_of_scr_change(before, after) < independent / 2
    assert after["scr"] == pytest.approx(alone["scr"], abs=4 * independent)


def test_a_stress_is_the_run_of_a_config_that_was_shocked_and_repriced_by_hand(tmp_path):
    shares = {"kind": "index", "risk": "equity", "market_value": 20}
    common = {
        "seed": 1,
        "estimators": [{"method": "nested", "outer": 2000, "inner": 4, "time_zero": 4000}],
        "allocation": False,
    }
    moves = {"rates": 0.01, "equity": -0.3, "corporate": 0.005}
    config = common | {"market": MARKET, "business": annuities([*BONDS, shares]), "stresses": {"all": moves}}
    row = stressed(tmp_path, config)["stresses"]["all"]

    curve = SMITH_WILSON | {"rates": {years: rate + 0.01 for years, rate in LIQUID.items()}}
    after = MARKET | {
        "rates": HULL_WHITE | {"curve": curve},
        "risks": {"corporate": CREDIT | {"initial": 0.013}},
    }

    def price(market):
        zeros = Today(economy_of(**market)).zero_bonds(range(1, 7), "corporate", "BBB")
        return 0.04 * zeros.sum() + zeros[-1]

    risky = BONDS[1] | {"market_value": 49 * price(after) / price(MARKET), "book_value": 49}
    by_hand = annuities([BONDS[0], risky, shares | {"market_value": 14}])
    (plain,) = nestedscr.run(common | {"market": after, "business": by_hand}, tmp_path, workers=1).rows
    assert row["scr"] == pytest.approx(plain["scr"], rel=1e-9)
    model = joined(MARKET, config["business"])
    situation = Situation(model.economy.market, model.business).after(moves)
    held = [asset.market_value for asset in situation.model().holdings()]
    assert held[1:] == pytest.approx([risky["market_value"], 14])
    assert (
        sum(held) == pytest.approx(situation.model().assets) == pytest.approx(joined(after, by_hand).assets)
    )


def test_a_new_ultimate_forward_rate_moves_the_liabilities_and_no_holding():
    model = joined(MARKET, annuities([BONDS[1] | {"maturity": 40}]))
    after = Situation(model.economy.market, model.business).after({"ufr": -0.005}).model()
    assert after.assets == pytest.approx(49)
    by_hand = Curve(**SMITH_WILSON | {"ufr": 0.028})
    years = np.array([10.0, 25, 60])
    assert after.economy.log_prices(years) == pytest.approx(by_hand.log_prices(years))


@pytest.mark.parametrize(
    "moves",
    [{"ufr": -0.005}, {"volatility_adjustment": False}, {"ufr": 0.002, "volatility_adjustment": False}],
)
def test_a_new_valuation_basis_leaves_a_bond_that_is_priced_by_its_spread_alone(moves):
    market = MARKET | {"rates": HULL_WHITE | {"curve": SMITH_WILSON | {"volatility_adjustment": 0.002}}}
    model = joined(market, annuities([BONDS[0] | {"maturity": 40, "spread": 0.003}]))
    after = Situation(model.economy.market, model.business).after(moves).model()
    assert after.assets == pytest.approx(model.assets, rel=1e-12)
    assert after.economy.log_prices(np.array([40.0])) != pytest.approx(
        model.economy.log_prices(np.array([40.0]))
    )


def test_a_risk_called_spreads_does_not_pass_for_the_standard_rise_of_all_spreads():
    model = joined(MARKET | {"risks": {"spreads": CREDIT}}, annuities([BONDS[1] | {"risk": "spreads"}]))
    found, (warning,) = situations("standard", Situation(model.economy.market, model.business))
    assert "spreads_up_50bp" not in found and warning.startswith("spreads_up_50bp is left out")


def test_a_published_curve_is_extrapolated_again_and_a_table_may_bend_between_points():
    exact, years = Curve(**SMITH_WILSON), np.arange(1.0, 101)
    published = Curve(
        rates=dict(zip(years, exact.zero_rates(years), strict=True)), ufr=0.033, last_liquid_point=20
    )
    dense = Curve(**SMITH_WILSON | {"rates": {year: published.rates[year] for year in years[:20]}})
    for change in (lambda curve: shifted(curve, {1: 0.01}), lambda curve: with_other_ufr(curve, -0.005)):
        assert change(published).zero_rates(years) == pytest.approx(change(dense).zero_rates(years), abs=2e-4)
    assert shifted(published, {1: 0.01}).zero_rates(years)[-1] < exact.zero_rates(years)[-1] + 0.004
    bent = shifted(exact, {5: 0, 7: 0.01, 10: 0}).zero_rates(years) - exact.zero_rates(years)
    assert bent[[4, 6, 9]] == pytest.approx([0, 0.01, 0], abs=1e-12)


def test_the_reverse_stress_of_a_linear_company_has_its_closed_form(tmp_path):
    config = {
        "market": LINEAR_MARKET,
        "business": Linear(),
        "stresses": {"up": {"a": 1}},
        "reverse_stress": 1,
    }
    found = stressed(tmp_path, config | {"estimators": [{"method": "auto", "budget": 20_000}]})
    assert found["stresses"]["up"]["own_funds_change"] == pytest.approx(-10)
    reverse, distance = found["reverse_stress"], (50 - LINEAR_SCR) / LINEAR_SPREAD
    assert reverse["distance"] == pytest.approx(distance, abs=0.02)
    expected = distance * CORRELATIONS @ EXPOSURES / LINEAR_SPREAD
    assert [reverse["moves"][name] for name in "abc"] == pytest.approx(expected, abs=0.02)
    assert reverse["solvency_ratio"] == pytest.approx(1, abs=0.005)


def test_the_reverse_stress_allows_for_the_scr_and_says_when_there_is_none(tmp_path):
    config = put_config(stresses={"none": {}}, business=put_config()["business"] | {"cash": 70})
    reverse = stressed(tmp_path, config | {"reverse_stress": 1.5})["reverse_stress"]
    own_funds, scr = put_position(100 * (1 + reverse["moves"]["equity"]), cash=70)
    assert own_funds / scr == pytest.approx(1.5, abs=0.01)
    run = nestedscr.stress(config | {"reverse_stress": 5}, tmp_path, workers=1)
    assert run.figures("stresses")["reverse_stress"] is None
    assert "no higher than that today" in run.warnings[-1]


def test_the_standard_stresses_are_those_that_apply_and_stand_beside_the_position(tmp_path):
    config = {"market": MARKET, "business": annuities(BONDS), "capital": {"rules": 2016, "max_paths": 256}}
    config |= {"estimators": [{"method": "nested", "outer": 1000, "inner": 2, "time_zero": 1000}]}
    with reports():
        done = invoke("stress", write_config(tmp_path, config), "--out", tmp_path, "--json", "--workers", 1)
    assert done.exit_code == 0, done.output
    rows = json.loads(done.stdout)["stresses"]
    assert {"rates_up_50bp", "spreads_up_50bp", "ufr_down_50bp", "mortality_down_5"} < set(rows)
    assert not {"property_down_25", "no_volatility_adjustment", "mass_lapse_10"} & set(rows)
    for name in ("spreads_up_50bp", "mortality_down_5"):
        row, base = rows[name], rows["base"]
        assert row["position_own_funds"] < base["position_own_funds"]
        for figure in ("position_own_funds", "position_scr", "position_solvency_ratio", "solvency_ratio"):
            assert row[f"{figure}_change"] == pytest.approx(row[figure] - base[figure])
            assert row[f"{figure}_change_standard_error"] > 0
    (folder,) = run_folders(tmp_path)
    assert "The ratio after each stress" in (folder / "report.html").read_text("utf-8")
    assert "The solvency position" in invoke("show", folder).stdout


def test_an_interrupted_stress_resumes_to_the_same_bits(tmp_path):
    config = put_config(stresses={"fall": {"equity": -0.2}, "rise": {"equity": 0.2}})
    with pytest.raises(KeyboardInterrupt):
        nestedscr.stress(config, tmp_path / "cut", workers=1, progress=After(30_000, interrupt))
    (folder,) = run_folders(tmp_path / "cut")
    assert nestedscr.resume(folder, workers=2).figures("stresses") == stressed(tmp_path, config)


@pytest.mark.parametrize(
    ("moves", "message"),
    [
        ({"equty": -0.1}, r"stresses.x.equty: .*no risk 'equty'; did you mean equity"),
        ({"equity": -25}, "write it with its percent sign"),
        ({"equity": -1.5}, "cannot fall by 150%"),
        ({"rates": 0.5}, "write it with its percent sign"),
        ({"equity": {1: 0.1}}, "only `rates` takes a table"),
        ({"spreads": 0.005}, "no credit risk"),
        ({"ufr": -0.005}, "fitted to a `curve`"),
        ({"mortality": 0.1}, "has no mortality to change"),
    ],
)
def test_a_stress_that_cannot_apply_is_refused_before_anything_is_stored(tmp_path, moves, message):
    with pytest.raises(InputError, match=message):
        stressed(tmp_path, put_config(stresses={"x": moves}))
    assert not list(tmp_path.iterdir())


def test_a_class_without_mark_to_market_takes_life_and_custom_moves_only():
    class Bare(Linear):
        mark_to_market = nestedscr.Business.mark_to_market

    base = Situation(Market.model_validate(LINEAR_MARKET), Bare())
    assert isinstance(base.after({"a": 1}).model(), Projection)
    with pytest.raises(InputError, match="give its class `mark_to_market`"):
        base.after({"equity": -0.1}).model()


MAKEHAM = {"makeham": {"a": 0.0004, "b": 1.5e-5, "c": 1.1}}
HOLDERS_OF_BONDS = {
    "savings_fund": {
        "model": "savings_fund",
        "assets": {"equity": 20, "cash": 10, "bond": {"nominal": 80, "value": 80, "term": 10}},
        "profit_share": 0.8,
        "mortality": MAKEHAM,
        "policies": [{"age": 50, "term": 10, "account": 100, "guarantee": 0.01}],
    },
    "variable_annuity": {
        "model": "variable_annuity",
        "fund": {"equity": 0.3, "bonds": {10: 0.7}},
        "mortality": MAKEHAM,
        "policies": [{"age": 50, "term": 10, "premium": 100}],
    },
    "portfolio": annuities([*BONDS, {"kind": "index", "risk": "equity", "market_value": 20}]),
}


@pytest.mark.parametrize("business", HOLDERS_OF_BONDS.values(), ids=HOLDERS_OF_BONDS)
def test_a_shock_on_top_of_a_stress_is_the_two_as_one(business):
    """As when the standard formula is worked out after a stress."""
    model = joined(MARKET, business)
    base = Situation(model.economy.market, model.business)
    first = base.after({"rates": 0.01, "equity": -0.25})
    assert Projection(first.market, base.business, Shock()).assets == pytest.approx(first.model().assets)
    both = Projection(first.market, base.business, Shock({"rates": 0.01, "equity": -0.2}))
    assert both.assets == pytest.approx(base.after({"rates": 0.02, "equity": -0.4}).model().assets)


@pytest.mark.parametrize("extrapolation", ["smith_wilson", "eiopa_2027"])
def test_a_shift_that_bends_between_points_does_not_add_the_volatility_adjustment_again(extrapolation):
    curve = Curve(**SMITH_WILSON | {"extrapolation": extrapolation, "volatility_adjustment": 0.002})
    years = np.arange(1.0, 21)
    assert shifted(curve, {3: 0, 7: 0}).zero_rates(years) == pytest.approx(curve.zero_rates(years), abs=1e-12)


def position_after(moves, market=MARKET, **capital):
    model = joined(market, annuities([BONDS[0], {"kind": "index", "risk": "equity", "market_value": 50}]))
    section = Capital(rules=2027, max_paths=2048, tolerance=0.05, **capital)
    recalculate = Recalculator(Nested(outer=400, inner=2, time_zero=64), Target(), section, None, 1)
    return recalculate(Situation(model.economy.market, model.business).after(moves), Threads())["position"]


def test_no_volatility_adjustment_takes_the_companys_own_away_too():
    market = MARKET | {"rates": HULL_WHITE | {"curve": SMITH_WILSON | {"volatility_adjustment": 0.002}}}
    moves = {"volatility_adjustment": False}
    assert position_after(moves, market, risk_corrected_spread=0.005) == position_after(moves, market)


def test_a_plain_loss_lowers_the_deferred_tax_that_the_position_owes():
    market = MARKET | {"risks": {"fine": {"model": "loss", "normal": 1}}}
    before, after = (
        position_after({"fine": loss}, market, tax={"rate": 0.25, "tax_base": 0})["own_funds"]
        for loss in (0, 4)
    )
    assert before - after == pytest.approx(3)


def test_a_stress_takes_away_an_adjustment_that_only_the_position_has(tmp_path):
    capital = {"rules": 2027, "max_paths": 256}
    config = {"market": MARKET, "business": annuities(BONDS), "report": False}
    config |= {"estimators": [{"method": "nested", "outer": 400, "inner": 2, "time_zero": 64}]}

    def own_funds(section, stresses):
        rows = stressed(tmp_path, config | {"capital": section, "stresses": stresses})["stresses"]
        return {name: row["position_own_funds"] for name, row in rows.items()}

    adjusted = own_funds(
        capital | {"risk_corrected_spread": 0.005}, {"basic": {"volatility_adjustment": False}}
    )
    assert adjusted["basic"] == own_funds(capital, {"none": {}})["base"] < adjusted["base"]
