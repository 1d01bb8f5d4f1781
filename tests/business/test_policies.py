import csv

import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from nestedscr.business.products.savings_fund.model import SavingsFund
from nestedscr.business.products.variable_annuity.model import VariableAnnuity
from tests.book_cases import ANNUITY, MAKEHAM, SAVINGS, SAVINGS_MARKET, real_books
from tests.running import invoke, write, write_config

BY_SEX = {"mortality": MAKEHAM | {"male": {}, "female": {"factor": 0.6}}}
LISTED = [
    {
        "id": "007",
        "age": 60,
        "term": 10,
        "duration": 2,
        "sex": "male",
        "premium": 1500,
        "death_roll_up": 0.025,
    },
    {"id": "A2", "age": 45, "term": "whole_life", "sex": "female", "premium": 20_000, "death_roll_up": 0},
]
OURS = (
    "id,age,term,duration,sex,premium,death_roll_up\n007,60,10,2,M,1500,0.025\nA2,45,whole life,0,f,20000,0\n"
)
THEIRS = (
    "Bestand\n\nNr;Eintritt;Dauer;duration_mth;G;Beitrag;Zins\n007;58;12;26;1;1,5;2,5\nA2;45;0;3;2;20;0\n"
)
THEIR_COLUMNS = {
    "id": "Nr",
    "entry_age": "Eintritt",
    "original_term": {"column": "Dauer", "codes": {0: "whole_life"}},
    "duration": "duration_mth",
    "sex": {"column": "G", "codes": {1: "male", 2: "F"}},
    "premium": {"column": "Beitrag", "scale": 1000},
    "death_roll_up": {"column": "Zins", "unit": "percent"},
}


def annuities(policies):
    return VariableAnnuity.model_validate(ANNUITY | BY_SEX | {"policies": policies})


def from_text(tmp_path, text, columns=None):
    (tmp_path / "book.csv").write_text(text, encoding="utf-8")
    return annuities({"file": tmp_path / "book.csv", "columns": columns or {}})


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (OURS, {}),
        (OURS.replace("whole life", "9999").replace("0.025", "2.5%").replace(",M,", ",H,"), {}),
        (OURS.replace("term,duration", "duration,elapsed"), {"term": "duration", "duration": "D"}),
        (THEIRS, THEIR_COLUMNS),
    ],
)
def test_a_file_reads_as_the_list_does(tmp_path, text, columns):
    business = from_text(tmp_path, text, columns)
    assert business.book == annuities(LISTED).book
    assert business.book.term.tolist() == [10, 77]
    assert VariableAnnuity.model_validate(business.model_dump(mode="json")) == business


