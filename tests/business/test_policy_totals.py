"""A row whose figures sum up a book is never silently one more policy."""

import pytest
from pydantic import ValidationError

from tests.business.test_policy_units import from_text

HEADER = "product,age,term,premium\n"
ROWS = "A,50,10,40\nB,60,10,55\nC,70,10,31\n"


@pytest.mark.parametrize("label", ["All", "Ensemble", "Gesamtbestand", ""])
def test_a_first_or_last_sum_is_pointed_out_whatever_its_label(tmp_path, label):
    total = f"{label},60,10,126\n"
    for text, row in ((ROWS + total, 5), (total + ROWS, 2)):
        (warning,) = from_text(tmp_path, HEADER + text).warnings()
        assert f"row {row} has '126'; that is the sum" in warning


def test_a_sum_of_model_points_is_pointed_out(tmp_path):
    text = "age,term,premium,count\n50,10,40,2\n60,10,50,5\n"
    assert "the sum" in from_text(tmp_path, text + "55,10,330,1\n").warnings()[0]
    assert "the sum" in from_text(tmp_path, text + "55,10,47,7\n").warnings()[0]


def test_an_unlabelled_average_is_pointed_out(tmp_path):
    assert "the average" in from_text(tmp_path, f"{HEADER}{ROWS}Book,60,10,42\n").warnings()[0]


@pytest.mark.parametrize("row", ["Average,60,10,42", "Moyenne pondérée,60,10,126"])
def test_a_summarys_label_with_its_figures_is_refused(tmp_path, row):
    with pytest.raises(ValidationError, match=r"row 5 has .* so it is no policy"):
        from_text(tmp_path, f"{HEADER}{ROWS}{row}\n")


def test_a_summarys_label_alone_is_pointed_out(tmp_path):
    assert "row 5 has 'Max'" in from_text(tmp_path, f"{HEADER}{ROWS}Max,70,10,55\n").warnings()[0]


@pytest.mark.parametrize("rows", ["D,45,10,42\n", "Average,60,10,42\nAverage,61,10,43\n"])
def test_ordinary_rows_pass(tmp_path, rows):
    assert not from_text(tmp_path, HEADER + ROWS + rows).warnings()


@pytest.mark.parametrize(
    ("text", "premiums"),
    [
        (f"{HEADER}Annuity,50,10,40\nBond,60,10,55\nLump sum,70,10,95\nBond,45,10,12\n", [40, 55, 95, 12]),
        (
            "age;term;premium;Auszahlung\n50;9;7;Rente\n55;8;900,5;Feste Summe\n"
            "60;7;300;Rente\n61;6;200,5;Kapital\n62;5;400;Rente\n",
            [7, 900.5, 300, 200.5, 400],
        ),
    ],
    ids=["of the rows above", "of the rows below"],
)
def test_a_lump_sum_that_happens_to_be_a_sum_is_a_policy(tmp_path, text, premiums):
    annuities = from_text(tmp_path, text)
    assert annuities.book.terms["premium"].tolist() == premiums and not annuities.warnings()
