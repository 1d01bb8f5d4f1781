"""What a heading says of its column's unit, however its words are joined."""

import pytest

from nestedscr.errors import InputError
from nestedscr.inputs.by_age import AgeTable
from nestedscr.inputs.curve_table import read_points
from nestedscr.inputs.life_table import read_life_table
from nestedscr.inputs.tables.periods import UnclearPeriodError, period_named
from nestedscr.inputs.tables.words import multiple, rate_unit
from tests.csv_tables import table_of

PERIODS = {
    "months": "DurationMonths|ElapsedMonths|MonthsInForce|DurationMth|DURATIONMONTHS|monthsinforce|term_m|"
    "Term (M)|policy month|Month|AnciennetéEnMois|LaufzeitMonate|Duration in months at year end|"
    "Duration at month end (months)|Term month(s)|Age at entry months|Bestandsmonate|Restmonate|"
    "Vertragsmonate|remainingtermmonths|monthstomaturity|dureeenmois|TERM_MM|MM_TERM",
    "quarters": "term (quarters)|TermQtr|Durée (trim.)",
    "days": "duration (days)|DaysInForce|Durée en jours|Resttage",
    "weeks": "tenor_weeks",
    "half_years": "Term (half-years)",
    "years": "term|Age at month end|AgeAtMonthEnd|age_month_end|Month-end age|Term at end of quarter|"
    "AgeLastBirthDay|Âge fin de mois|Age at valuation month|Age entry month (years)|PolicyYear|Term 12M|"
    "startage|vintage|Laufzeit (J)|ageatmonthstart|Alter Monatsende|",
}


@pytest.mark.parametrize(
    ("heading", "period"), [(one, period) for period, names in PERIODS.items() for one in names.split("|")]
)
def test_a_heading_names_its_period(heading, period):
    assert period_named(heading) == period


@pytest.mark.parametrize(
    "heading",
    [
        "Age entry month",
        "age_m",
        "Age (M)",
        "Eintrittsmonat",
        "Duration (years, months)",
        "Age after 6 months",
        "Age m / years months",
    ],
)
def test_a_period_that_may_not_be_the_unit_is_never_guessed(heading):
    with pytest.raises(UnclearPeriodError, match="years or months"):
        period_named(heading)


def test_a_heading_names_the_unit_of_its_rates_or_amounts():
    rates = {"RatePct": "percent", "SpreadBPs": "basis_points", "qxPer1000": "per_mille"}
    rates |= {"qx per 100,000": "per_100000", "Quotient pour 10 000": "basis_points"}
    rates |= dict.fromkeys(["Rate_+100bp", "95th percentile", "Rate at 100%"])
    assert {heading: rate_unit(heading) for heading in rates} == rates
    amounts = {"Premium (k)": 1000, "AccountThousands": 1000, "PM (k€)": 1000, "Beitrag TEUR": 1000}
    amounts |= {"Premium (£'000)": 1000, "PremiumMEUR": 10**6, "Premium (EUR)": 1, "Account 2000": 1}
    amounts |= {"DK (in 1.000 €)": 1000, "PM (1 000 EUR)": 1000, "DK in 1.000.000": 10**6, "Cap 21.000": 1}
    assert {heading: multiple(heading) for heading in amounts} == amounts


def test_a_name_is_found_without_its_unit_in_any_brackets(tmp_path):
    assert table_of(tmp_path, "age,term\uff08months\uff09\n60,12\n").find("term") == 1


def test_a_curves_maturities_are_found_by_a_name_with_its_period(tmp_path):
    table = table_of(tmp_path, "TermMonths,Rate\n1.5,2%\n4.5,3%\n")
    assert read_points(table, None, None, None, None).maturities == (0.125, 0.375)


def test_a_curve_follows_the_words_of_its_headings(tmp_path):
    def points(header):
        return read_points(table_of(tmp_path, f"{header}\n6,2%\n24,3%\n"), None, None, None, None)

    assert points("TermMonths,Rate").maturities == (0.5, 2)
    assert "('TermMonths') as months" in points("TermMonths,Rate").summary["Columns"]
    assert points("Term at month end,Rate").maturities == (6, 24)
    assert points("Term,RateCont").compounding == "continuous"
    with pytest.raises(InputError, match="par rates, which are not zero rates"):
        points("Term,ParRate")
    with pytest.raises(InputError, match="years or months; head the column"):
        points("Term curve month,Rate")


@pytest.mark.parametrize(("heading", "message"), [("qx (%)", "heading says"), ("qx", "other rows have")])
def test_one_percent_sign_does_not_settle_a_column_of_death_rates(tmp_path, heading, message):
    table = table_of(tmp_path, f"age,{heading}\n60,0.5%\n61,0.6\n62,0.7\n")
    with pytest.raises(InputError, match=f"row 3 has '0.6'.*{message}.*`unit`"):
        read_life_table(AgeTable(table, None, None), None, None)
    assert read_life_table(AgeTable(table, None, None), None, "percent").rates == (0.005, 0.006, 0.007)
