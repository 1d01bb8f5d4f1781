"""A policy's times, rates and amounts are read in their units, and none of its terms is silently idle."""

import pytest
from pydantic import ValidationError

from nestedscr.business.products.variable_annuity.model import VariableAnnuity
from tests.book_cases import ANNUITY, SAVINGS, SAVINGS_MARKET
from tests.running import invoke, write, write_config

POLICY = {"age": 60, "term": 10, "premium": 100}


def from_text(folder, text, **columns):
    write(folder, text, "book.csv")
    policies = {"file": folder / "book.csv", "columns": columns}
    return VariableAnnuity.model_validate(ANNUITY | {"policies": policies})


def with_column(folder, heading, *cells, **columns):
    rows = "".join(f"60,10,100,{cell}\n" for cell in cells)
    return from_text(folder, f"age,term,premium,{heading}\n{rows}", **columns)


def listed(**terms):
    return VariableAnnuity.model_validate(ANNUITY | {"policies": [POLICY | terms]})


@pytest.mark.parametrize(
    ("heading", "cell", "keys"),
    [
        ("DurationMonths", 24, {}),
        ("duration (days)", 731, {}),
        ("duration (quarters)", 8, {}),
        ("duration (quarters)", 8, {"scale": 0.25}),
        ("Duration at month end", 2, {}),
        ("Duration entry month", 104, {"unit": "weeks"}),
    ],
)
def test_a_duration_is_read_in_its_period(tmp_path, heading, cell, keys):
    business = with_column(tmp_path, heading, cell, duration={"column": heading} | keys)
    assert business.book.duration.tolist() == [2]


def test_an_unclear_period_asks_for_the_unit(tmp_path):
    with pytest.raises(ValidationError, match=r"years or months; give `duration` .* unit"):
        with_column(tmp_path, "Duration entry month", 2, duration="D")


def test_nines_are_a_true_term_in_days_unless_a_code_says_otherwise(tmp_path):
    text = "age,term (days),premium\n60,999,1\n"
    business = from_text(tmp_path, text)
    assert business.book.term.tolist() == [3] and "whole_life" in business.warnings()[0]
    business = from_text(tmp_path, text, term={"column": "B", "codes": {999: "whole_life"}})
    assert business.book.term[0] > 50 and not business.warnings()


@pytest.mark.parametrize(
    ("term", "duration", "left", "age"),
    [
        (125, 121, 1, 70),
        (125, 124, 1, 70),
        (120, 118, 1, 69),
        (126, 5, 10, 60),
        (125, 6, 10, 61),
        (4, 1, 1, 60),
    ],
)
def test_the_years_left_are_rounded_once(tmp_path, term, duration, left, age):
    header = "entry_age,original_term (months),duration (months),premium"
    book = from_text(tmp_path, f"{header}\n60,{term},{duration},1\n").book
    assert (book.term.tolist(), book.age.tolist()) == ([left], [age])
    for matured in (term, term + 1):
        with pytest.raises(ValidationError, match="no whole year left"):
            from_text(tmp_path, f"{header}\n60,{term},{matured},1\n")


@pytest.mark.parametrize(("key", "cell"), [("death_roll_up", 0.25), ("fee", 0.15), ("lapse_rate", 0.5)])
def test_a_high_rate_with_no_unit_is_pointed_out(tmp_path, key, cell):
    (warning,) = with_column(tmp_path, key, 0, cell).warnings()
    assert f"row 3 has '{cell}'; {cell} is read as {cell:.0%} a year" in warning and "unit" in warning
    assert not with_column(tmp_path, key, 0, f"{cell:.0%}").warnings()
    assert not with_column(tmp_path, key, cell, **{key: {"column": "D", "unit": "decimal"}}).warnings()
    for given in (cell, {"column": "D", "codes": {"a": cell}}):
        assert "a year; write" in with_column(tmp_path, "class", "a", **{key: given}).warnings()[0]


@pytest.mark.parametrize(
    ("columns", "warned"), [({}, True), ({"guarantee": 0.25}, True), ({"guarantee": "25%"}, False)]
)
def test_validate_shows_the_doubts_about_a_cohorts_units(tmp_path, columns, warned):
    write(tmp_path, "age,term,account (k),guarantee\n60,10,100,0.25\n", "book.csv")
    business = SAVINGS | {"policies": {"file": "book.csv", "columns": {"account": {"column": "C"}} | columns}}
    result = invoke("validate", write_config(tmp_path, {"market": SAVINGS_MARKET, "business": business}))
    shown = " ".join(result.stdout.split())
    assert "in thousands" in shown and ("25% a year" in shown) == warned


