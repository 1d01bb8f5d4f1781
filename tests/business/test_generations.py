"""Death rates by generation, against plain loops and the published tables' annuities."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from nestedscr.business.policies.mortality import Mortality
from nestedscr.business.products.savings_fund.model import SavingsFund
from nestedscr.parameters import valued_on
from tests.book_cases import MAKEHAM, SAVINGS
from tests.business.test_mortality import by_age_and_year, xtbml
from tests.running import write

AGES, BIRTHS, YEARS = range(58, 66), range(1960, 1968), range(2018, 2034)


def base(age):
    return 0.01 * 1.1 ** (age - 60)


def improvement(age):
    return 0.02 - 0.001 * (age - 60)


def rate(age, year):
    return base(age) * (1 - improvement(age)) ** (year - 2020)


def survivors(age, born):
    return 1e5 * math.prod(1 - rate(younger, born + younger) for younger in range(AGES[0], age))


def text_of(header, rows):
    return "\n".join(",".join(map(str, row)) for row in [header, *rows])


def read(folder, text, **keys):
    write(folder, text, "table.csv")
    with valued_on("2025-12-31"):
        return Mortality.model_validate({"file": folder / "table.csv", **keys})


LAYOUTS = {
    "stacked generations": (
        text_of(
            ["Geburtsjahr", "Alter", "lx"],
            [(born, age, survivors(age, born)) for born in BIRTHS for age in range(58, 67)],
        ),
        {},
    ),
    "years with grouped thousands": (
        text_of(
            ["Génération", "Âge", "lx"],
            [(f"1\xa0{born % 1000}", age, survivors(age, born)) for born in BIRTHS for age in range(58, 67)],
        ),
        {"by": "birth_year"},
    ),
    "a column for each generation": (
        text_of(
            ["age", *(f"q{born}" for born in BIRTHS)],
            [(age, *(rate(age, born + age) for born in BIRTHS)) for age in AGES],
        ),
        {"by": "birth_year"},
    ),
    "a row for each generation": (
        text_of(["age", *AGES], [(born, *(rate(age, born + age) for age in AGES)) for born in BIRTHS]),
        {"by": "birth_year", "transpose": True},
    ),
    "stacked calendar years": (
        text_of(["Year", "Age", "qx"], [(year, age, rate(age, year)) for age in AGES for year in YEARS]),
        {"by": "calendar_year"},
    ),
    "XTbML": (by_age_and_year(AGES, YEARS, rate), {"by": "calendar_year"}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_life_follows_its_own_generation(tmp_path, layout):
    text, keys = LAYOUTS[layout]
    mortality = read(tmp_path, text, **keys)
    for age in (58, 61, 65):
        expected = [rate(age + year, 2025 + year) for year in range(66 - age)]
        assert_allclose(mortality.death_rates(age, 67 - age), [*expected, 1], rtol=1e-10)
    assert "born in 1965, q(60) = 0.009039" in mortality.summary()["Mortality"]


def test_the_last_calendar_year_holds_from_then_on(tmp_path):
    text, keys = LAYOUTS["stacked calendar years"]
    rates = read(tmp_path, text, valuation_year=2032, **keys).death_rates(60, 3)
    assert_allclose(rates, [rate(60, 2032), rate(61, 2033), rate(62, 2033)])


BASE = text_of(["age", "m", "f"], [(age, base(age), base(age) / 2) for age in AGES])


def test_a_base_table_improves_by_age_and_by_sex(tmp_path):
    write(tmp_path, text_of(["age", "m", "f"], [(age, improvement(age), 0.01) for age in AGES]), "scale.csv")
    shared = {"file": tmp_path / "scale.csv", "base_year": 2020, "compounding": "annual"}
    sexes = {
        "male": {"column": "m", "improvement": {"column": "m"}},
        "female": {"column": "f", "improvement": {"column": "f", "compounding": "continuous"}},
    }
    mortality = read(tmp_path, BASE, improvement=shared, **sexes)
    assert_allclose(mortality.death_rates(63, 4, "male"), [rate(63, 2025), rate(64, 2026), rate(65, 2027), 1])
    assert mortality.death_rates(64, 1, "female")[0] == pytest.approx(base(64) / 2 * math.exp(-0.05))
    written = mortality.model_dump(exclude_none=True)
    assert written["male"]["improvement"] == {"column": "m"}
    with valued_on("2025-12-31"):
        assert Mortality.model_validate(written) == mortality


@pytest.mark.parametrize("is_xtbml", [True, False])
def test_a_scale_by_age_and_year_compounds_from_the_base_year(tmp_path, is_xtbml):
    def scale(age, year):
        return 0.001 * (min(year, 2026) - 2015) + 0.0001 * min(age, 62)

    ages, years = range(58, 63), range(2019, 2027)
    wide = text_of(["age", *years], [(age, *(scale(age, year) for year in years)) for age in ages])
    write(tmp_path, by_age_and_year(ages, years, scale, "Projection Scale") if is_xtbml else wide, "scale")
    keys = {"file": tmp_path / "scale", "base_year": 2020, "compounding": "annual"}
    expected = [
        base(age) * math.prod(1 - scale(age, year) for year in range(2021, 1965 + age + 1))
        for age in range(60, 66)
    ]
    assert_allclose(read(tmp_path, BASE, column="m", improvement=keys).death_rates(60, 6), expected)


def test_one_rate_improves_a_law_and_select_rates(tmp_path):
    keys = {"improvement": {"rate": "2%", "base_year": 2024}, "valuation_year": 2025}
    ratios = Mortality(**MAKEHAM, **keys).death_rates(70, 3) / Mortality(**MAKEHAM).death_rates(70, 3)
    assert_allclose(ratios, [0.98, 0.98**2, 0.98**3])
    select = read(tmp_path, xtbml(select=[[0.01, 0.02]]), **keys)
    assert_allclose(select.death_rates(60, 4), [0.01 * 0.98, 0.02 * 0.98**2, 0.5 * 0.98**3, 1])


def test_a_book_takes_each_policys_generation(tmp_path):
    mortality = read(tmp_path, LAYOUTS["stacked generations"][0])
    cohort = SAVINGS["policies"][0] | {"term": 2}
    keys = SAVINGS | {"mortality": mortality, "policies": [cohort | {"age": age} for age in (60, 63)]}
    book = SavingsFund.model_validate(keys).book
    expected = [[rate(age, 2025), rate(age + 1, 2026)] for age in (60, 63)]
    assert_allclose(book.death_rates[book.life, :2], expected)
    with pytest.raises(ValidationError, match="outside the mortality table, which has ages 58 to 65 in 2025"):
        SavingsFund.model_validate(keys | {"policies": [cohort | {"age": 57}]})


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (LAYOUTS["stacked calendar years"][0], {}, r"`where: \{Year: 2033\}`, or follow .* `by: birth_year`"),
        (LAYOUTS["a column for each generation"][0], {}, "a table for each year. Pick one with `column`"),
        (
            "Geburtsjahr,Alter,lx\n1960,58,\n1960,59,\n1961,58,\n1961,59,\n",
            {"column": "lx"},
            "row 2 is empty",
        ),
        (BASE, {"by": "birth_year"}, "needs a column of years"),
        (LAYOUTS["stacked generations"][0], {"improvement": {"rate": 0.01}}, "already improves"),
        (BASE, {"column": "m", "improvement": {"rate": 0.01}}, "give `base_year`"),
        (
            LAYOUTS["stacked calendar years"][0],
            {"by": "calendar_year", "where": {"Year": [2020, 2025]}},
            "2021 is missing",
        ),
    ],
)
def test_a_doubt_names_its_key(tmp_path, text, keys, message):
    with pytest.raises(ValidationError, match=message):
        read(tmp_path, text, **keys)


def test_a_scale_needs_its_compounding_its_unit_and_a_year(tmp_path):
    write(tmp_path, "age,rate\n60,2.1\n61,2\n", "scale.csv")
    keys = {"file": tmp_path / "scale.csv", "base_year": 2020}
    with pytest.raises(ValidationError, match="give `compounding`"):
        read(tmp_path, BASE, column="m", improvement=keys)
    with pytest.raises(ValidationError, match="check `column` and `unit`"):
        read(tmp_path, BASE, column="m", improvement=keys | {"compounding": "annual"})
    with pytest.raises(ValidationError, match="the config's `valuation_date`"):
        Mortality(**MAKEHAM, improvement={"rate": 0.01, "base_year": 2020})


def annuity_at_65(keys):
    with valued_on("2025-12-31"):
        rates = Mortality.model_validate(keys).death_rates(65, 70)
    return rates[0], np.cumprod((1 - rates) / 1.03).sum()


def test_tgf05(shared):
    file = shared / "data/mortality/TGF05_lx.csv"
    assert annuity_at_65({"file": file}) == pytest.approx((1 - 95183 / 95488, 18.386364), abs=5e-7)
    # Ages reached before 1996 are filled with 100,000 survivors.
    assert Mortality(file=file, where={"gen": 1960}).table.first_age == 36


def test_dav_2004_r(shared):
    file = shared / "data/mortality/Germany_Annuities_DAV2004R.csv"
    trend = {
        "file": file.with_stem(f"{file.stem}_Trends"),
        "column": "J",
        "base_year": 1999,
        "compounding": "continuous",
    }
    first, annuity = annuity_at_65({"file": file, "column": "L", "improvement": trend})
    assert (first, annuity) == (pytest.approx(0.00453001, abs=5e-9), pytest.approx(17.572508, abs=5e-7))
    assert Mortality(file=file, column="H").table.closing_age == 121
