import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError
from scipy.integrate import quad

from nestedscr.business.policies.mortality import Mortality
from nestedscr.business.products.savings_fund.model import SavingsFund
from tests.book_cases import MAKEHAM, SAVINGS

RATES = (0.1, 0.2, 0.5, 1.0)


def read(tmp_path, text, name="table.csv", **keys):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return Mortality.model_validate({"file": tmp_path / name, **keys})


def cells(values, first):
    return "".join(f'<Y t="{at}">{value}</Y>' for at, value in enumerate(values, first))


def xtbml(ultimate=RATES, select=None, content="Insured Lives Mortality", scaling=0):
    def table(axes, values):
        definitions = "".join(f'<AxisDef id="{axis}"/>' for axis in axes)
        about = f"<MetaData><ScalingFactor>{scaling}</ScalingFactor>{definitions}</MetaData>"
        return f"<Table>{about}<Values>{values}</Values></Table>"

    rows = "".join(
        f'<Axis t="{age}"><Axis>{cells(row, 1)}</Axis></Axis>' for age, row in enumerate(select or (), 60)
    )
    tables = (table(("Age", "Duration"), rows) if select else "") + table(
        ["Age"], f"<Axis>{cells(ultimate, 60)}</Axis>"
    )
    about = f"<ContentClassification><ContentType>{content}</ContentType></ContentClassification>"
    return f'\ufeff<?xml version="1.0" encoding="utf-8"?>\n<XTbML>{about}{tables}</XTbML>'


def by_age_and_year(ages, years, value, content="Generational Mortality"):
    rows = "".join(
        f'<Axis t="{age}"><Axis>{cells([value(age, year) for year in years], years[0])}</Axis></Axis>'
        for age in ages
    )
    axes = '<MetaData><AxisDef id="Age"/><AxisDef id="Year"/></MetaData>'
    about = f"<ContentClassification><ContentType>{content}</ContentType></ContentClassification>"
    return f"<XTbML>{about}<Table>{axes}<Values>{rows}</Values></Table></XTbML>"


def rows_of(header, values):
    return header + "\n" + "".join(f"{age},{value}\n" for age, value in enumerate(values, 60))


