"""`where`, `transpose` and `header_row` mean the same in every kind of table."""

import datetime

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH
from pydantic import ValidationError

from nestedscr.business.policies.mortality import Mortality
from nestedscr.business.products.savings_fund.model import SavingsFund
from nestedscr.config.proxy_files import KeyedFile
from nestedscr.errors import InputError
from nestedscr.inputs.tables.table_file import TableFile
from nestedscr.market.calibration.history import PriceHistory
from nestedscr.market.curves.curve import Curve
from nestedscr.workflows.proxy.sheet import KeyedSheet
from tests.book_cases import SAVINGS
from tests.csv_tables import table_of
from tests.running import write


def book_of(**keys):
    book = SavingsFund.model_validate(SAVINGS | {"policies": keys}).book
    return book.ids, book.age.tolist(), book.terms["account"].tolist()


KINDS = {
    "curve": (
        "maturity,rate 1,0.02 2,0.025 5,0.03",
        lambda **keys: np.array(Curve(**keys).points()).tolist(),
    ),
    "life table": ("age,qx 60,0.01 61,0.02 62,0.04", lambda **keys: Mortality(**keys).table.rates),
    "book": ("id,age,term,guarantee,account A,60,5,0,10 B,45,9,0,23 C,50,7,0,61", book_of),
    "history": (
        "date,close " + " ".join(f"2024-{month:02}-28,{100 + month % 5}" for month in range(1, 13)),
        lambda **keys: (PriceHistory(**keys).series.values.tolist(), str(PriceHistory(**keys).series.dates)),
    ),
    "proxy": (
        "scenario,x,value s1,0.1,5 s2,0.3,7 s3,-0.2,4",
        lambda **keys: (
            (sheet := KeyedSheet.read(KeyedFile(**keys), True)).keys + sheet.numbers(sheet.find("x")).tolist()
        ),
    ),
}


def saved(folder, rows, name="t.csv"):
    write(folder, "\n".join(map(",".join, rows)) + "\n", name)
    return folder / name


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_can_be_picked_from_and_turned(tmp_path, kind):
    text, read = KINDS[kind]
    header, *rows = (line.split(",") for line in text.split())
    expected = read(file=saved(tmp_path, [header, *rows]))
    stacked = [["Run", *header]]
    for row in rows:
        stacked += [["7", *row[:-1], row[-1] + "1"], ["8", *row]]
    assert read(file=saved(tmp_path, stacked), where={"run": 8}) == expected
    turned = [["A title"], [], *zip(header, *rows, strict=True), [], ["Source: a system"]]
    assert read(file=saved(tmp_path, turned), transpose=True) == expected
    both = [["Run on", *["2025"] * len(stacked)], *zip(*stacked, strict=True)]
    assert read(file=saved(tmp_path, both), transpose=True, header_row=2, where={"Run": "8.0"}) == expected


@pytest.mark.parametrize("kind", ["curve", "life table", "history"])
def test_stacked_and_turned_tables_name_their_keys(tmp_path, kind):
    text, read = KINDS[kind]
    header, *rows = (line.split(",") for line in text.split())
    stacked = [["Basis", *header], *([basis, *row] for basis in ("old", "new") for row in rows)]
    with pytest.raises(
        ValidationError, match=r"'Basis'\) has several values: 'old', 'new'.*`where: \{Basis: "
    ):
        read(file=saved(tmp_path, stacked))
    with pytest.raises(ValidationError, match=r"run across row 1.*`transpose: true`"):
        read(file=saved(tmp_path, zip(header, *rows, strict=True)))


PICKED = "day;fund;open;x\n30.11.2025;Épargne;yes;1\n31.12.2025;Épargne;no;-1\n31.12.2025;Rente;yes;2,5\n"


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ({"day": "2025-12-31"}, [3, 4]),
        ({"day": datetime.date(2025, 12, 31), "B": "epargne"}, [3]),
        ({"fund": ["Rente", "Épargne"], "open": True}, [2, 4]),
        ({"x": 1}, [2]),
        ({4: 2.5}, [4]),
    ],
)
def test_where_matches_a_value_in_any_spelling(tmp_path, where, rows):
    table = table_of(tmp_path, PICKED, where=where)
    assert table.row_numbers.tolist() == rows
    assert "others left out" in table.summary()["Rows"]


def test_where_refuses_a_value_that_no_row_has(tmp_path):
    with pytest.raises(InputError, match=r"no row has 'Rentes' \(did you mean 'Rente'\?\); it has 'Épargne'"):
        table_of(tmp_path, PICKED, where={"fund": ["Épargne", "Rentes"]})


def test_a_fault_in_a_turned_table_is_named_where_the_user_finds_it(tmp_path):
    table = table_of(tmp_path, "A title\nterm,1,2,3\nrate,0.02,x,0.03\n", transpose=True)
    with pytest.raises(InputError, match=r"t.csv, row 3 \('rate'\): cell C3 has 'x'"):
        table.numbers(table.column("rate"))


@pytest.mark.parametrize(
    ("header", "column", "doubt"),
    [
        ("age,A,B", "B", "3 for the first, or 2 for the second"),
        ("age,F,M,x,y,z", "F", "2 for the first, or 6 for the second"),
        ("age,1,2", "2", "C for the first, or B for the second"),
        ("age,A,B", "A", None),
        ("age,B,A", "B", None),
        ("age,M,F", "F", None),
        ("age,A,B", 2, None),
    ],
)
def test_a_heading_that_is_another_columns_letter_is_pointed_out(tmp_path, header, column, doubt):
    names = header.split(",")
    rows = [[str(age), *[f"0.0{age}"] * (len(names) - 1)] for age in (60, 61, 62)]
    warnings = Mortality(file=saved(tmp_path, [names, *rows]), column=column).warnings()
    assert [doubt in warning for warning in warnings] == ([True] if doubt else [])


@pytest.mark.parametrize(
    "lines",
    ["NUMLINES,2\nVARIABLE_TYPES,T1,T2,I,N\n", "Output_Format,a,b,c,d,e,f\n", "Types,T,T,I,N\nSet,a,b,c,d\n"],
)
def test_an_exports_own_lines_above_the_header_are_left_out(tmp_path, lines):
    table = table_of(tmp_path, f'{lines}!,ID,AGE,PREMIUM\n*,"A",60,20\n*,"B",61,30\n##END##\n')
    assert table.names == ("!", "ID", "AGE", "PREMIUM") and len(table) == 2


@pytest.mark.parametrize("as_number", [True, False])
def test_day_numbers_follow_the_workbooks_calendar(tmp_path, as_number):
    book, day = openpyxl.Workbook(), datetime.date(2025, 12, 31)
    book.epoch = MAC_EPOCH
    book.active.append(["date", "x"])
    book.active.append([(day - datetime.date(1904, 1, 1)).days if as_number else day, 1])
    book.save(tmp_path / "t.xlsx")
    assert TableFile(file=tmp_path / "t.xlsx").table().dates(0).tolist() == [day]
