"""Valid input whose results would mislead gets a warning, and hints are near enough to help."""

import re
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nestedscr.report.words.labels import shortened
from tests.book_cases import ANNUITY, SAVINGS, SAVINGS_MARKET
from tests.many_risks import RISKS
from tests.running import CURVE, ON_CURVE, PUT, invoke, write, write_config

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
    ("name", "is_warned"),
    [
        ("curve_20251130.csv", True),
        ("curve 2024-12.csv", True),
        ("curve_2025-12-31.csv", False),
        ("curve-2025-12.csv", False),
        ("curve.csv", False),
    ],
)
def test_a_curve_file_of_another_date_is_warned_of(tmp_path, name, is_warned):
    write(tmp_path, CURVE, name)
    config = write(tmp_path, "valuation_date: 2025-12-31\n" + ON_CURVE.replace("curve.csv", "'curve*.csv'"))
    printed = invoke("validate", config).stdout
    assert re.search("Valuation date +2025-12-31", printed)
    assert (f"line 4: market.rates.curve.file: {name} is dated 202" in printed) == is_warned
    assert ("[curve_date]" in printed) == is_warned


def test_eiopas_workbook_is_dated_by_its_content_and_not_by_its_name(tmp_path, shared):
    renamed = tmp_path / "EIOPA_RFR_20251231_Term_Structures.xlsx"
    shutil.copy(shared / "data/curves/EIOPA_RFR_20221231_Term_Structures.xlsx", renamed)
    config = write(tmp_path, ON_CURVE.replace("curve.csv", f"{renamed.name}, region: Euro"))
    printed = invoke("validate", config, "--set", "valuation_date=2025-12-31").stdout
    assert "is dated 2022-12-31, but the valuation date is 2025-12-31 [curve_date]" in printed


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