def test_a_workbook_reads_as_the_list_does(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(THEIRS.splitlines()[2].split(";"))
    workbook.active.append(["007", 58, 12, 26, 1, 1.5, 2.5])
    workbook.active.append(["A2", 45, 0, 3, 2, 20, 0])
    workbook.save(tmp_path / "book.xlsx")
    assert (
        annuities({"file": tmp_path / "book.xlsx", "columns": THEIR_COLUMNS}).book == annuities(LISTED).book
    )


def test_constants_stand_for_columns_and_the_summary_reconciles(tmp_path):
    constants = {"term": 5, "sex": "female", "count": "1e3", "death_roll_up": "1%", "death_ratchet": True}
    business = from_text(tmp_path, "age,premium,cuont,fee\n60,10.5,2,\n61,20,3,0.01\n", constants)
    assert_allclose(business.book.terms["death_roll_up"], 0.01)
    assert_allclose(business.book.terms["fee"], [0.005, 0.01])
    summary = business.summary()
    assert summary["Policies"].startswith("2,000 in 2 model points; ages 60 to 61")
    assert summary["Totals"].startswith("premiums 30,500.00; units 30,500.00")
    assert summary["Columns not used"] == "C ('cuont')"


def test_a_policy_in_its_last_months_keeps_a_year_and_a_matured_one_is_refused(tmp_path):
    text = "entry_age,original_term,months,sex,premium\n50,10,113,M,1\n50,10,114,M,1\n50,10,119,M,1\n"
    columns = {"duration": {"column": "months", "unit": "months"}}
    book = from_text(tmp_path, text, columns).book
    assert (book.term.tolist(), book.age.tolist()) == ([1, 1, 1], [59, 59, 59])
    with pytest.raises(ValidationError, match=r"row 4 has '10'; .* no whole year left"):
        from_text(tmp_path, text.replace("119", "120"), columns)


@pytest.mark.parametrize(
    ("cells", "ids"),
    [(("7.0", "12.0"), ("7", "12")), (("7.0", "7.1"), ("7.0", "7.1")), (("e\u0301", "b"), ("é", "b"))],
)
def test_ids_are_as_the_user_wrote_them(tmp_path, cells, ids):
    assert from_text(tmp_path, OURS.replace("007", cells[0]).replace("A2", cells[1])).book.ids == ids


def test_codes_that_differ_by_a_sign_are_different(tmp_path):
    text = "age,term,sex,premium,class\n60,5,M,1,a\n60,5,M,1,A-\n"
    business = from_text(tmp_path, text, {"fee": {"column": "class", "codes": {"A": 0.01, "A-": 0.02}}})
    assert business.book.terms["fee"].tolist() == [0.01, 0.02]
    with pytest.raises(ValidationError, match="row 3 has 'A-'; unknown code"):
        from_text(tmp_path, text, {"fee": {"column": "class", "codes": {"A": 0.01}}})


@pytest.mark.parametrize(
    ("heading", "key"),
    [
        ("policy_count", "count"),
        ("nb_contr", "count"),
        ("av_pp_init", "account"),
        ("duration_mth", "duration"),
    ],
)
def test_an_unused_column_that_looks_like_a_defaulted_key_is_pointed_out(tmp_path, heading, key):
    text = f"age,term,sex,premium,country,account no,{heading}\n60,5,M,1,FR,17,24\n"
    (warning,) = from_text(tmp_path, text).warnings()
    assert f"column G ('{heading}') is not used, but looks like `{key}`" in warning
    assert (
        from_text(tmp_path, text, {key: heading}).warnings()
        == from_text(tmp_path, text, {key: 1}).warnings()
        == []
    )


@pytest.mark.parametrize("key", ["policies", "mortality"])
def test_a_bare_file_name_is_told_its_section(tmp_path, key):
    config = write_config(tmp_path, {"market": SAVINGS_MARKET, "business": ANNUITY | {key: "book.csv"}})
    result = invoke("validate", config)
    assert result.exit_code == 2 and "name a file as {file: ...}" in result.stderr


def test_a_constant_that_may_be_meant_as_a_position_is_pointed_out(tmp_path):
    text = "age,term,sex,Beitrag\n60,5,M,1000\n"
    (warning,) = from_text(tmp_path, text, {"premium": 4}).warnings()
    assert "column D ('Beitrag')" in warning and "{column: 4}" in warning
    for meant in ({"column": 4}, 1, 1000):
        assert from_text(tmp_path, text, {"premium": meant}).warnings() == []


def test_a_run_and_validate_show_a_books_warnings(tmp_path):
    write(tmp_path, "age,term,premium,policy_count\n60,2,100,50\n", "book.csv")
    business = ANNUITY | {"policies": {"file": "book.csv"}}
    nested = {"method": "nested", "outer": 2000, "inner": 2, "time_zero": 100}
    config = write_config(tmp_path, {"market": SAVINGS_MARKET, "business": business, "estimators": [nested]})
    assert "looks like `count`" in invoke("validate", config).stdout
    assert "looks like `count`" in invoke("run", config, "--out", tmp_path, "--no-report").stderr


def test_all_faults_are_listed_at_once_by_row_and_column(tmp_path):
    rows = ["1,60,10,M,100", "2,61,10,X,-5", "1,140,10,F,100", "4,62,2035,F,-7", "5,,10,F,lots"]
    with pytest.raises(ValidationError) as refusal:
        from_text(tmp_path, "\n".join(["id,age,term,sex,premium", *rows]))
    for fault in (
        "column A ('id'): row 2 has '1', row 4 has '1'; each id may stand only once",
        "column B ('age'): row 4 has '140'; the life is outside the mortality table",
        "column B ('age'): row 6 is empty",
        "column C ('term'): row 5 has '2035'; expected a whole number of years",
        "column D ('sex'): row 3 has 'X'; unknown code",
        "column E ('premium'): row 3 has '-5', row 5 has '-7'; expected at least 0",
        "column E ('premium'): row 6 has 'lots'; expected a number",
        "7 faults",
    ):
        assert fault in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (
            THEIRS,
            THEIR_COLUMNS | {"death_roll_up": "Zins"},
            "row 4 has '2,5'; expected a rate .* unit: percent",
        ),
        (THEIRS, THEIR_COLUMNS | {"sex": "G"}, "unknown code; give `codes`"),
        (
            THEIRS,
            THEIR_COLUMNS | {"death_level": {"column": "G", "codes": {1: 1}}},
            "row 5 has '2'; unknown code",
        ),
        (THEIRS, THEIR_COLUMNS | {"duration": {"column": "D", "unit": "years"}}, "no whole year left"),
        (THEIRS, THEIR_COLUMNS | {"age": "Eintritt"}, "give this or `age`, not both"),
        (THEIRS, THEIR_COLUMNS | {"premium": "Beitrg"}, "did you mean 'Beitrag'"),
        (THEIRS, THEIR_COLUMNS | {"count": -1}, "expected at least 0"),
        (THEIRS, {"Beitrag": "premium"}, "no key 'Beitrag'"),
        (OURS.replace("premium", "amount"), {}, "no column 'premium'"),
        (OURS.replace("age", "alter"), {}, "`age`: it is missing"),
        (OURS.replace("sex", "gender"), {}, "a table for each sex"),
        (OURS.replace("death_roll_up", "death_roll_up (%)"), {}, "may stand over decimals"),
        (OURS.replace(",f,", ",H,"), {}, "row 3 has 'H'; unknown code"),
        (OURS.replace(",60,", ",60.5,"), {}, "expected a whole number"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(tmp_path, text, columns, message):
    with pytest.raises(ValidationError, match=message):
        from_text(tmp_path, text, columns)


def test_listed_policies_are_refused_by_their_place(tmp_path):
    (tmp_path / "table.csv").write_text("age,qx\n60,0.1\n61,0.2\n")
    cohorts = [SAVINGS["policies"][0] | {"id": "a", "age": age} for age in (59, 60, 62)]
    with pytest.raises(
        ValidationError, match=r"(?s)policies 1, 2, 3 .* once.*policies 1, 3 .* ages 60 to 61"
    ):
        SavingsFund.model_validate(
            SAVINGS | {"mortality": {"file": tmp_path / "table.csv"}, "policies": cohorts}
        )


def test_the_published_books_reconcile(shared):
    new, in_force, savings = real_books(shared).values()
    rows = list(openpyxl.load_workbook(new["policies"]["file"], read_only=True).active.values)[1:]
    book = VariableAnnuity.model_validate(new).book
    assert book.ids == tuple(str(row[0]) for row in rows)
    assert book.count @ book.terms["account"] == sum(row[5] * row[8] for row in rows)
    assert_array_equal(book.term, [111 - row[2] if row[4] == 9999 else row[4] for row in rows])

    book = VariableAnnuity.model_validate(in_force).book
    assert (book.count @ book.terms["premium"], book.count @ book.terms["account"]) == (330e6, 363e6)
    assert book.terms["death_level"].tolist() == [1] * 4 + [0] * 4
    assert book.death_rates[book.life[1], 0] < book.death_rates[book.life[0], 0]

    with savings["policies"]["file"].open() as file:
        rows = list(csv.DictReader(file))
    book = SavingsFund.model_validate(savings).book
    assert book.terms["account"].tolist() == [float(row["pm"]) for row in rows]
    assert book.terms["guarantee"].tolist() == [float(row["tmg"]) for row in rows]
