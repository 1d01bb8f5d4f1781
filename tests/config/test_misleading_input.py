"""Valid input whose results would mislead gets a warning, and hints are near enough to help."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestedscr.report.words.labels import shortened
from tests.book_cases import ANNUITY, SAVINGS, SAVINGS_MARKET
from tests.many_risks import RISKS
from tests.running import PUT, invoke, write, write_config

COHORT = SAVINGS["policies"][0]
ANNUITANT = ANNUITY["policies"][0]


def validated(folder, business, **keys):
    result = invoke(
        "validate", write_config(folder, {"market": SAVINGS_MARKET, "business": business, **keys})
    )
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize(
    ("business", "swept", "is_warned"),
    [
        (SAVINGS, {"market.rates.initial": [0.03, 0.04]}, True),
        (SAVINGS, {"market.rates.volatility": [0.02]}, True),  # Vasicek's curve depends on it.
        (SAVINGS, {"market.rates": [{"model": "flat", "rate": 0.04}]}, True),
        (ANNUITY, {"market.rates.mean": [0.04]}, True),
        (SAVINGS, {"market.equity.volatility": [0.2], "business.profit_share": [0.9]}, False),
        (SAVINGS | {"assets": {"cash": 171}}, {"market.rates.initial": [0.04]}, False),
    ],
)
def test_a_sweep_that_moves_prices_under_stated_values_is_warned_of(tmp_path, business, swept, is_warned):
    printed = validated(tmp_path, business, sweep={"grid": swept})
    assert ("[stated_values_kept]" in printed) == is_warned
    assert "initial=0.03" not in printed, "that point is the config's own market"


@pytest.mark.parametrize(
    ("key", "is_warned"),
    [("corporate.initial", True), ("inflation.breakeven", True), ("lapses.lognormal", False)],
)
def test_spreads_and_inflation_are_prices_too(tmp_path, key, is_warned):
    market = SAVINGS_MARKET | {"risks": {name: RISKS[name] for name in ("corporate", "inflation", "lapses")}}
    printed = validated(tmp_path, SAVINGS, market=market, sweep={"grid": {f"market.risks.{key}": [0.03]}})
    assert ("[stated_values_kept]" in printed) == is_warned


@pytest.mark.parametrize(
    ("business", "policies", "is_warned"),
    [
        (SAVINGS, [COHORT | {"account": 0}], True),
        (SAVINGS, [COHORT | {"count": 0}], True),
        (SAVINGS, [COHORT | {"count": 0}, COHORT | {"account": 0}], True),
        (ANNUITY, [ANNUITANT | {"count": 0}], True),
        (ANNUITY, [ANNUITANT | {"account": 0}], True),
        (SAVINGS, [COHORT | {"count": 0}, COHORT], False),
    ],
)
def test_a_book_with_nothing_in_it_is_warned_of(tmp_path, business, policies, is_warned):
    assert ("[empty_book]" in validated(tmp_path, business | {"policies": policies})) == is_warned


@pytest.mark.parametrize(
    ("setting", "meant"),
    [
        ("business.trem=3", "term"),
        ("market.equity.vol=0.2", "volatility"),
        ("date=2025-12-31", "valuation_date"),
        ("results=1", None),
        ("scenarios=1000", None),
        ("business.stock=1", None),
        ("estimators.0.order=1", None),
        ("market.inflation=0.02", None),
    ],
)
def test_a_key_is_suggested_only_for_a_slip_or_an_abbreviation(tmp_path, setting, meant):
    message = invoke("validate", write(tmp_path, PUT), "--set", setting).stderr
    assert "unknown key" in message
    assert f"did you mean {meant}?" in message if meant else "did you mean" not in message


def test_check_tells_a_configs_kind_as_validate_does(tmp_path):
    market = PUT[: PUT.index("business")]
    for text, expected in (
        (market + "generate: {fitting: 64}", "is a config of `nestedscr proxy`"),
        (market + "busines: {model: written_put}", "did you mean business"),
        ("rats: {model: vasicek}", "has no `market`"),
    ):
        assert expected in invoke("check", write(tmp_path, text), "--out", tmp_path).stderr


@given(st.lists(st.lists(st.sampled_from(["a: 1", "b: 2", "x" * 80, "x" * 80 + "y"]), max_size=6)))
def test_different_swept_values_never_share_a_label(sections):
    labels = shortened(", ".join(items) for items in sections)
    assert len(set(labels.values())) == len(labels)
    assert all(len(label) <= 85 for label in labels.values())
