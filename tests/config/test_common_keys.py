"""The keys that every command's config has: its date, currency, unit and rules for warnings."""

from datetime import date

import pytest
from pydantic import PrivateAttr

from nestedscr.config.fields import CommonKeys
from nestedscr.config.loading import load
from nestedscr.errors import InputError
from nestedscr.parameters import Parameters, config_valuation_date


class DatedSection(Parameters):
    _day = PrivateAttr()

    def model_post_init(self, context):
        self._day = config_valuation_date()


class Outer(CommonKeys):
    name: str = "outer"
    section: DatedSection = None


@pytest.mark.parametrize("given", ["2025-12-31", date(2025, 12, 31)])
def test_a_section_gets_the_valuation_date_only_while_it_is_validated(given):
    config = load(Outer, {"section": {}, "valuation_date": given}).config
    assert config.section._day == config.valuation_date == date(2025, 12, 31)
    assert Outer(valuation_date=given, section={}).section._day == date(2025, 12, 31)
    assert config_valuation_date() is None
    assert load(Outer, {"section": {}}).config.section._day is None


@pytest.mark.parametrize("given", ["03/04/2025", 20251231, 2025, "2025-02-30", True])
def test_a_valuation_date_in_any_other_form_is_refused(given):
    with pytest.raises(InputError, match=r"valuation_date: .*year-month-day"):
        load(Outer, {"valuation_date": given})


@pytest.mark.parametrize("given", ["millions", "Million", 1_000_000, "1e6"])
def test_a_unit_is_a_word_or_its_size(given):
    assert load(Outer, {"unit": given}).config.unit == "millions"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"unit": "M"}, "unit: expected one of units, thousands"),
        ({"warnings": {"accept": ["high_rat"]}}, "warnings.accept.0: .*did you mean high_rate"),
        ({"warnings": {"breach": "nonsense"}}, "no warning has the code 'nonsense'"),
        ({"warnings": {"accept": ["high_rate"], "breach": ["high_rate"]}}, "also under `accept`"),
    ],
)
def test_unknown_units_and_codes_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load(Outer, keys)