CENTRAL = [rate / (1 - rate / 2) for rate in RATES[:3]]
ONE_DURATION = '<AxisDef id="Age"/><AxisDef id="Duration"/></MetaData><Values>'
TWO_YEARS = by_age_and_year(
    range(59, 64), (1936, 1937), lambda age, year: ["", *RATES][age - 59] if year == 1937 else 0.3
)
THREE_YEARS = by_age_and_year(
    range(60, 64),
    (2020, 2021, 2022),
    lambda age, year: RATES[age - 60] ** (year / 2021),
    "Population Mortality",
)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("x,lx\n60,1000\n61,900\n62,720\n63,360\n", {}),
        ("Âge;Survivants\n60;10 000\n61;9 000\n62;7 200\n63;3 600\n64;0\n65;0\n", {}),
        ("60,1\n61,0.9\n62,0.72\n63,0.36\n", {}),
        ("age,qx\n63,1\n62,0.5\n61,0.2\n60,0.1\n", {}),
        ("age,q\n60,10%\n61,20%\n62,50%\n63+,100%\n", {}),
        (";qx;qy\n60.;0.1;0\n61.;0.2;0\n62.;0.5;0\n63.;1.;0\n64.;1.;1.\n", {"column": "qx"}),
        ("age,q\n60,100\n61,200\n62,500\n63,1000\n", {"unit": "per_mille"}),
        ("age,qx (‰)\n60,100\n61,200\n62,500\n63,1000\n", {}),
        ("x,lx,dx,qx\n60,1000,100,0.1\n61,900,180,0.2\n62,720,360,0.5\n63,360,360,1\n", {}),
        ("x,lx,qx\n63,360,100%\n62,720,50%\n61,900,20%\n60,1000,10%\n", {}),
        ("age,m,age,f\n20,0.1,60,0.1\n21,0.1,61,0.2\n22,0.1,62,0.5\n23,0.1,63,1\n24,1,,\n", {"column": "f"}),
        (rows_of("age,m(x)", CENTRAL), {}),
        (rows_of("x,Central death rate", CENTRAL), {}),
        (rows_of("age,qx (central scenario)", RATES), {}),
        (rows_of("age,my table", RATES), {}),
        (rows_of("age,hazard", CENTRAL), {"holds": "central_rates"}),
        (rows_of("Âge,Quotient pour 100 000", [10_000, 20_000, 50_000]), {}),
        (rows_of("age,deaths", [10_000, 20_000, 50_000]), {"unit": "per_100000"}),
        ("age,g1,g2\n58,0,900\n59,0,800\n60,1000,7\n61,900,6\n62,720,5\n63,360,0\n", {"column": "g1"}),
        ("x;l\n59;0\n60;1\n61;0,9\n62;0,72\n63;0,36\n64;0\n", {}),
        ("age,qx\n60,0.1\n61,0.2\n62,0.5\n63,0\n64,0\n", {}),
        (TWO_YEARS, {"where": {"year": 1937}}),
        (THREE_YEARS, {"where": {"Year": "2021"}}),
        (xtbml(content="Accidental Death"), {"holds": "death_rates"}),
        (xtbml(content="ADB, AD&amp;D"), {"holds": "death_rates"}),
        (xtbml(select=[[0.01]]).replace('<AxisDef id="Age"/></MetaData><Values>', ONE_DURATION), {}),
        (xtbml(), {}),
        (xtbml([100, 200, 500, 1000], scaling=3), {"unit": "per_mille"}),
    ],
)
def test_every_form_gives_the_same_table(tmp_path, text, keys):
    table = read(tmp_path, text, **keys).table
    assert (table.first_age, table.closing_age) == (60, 63)
    assert_allclose(table.death_rates(60, 9), RATES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "x,lx\n60,1000\n61,900\n62,950\n63,10\n64,20\n",
            r"column B \('lx'\): row 4 has '950', row 6 has '20'; surv",
        ),
        ("age,qx\n60,0.9\n61,1.2\n62,1.3\n", r"row 3 has '1.2', row 4 has '1.3'; .* look like per mille"),
        ("age,qx\n25,0.61\n26,0.64\n27,0.7\n", "look like per mille"),
        ("age,qx\n60,0.1\n61,-0.2\n62,0.3\n", "row 3 has '-0.2'; expected at least 0"),
        ("age,qx\n60,0.1\n61,\n62,0.3\n", "row 3 is empty"),
        ("age,qx\n60,0.1\n65,0.2\n66,0.3\n", "row 3 has '65'; the age before is missing"),
        ("age,qx\n60,0.1\n60,0.2\n61,0.3\n", "each age may stand only once"),
        ("age,qx,qy\n60,0.1,0.1\n61,0.2,0.2\n", "choose one of B"),
        ("age,px\n60,0.99\n61,0.98\n62,0.97\n", "set `holds`"),
        ("age,qx (%)\n60,0.1\n61,0.2\n", "could be decimals; set `unit`"),
        ("row,qx\n1,0.1\n2,0.2\n3,0.3\n", "no column 'age'"),
        (xtbml([0.1, 2, 3]), "age 61 has 2, age 62 has 3; .* per mille"),
        (xtbml([0.1, "x"]), "age 61 has 'x'"),
        (xtbml(select=[[0.1, 7]]), "entry at age 60, duration 2 has 7"),
        (xtbml(content="Projection Scale"), "not mortality"),
        (xtbml(content="Accidental Death"), "accidental deaths only; set `holds: death_rates`"),
        (xtbml(content="ADB, AD&amp;D"), "accidental deaths only; set `holds: death_rates`"),
        (THREE_YEARS, r"a table for each year. Pick one with `where: \{Year: 2022\}`"),
        (TWO_YEARS, r"a table for each year. Pick one with `where: \{Year: 1937\}`"),
        ("age,qx\n60,0.01\n61,1.2\n62,0.012\n", "row 3 has '1.2'; that is a death rate above 1, among"),
        (xtbml(scaling=3), "set `unit`"),
        (xtbml()[:-20], "not well-formed"),
        ('<!DOCTYPE XTbML [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "entities"),
    ],
)
def test_bad_tables_are_refused_by_place(tmp_path, text, message):
    with pytest.raises(ValidationError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(("first", "rates"), [(97, "0.7 0.85 1.02 1.2"), (60, "0.01 0.3 1.02 1.2")])
def test_a_loaded_table_is_capped_only_when_asked(tmp_path, first, rates):
    text = "age,qx\n" + "".join(f"{age},{rate}\n" for age, rate in enumerate(rates.split(), first))
    with pytest.raises(
        ValidationError, match=f"above 1 at ages {first + 2}, {first + 3}.*`unit: decimal`"
    ) as told:
        read(tmp_path, text)
    assert "mille" not in str(told.value)
    assert read(tmp_path, text, unit="decimal").table.rates == (*map(float, rates.split()[:2]), 1)
    with pytest.raises(ValidationError, match="in this `unit`, that is a death rate above 1"):
        read(tmp_path, "age,qx\n50,0.9\n51,1.2\n52,1.3\n", unit="decimal")


def test_an_ultimate_table_may_stand_under_its_one_duration(tmp_path):
    nested = "".join(
        f'<Axis t="{age}"><Axis>{cells([rate], 2)}</Axis></Axis>' for age, rate in enumerate(RATES, 60)
    )
    plain = f'<AxisDef id="Age"/></MetaData><Values><Axis>{cells(RATES, 60)}</Axis>'
    text = xtbml(select=[[0.01]]).replace(plain, ONE_DURATION + nested)
    assert plain not in text and read(tmp_path, text).table.death_rates(60, 0).tolist() == [0.01, 0.2, 0.5, 1]


def test_a_select_table_follows_entry_age_and_duration(tmp_path):
    text = xtbml(select=[[0.01, 0.02], [0.03, ""]])
    table = read(tmp_path, text, "table.xml").table
    assert table.death_rates(60, 0).tolist() == [0.01, 0.02, 0.5, 1]
    assert table.death_rates(61, 1).tolist() == [0.02, 0.5, 1]
    assert table.death_rates(61, 0).tolist() == [0.03, 0.5, 1]
    assert table.death_rates(62, 9).tolist() == [0.5, 1]
    assert table.death_rates(62, 0) is None
    assert read(tmp_path, text, "table.xml", select=False).table.death_rates(60, 0).tolist() == list(RATES)


@pytest.mark.parametrize(
    ("declared", "encoding", "name"),
    [("shift_jis", "shift_jis", "生命表"), ("utf-8", "cp1252", "Décès"), ("iso-8859-1", "utf-8", "Décès")],
)
def test_xtbml_follows_its_declared_encoding_only_where_that_fits(tmp_path, declared, encoding, name):
    text = xtbml().replace("<ContentType>", f"<TableName>{name}</TableName><ContentType>")
    (tmp_path / "table.xml").write_bytes(text[1:].replace("utf-8", declared).encode(encoding))
    assert name in Mortality.model_validate({"file": tmp_path / "table.xml"}).table.source


def test_a_table_that_stops_early_is_pointed_out(tmp_path):
    cohorts = [SAVINGS["policies"][0] | {"age": 60, "term": term} for term in (2, 10)]
    short = {"mortality": read(tmp_path, "age,qx\n60,0.01\n61,0.02\n"), "policies": cohorts}
    assert SavingsFund.model_validate(SAVINGS | short).warnings()[0].startswith("in 1 of")
    assert not SavingsFund.model_validate(SAVINGS).warnings()


def test_makeham_integrates_its_force_over_the_year():
    force = quad(lambda age: 0.0005 + 3e-5 * 1.1**age, 70, 71)[0]
    assert Mortality.model_validate(MAKEHAM).table.rates[70] == pytest.approx(1 - math.exp(-force))


def test_factors_multiply_and_death_stays_certain_past_the_table(tmp_path):
    by_sex = {"male": {"column": "m"}, "female": {"column": "f", "factor": 0.5}, "factor": 3}
    mortality = read(tmp_path, "age,m,f\n60,0.1,0.1\n61,0.4,0.2\n", **by_sex)
    cohort = SAVINGS["policies"][0] | {"age": 60, "term": 4}
    policies = [cohort | {"sex": "M"}, cohort | {"sex": "female"}]
    book = SavingsFund.model_validate(SAVINGS | {"mortality": mortality, "policies": policies}).book
    assert_allclose(book.death_rates[book.life], [[0.3, 1, 1, 1], [0.15, 0.3, 1, 1]])
    assert Mortality.model_validate(mortality.model_dump()) == mortality


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({}, "either `file` or `makeham`"),
        ({"male": MAKEHAM}, "both sexes"),
        (MAKEHAM | {"column": "qx"}, "no meaning"),
    ],
)
def test_keys_that_do_not_fit_together_are_refused(section, message):
    with pytest.raises(ValidationError, match=message):
        Mortality.model_validate(section)