@pytest.mark.parametrize(
    ("heading", "message"), [("fee (%)", "heading says"), ("FeePct", "heading says"), ("fee", "other rows")]
)
def test_one_percent_sign_does_not_settle_a_column(tmp_path, heading, message):
    with pytest.raises(ValidationError, match=f"row 2 has '0.05'; .*{message}.*unit"):
        with_column(tmp_path, heading, 0.05, "1%", fee=heading)
    stated = with_column(tmp_path, heading, 0.05, "1%", fee={"column": "D", "unit": "percent"})
    assert stated.book.terms["fee"].tolist() == [0.0005, 0.01]
    assert with_column(tmp_path, heading, 0, "1%", fee=heading).book.terms["fee"].tolist() == [0, 0.01]


def test_a_percentage_is_not_divided_again_by_scale(tmp_path):
    with pytest.raises(ValidationError, match="already divides by 100"):
        with_column(tmp_path, "fee", "1%", fee={"column": "D", "scale": 0.01})


def test_an_amount_in_thousands_is_pointed_out_until_it_has_a_scale(tmp_path):
    assert "scale: 1_000" in with_column(tmp_path, "AccountThousands", 5, account="D").warnings()[0]
    assert not with_column(tmp_path, "AccountThousands", 5, account={"column": "D", "scale": 1}).warnings()


def test_a_summary_is_not_silently_a_policy(tmp_path):
    with pytest.raises(ValidationError, match="row 3 has 'Subtotal'"):
        with_column(tmp_path, "id", "A", "Subtotal", "B")
    with pytest.raises(ValidationError, match="row 3 has 'Total'"):
        with_column(tmp_path, "id", "A", "Total", "B")
    assert "row 3 has 'Average'" in with_column(tmp_path, "id", "A", "Average", "B").warnings()[0]


@pytest.mark.parametrize(
    ("terms", "switch"),
    [({"income_annuity_rate": 0.08}, "income_level"), ({"withdrawal_for_life": True}, "withdrawal_rate")],
)
def test_a_term_of_a_guarantee_that_is_neither_on_nor_off_is_refused(terms, switch):
    with pytest.raises(ValidationError, match=f"`{switch}`: it is missing, though"):
        listed(**terms)
    assert not listed(**terms, **{switch: 0}).warnings()


def test_a_column_may_be_filled_where_its_guarantee_is_off(tmp_path):
    business = with_column(tmp_path, "income_level,income_annuity_rate", "1,6%", "0,6%")
    assert business.book.terms["income_annuity_rate"].tolist() == [0.06, 0] and not business.warnings()


@pytest.mark.parametrize(
    ("terms", "settled"),
    [
        ({"highest_value": 150}, {"death_ratchet": False}),
        ({"income_level": 1, "income_annuity_rate": 0}, {"income_level": 0}),
        ({"accumulation_level": 1, "term": "whole_life"}, {"term": 10}),
    ],
)
def test_a_term_that_can_have_no_effect_is_pointed_out(terms, settled):
    (warning,) = listed(**terms).warnings()
    assert warning.startswith(f"policy 1: `{next(iter(terms))}` has no effect")
    assert not listed(**terms | settled).warnings()


def test_an_age_is_in_months_only_if_it_cannot_be_years(tmp_path):
    text = "age (months),term,premium\n{},10,1\n"
    assert from_text(tmp_path, text.format(720)).book.age.tolist() == [60]
    with pytest.raises(ValidationError, match=r"could be years; give `age` .* unit"):
        from_text(tmp_path, text.format(60))
    assert from_text(tmp_path, text.format(60), age={"column": "A", "unit": "years"}).book.age.tolist() == [
        60
    ]


def test_a_neighbours_percent_sign_asks_for_the_unit(tmp_path):
    with pytest.raises(ValidationError, match="heading says percent"):
        from_text(tmp_path, ",,,%,\nage,term,premium,lapse_rate,fee\n60,10,1,5%,0.05\n")


@pytest.mark.parametrize(
    "heading",
    ["Nombre de contrats", "NO_POLS_IF", "num_policies", "Stückzahl", "Nombre d'assurés", "PolicyCount"],
)
def test_an_unused_count_is_pointed_out(tmp_path, heading):
    assert "looks like `count`" in with_column(tmp_path, heading, 3).warnings()[0]


@pytest.mark.parametrize("heading", ["Counterparty", "County", "Anzahlung", "Numéro de contrat", "Policy no"])
def test_other_columns_do_not_look_like_a_count(tmp_path, heading):
    assert not with_column(tmp_path, heading, 3).warnings()
