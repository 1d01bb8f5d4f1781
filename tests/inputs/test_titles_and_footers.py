"""The rows around a table lend it no unit and no data."""

import pytest

from nestedscr.errors import InputError
from nestedscr.inputs.by_age import AgeTable
from nestedscr.inputs.curve_table import read_points
from nestedscr.inputs.life_table import read_life_table
from nestedscr.inputs.tables.periods import UnclearPeriodError, period_named
from tests.csv_tables import table_of

BOOK = "id,age,duration,term,account\nA,50,2,10,40\nB,60,3,10,50\nC,70,4,10,35\n"


def points_of(folder, text):
    return read_points(table_of(folder, text), None, None, None, None)


@pytest.mark.parametrize(
    "title",
    [
        "Savings book,Six months ended 30 June 2025",
        "Savings book,,,Twelve months to December 2025",
        "Reporting period:,12 months",
        "Frequency,Quarter",
        "Bestand,Monat Dezember",
        ",Last 12 months",
        "Savings book,Draft\nPeriod,Quarter ended June",
    ],
)
def test_a_title_is_no_part_of_the_header(tmp_path, title):
    table = table_of(tmp_path, f"{title}\n{BOOK}")
    assert table.names == ("id", "age", "duration", "term", "account")
    assert "Not part of the table" in table.summary()


@pytest.mark.parametrize(
    "text", ["EUR,Six months ended June\nRate,Term\n", "EUR,Six months ended June,Draft\nRate,Term\n"]
)
def test_a_title_as_wide_as_a_curve_gives_no_unit(tmp_path, text):
    assert points_of(tmp_path, f"{text}2%,1\n3%,10\n").maturities == (1, 10)


@pytest.mark.parametrize(
    "above", ["Unit,,months,,EUR", ",,(months),,", "Policy,,Time elapsed (months),,Amounts"]
)
def test_a_period_is_that_of_its_own_column_alone(tmp_path, above):
    names = table_of(tmp_path, f"{above}\n{BOOK}").names
    assert [period_named(name) for name in names[1:3]] == ["years", "months"]
    with pytest.raises(UnclearPeriodError, match="another column's unit"):
        period_named(names[3])
    assert period_named(table_of(tmp_path, f"{above}\n{BOOK}", header_row=2).names[3]) == "years"


@pytest.mark.parametrize("above", ["Book,Draft,Recent,Months", "Book,,,Last few months", "Book,,,Quarter"])
def test_a_period_in_what_may_be_a_title_is_never_guessed(tmp_path, above):
    with pytest.raises(UnclearPeriodError, match="may be a title"):
        period_named(table_of(tmp_path, f"{above}\n{BOOK}").names[3])


def test_a_columns_own_period_settles_its_neighbours(tmp_path):
    table = table_of(tmp_path, ",,months\n" + BOOK.replace("term", "term (years)"))
    assert period_named(table.names[table.column("term")]) == "years"


@pytest.mark.parametrize(
    ("above", "units"),
    [
        (",bp,", ["basis_points", None]),
        (",Rates (%),", ["percent", "percent"]),
        ("Curve,Shocked by 100 bp,", [None, None]),
    ],
)
def test_a_rates_unit_spreads_only_over_a_named_group(tmp_path, above, units):
    table = table_of(tmp_path, f"{above}\nterm,a,b\n1,2.1,2.2\n2,2.3,2.4\n")
    assert [table.unit_named(1), table.unit_named(2)] == units


@pytest.mark.parametrize(
    "footer",
    [
        "Confidential",
        "Source: admin system\nExtracted,2025-12-31",
        "Moyenne,60,3,10,42\nTotal,,,,125",
        "Min,50,2,10,35\nMax,70,4,10,50",
        "Weighted average,59,3,10,42\n\nDraft",
    ],
)
def test_a_footer_below_an_empty_row_is_left_out_and_named(tmp_path, footer):
    table = table_of(tmp_path, f"{BOOK}\n{footer}\n")
    assert len(table) == 3 and table.rows_below


def test_an_empty_row_alone_makes_no_footer(tmp_path):
    assert len(table_of(tmp_path, f"{BOOK}\nD,50,2,10,35\n")) == 4
    assert len(table_of(tmp_path, f"{BOOK}Max,50,2,10,35\n".replace("\n", "\n\n"))) == 4
    with pytest.raises(InputError, match="cut short"):
        table_of(tmp_path, f"{BOOK}D")


def test_a_total_above_its_rows_is_refused(tmp_path):
    with pytest.raises(InputError, match="row 2 has 'Total portfolio'; a total"):
        table_of(tmp_path, BOOK.replace("A,", "Total portfolio,60,3,10,125\nA,"))


@pytest.mark.parametrize(
    ("heading", "tenors", "years"),
    [("Laufzeit", "1J 30J", (1, 30)), ("Tenor", "6M 1J 7J", (0.5, 1, 7)), ("Tenor", "2J 5J 10J", (2, 5, 10))],
)
def test_a_tenor_in_j_is_years_where_the_table_shows_it(tmp_path, heading, tenors, years):
    rows = "".join(f"{tenor},2%\n" for tenor in tenors.split())
    assert points_of(tmp_path, f"{heading},Rate\n{rows}").maturities == years


@pytest.mark.parametrize("tenors", ["1J 7J 1M 2A", "1J 7J 30J 90J", "7J 1M 3M", "6M 1A 5A 7J"])
def test_a_tenor_in_j_that_may_be_days_is_refused(tmp_path, tenors):
    with pytest.raises(InputError, match="J may be years or days"):
        points_of(tmp_path, "Maturité,Taux\n" + "".join(f"{tenor},2%\n" for tenor in tenors.split()))


def test_a_life_tables_ages_may_carry_their_unit(tmp_path):
    table = table_of(tmp_path, "Âge;qx\n0 ans;0.01\n1 an;0.02\n2\xa0ans;0.03\n")
    assert read_life_table(AgeTable(table, None, None), None, None).rates == (0.01, 0.02, 0.03)
