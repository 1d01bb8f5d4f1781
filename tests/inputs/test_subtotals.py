"""A row that sums up others is never data, wherever it stands."""

import pytest

from nestedscr.errors import InputError
from tests.csv_tables import table_of

BOOK = "product,id,age,account\nGMDB,A,60,50\nGMDB,B,50,70\n{}\nGMAB,C,50,100\nGMAB,D,40,10\n"


@pytest.mark.parametrize(
    "row",
    [
        "Subtotal,X,55,1",
        "GMDB,Sub-total,55,1",
        "Sous-total épargne,X,55,1",
        "ZWISCHENSUMME,X,55,1",
        ",Total:,55,1",
        "GMDB Total,X,55,1",
        "GMDB,Total,55,120",
        "Total of death covers,X,55,120",
        "GMDB,X,Sum,1",
    ],
)
def test_a_total_among_the_rows_is_refused(tmp_path, row):
    with pytest.raises(InputError, match=r"row 4 has .*a total among the data"):
        table_of(tmp_path, BOOK.format(row))


@pytest.mark.parametrize(
    "rows",
    ["Total Protect,X,55,30", "Lump sum,X,55,30", "GMDB,Somerset,55,120", "Total,X,55,30\nTotal,Y,55,30"],
)
def test_a_name_with_such_a_word_is_data(tmp_path, rows):
    assert len(table_of(tmp_path, BOOK.format(rows))) == 4 + len(rows.splitlines())


def test_a_product_named_total_hides_no_total(tmp_path):
    with pytest.raises(InputError, match="row 4 has 'Total'"):
        table_of(tmp_path, BOOK.replace("GMDB", "Total Protect").format("Total,X,55,120"))


@pytest.mark.parametrize("label", ["Total général", "Gesamtergebnis", "Sous-total"])
def test_a_last_total_is_left_out_and_named(tmp_path, label):
    table = table_of(tmp_path, BOOK.format("") + f"{label},X,50,230\n")
    assert len(table) == 4 and label in table.rows_below