def published(shared, name, **keys):
    return Mortality.model_validate({"file": shared / "data/mortality" / name, **keys}).table


@pytest.mark.parametrize(
    "name", ["TH00-02.csv", "TH0002_semicolon.csv", "th_dc_00_02_qx.csv", "soa_t1580.xml"]
)
def test_the_french_table_in_four_forms(shared, name):
    table = published(shared, name)
    assert_allclose(table.rates, published(shared, "TH00-02.csv").rates, rtol=0, atol=5.01e-6)
    assert np.prod(1 - table.death_rates(60, 0)[:10]) == pytest.approx(72019 / 85538, abs=2e-5)


def test_the_german_tables(shared):
    for letter, name in (("H", "qx34"), ("R", "qy34")):
        side_by_side = published(shared, "Germany_Endowments_DAV2008T.csv", column=letter)
        assert side_by_side.rates == published(shared, "sterbetafel.csv", column=name).rates
    assert published(shared, "sterbetafel.csv", column="qx34").rates[60] == 0.010404


def test_the_american_tables(shared):
    assert published(shared, "soa_t2585.xml").rates[-2:] == (0.4, 1)
    table = published(shared, "soa_t3287.xml")
    assert (len(table.select), len(table.select[0]), table.last_age) == (96, 25, 120)
    rates = table.death_rates(60, 0)
    assert rates[0] < table.death_rates(60, 5)[0] < table.death_rates(60, 25)[0] == table.rates[60]
    assert rates[25:].tolist() == list(table.rates[85:])


def test_years_lived_are_not_taken_for_survivors(tmp_path):
    text = "age,qx,Lx\n60,0.1,950\n61,0.2,810\n62,0.5,540\n63,1,180\n"
    with pytest.raises(ValidationError, match="give different death rates"):
        read(tmp_path, text)
    assert read(tmp_path, text, column="qx").table.rates == RATES
