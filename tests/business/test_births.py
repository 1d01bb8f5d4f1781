"""Ages from dates of birth."""

import pytest
from pydantic import ValidationError

from nestedscr.business.products.savings_fund.model import SavingsFund
from nestedscr.parameters import valued_on
from tests.book_cases import SAVINGS
from tests.business.test_generations import LAYOUTS, rate, read
from tests.running import write

CONSTANTS = {"term": 2, "account": 10, "guarantee": 0}


def book_of(folder, text, columns=(), business=(), **keys):
    policies = {"file": write(folder, text, "b.csv"), "columns": CONSTANTS | dict(columns), **keys}
    return SavingsFund.model_validate(SAVINGS | dict(business) | {"policies": policies}).book


@pytest.mark.parametrize(
    ("heading", "days"),
    [
        ("Geburtsdatum", "15.07.1965 15.06.1965 31.12.2025"),
        ("DOB", "07/15/1965 06/15/1965 12/31/2025"),
        ("Date de naissance", "23938 23908 46022"),
    ],
)
def test_an_age_is_that_at_the_nearest_birthday(tmp_path, heading, days):
    text = f"id;{heading}\n" + "".join(f"P{row};{day}\n" for row, day in enumerate(days.split()))
    with pytest.raises(ValidationError, match=f"dates of birth.*birth_date: {heading}.*`valuation_date`"):
        book_of(tmp_path, text)
    with pytest.raises(ValidationError, match="a date needs the config's `valuation_date`"):
        book_of(tmp_path, text, {"birth_date": heading})
    with valued_on("2025-12-31"):
        assert book_of(tmp_path, text, {"birth_date": heading}).age.tolist() == [60, 61, 0]
        later = book_of(tmp_path, text, {"birth_date": heading}, valuation_date="2026-12-31")
    assert later.age.tolist() == [61, 62, 1]


def test_a_column_of_ages_outranks_one_of_births(tmp_path):
    assert book_of(tmp_path, "birth_date,age\n1965-01-01,50\n").age.tolist() == [50]


@pytest.mark.parametrize(
    ("day", "message"),
    [
        ("14.09.65", "after `valuation_date`; write the year with four digits"),
        ("", "every row needs a value"),
    ],
)
def test_a_date_that_cannot_be_is_one_fault(tmp_path, day, message):
    with pytest.raises(ValidationError, match=f"row 3 .*{message}") as told:
        book_of(tmp_path, f"id,birth_date\nA,20.01.1970\nB,{day}\n", valuation_date="2025-12-31")
    assert "faults" not in str(told.value)


def test_the_generation_is_that_of_the_date(tmp_path):
    business = {"mortality": read(tmp_path, LAYOUTS["stacked generations"][0])}
    text = "id,birth_date\nA,1965-02-01\nB,1964-11-01\n"
    book = book_of(tmp_path, text, business=business, valuation_date="2025-12-31")
    assert book.death_rates[book.life, 0] == pytest.approx([rate(61, 2026), rate(61, 2025)])
