"""One table, saved in many ways, gives the same numbers or a message that names the cause."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from nestedscr.errors import InputError
from nestedscr.inputs.grids import delimited, workbook
from nestedscr.inputs.rates import read_rates
from nestedscr.inputs.tables.table_file import TableFile

CLEAN = "Date,Close,Rate\n2020-01-02,1234.5,0.031\n2020-01-03,1240.25,-0.002\n2020-01-14,1250,0.02076\n"
DAYS = [datetime.date(2020, 1, day) for day in (2, 3, 14)]
CLOSES, RATES = [1234.5, 1240.25, 1250], [0.031, -0.002, 0.02076]
ROWS = [["Date", "Close", "Rate"], *map(list, zip(DAYS, CLOSES, RATES, strict=True))]
FRENCH = "Date;Close;Rate\n02/01/2020;1 234,5;3,1%\n"
FRENCH += '03/01/2020;"1\u202f240,25";\u22120,2 %\n14/01/2020;1 250;2,076%\n'
SAVED = {
    "clean": CLEAN,
    "french": FRENCH,
    "german": "Date;Close;Rate\n02.01.2020;1.234,5 €;0,031\n"
    "03.01.20;1.240,25 €;0,002-\n14.01.2020;1.250;,02076\n",
    "american": 'Date,Close,Rate\n1/2/2020,"$1,234.50",3.1%\n'
    '1/3/2020,"1,240.25",(0.2%)\n1/14/2020,"1,250",2.076e-2',
    "spaces and decimal commas": "Date Close Rate\n" + CLEAN[16:].replace(",", " ").replace(".", ","),
    "a dash for units": CLEAN.replace("Rate\n", "Rate\n-,,\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "quoted": "\n".join('"' + line.replace(",", '" , "') + '"' for line in CLEAN.split()),
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Prices, as of today\nExported,2020-02-01\nRows,3\n\n" + CLEAN,
    "titles with commas": "Prices, EUR\nSource: bank, Paris\n" + FRENCH,
    "empty rows and columns": "\n,,,,\n" + "".join(f",{line},\n,,,,\n" for line in CLEAN.split()),
    "units": CLEAN.replace("Rate\n", "Rate\n,EUR,decimal\n"),
    "no units": CLEAN.replace("Rate\n", "Rate\n,-,-\n"),
    "quotes and line ends in cells": '"A ""long""\ntitle"\n' + CLEAN,
    "groups": ",Share,\n" + CLEAN,
    "spelling": CLEAN.replace("Date,Close,Rate", "DATE , close (EUR),_rate"),
    "notes": CLEAN + "Total,3724.75,\n\nSource: a bank\n",
    "fenced": "```csv\n" + CLEAN + "```\n",
}


def table_of(folder, text, **options):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return TableFile(file=folder / "t.csv", **options).table()


def assert_is_the_table(table):
    assert table.dates(table.column("date")).tolist() == DAYS
    assert table.numbers(table.column("close")).tolist() == CLOSES
    assert table.numbers(table.column("rate")).tolist() == RATES


def save_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("way", SAVED)
def test_text_files(tmp_path, way):
    assert_is_the_table(table_of(tmp_path, SAVED[way]))


def test_workbooks_are_known_by_their_content(tmp_path):
    rows = [["A title"], [], *([None, *row] for row in ROWS)]
    rows[4][2] = "1.240,25"
    table = TableFile(file=save_xlsx(tmp_path / "t.csv", Notes=[["Read me"]], Data=rows)).table()
    assert_is_the_table(table)
    assert table.label(table.column("close")) == "C ('Close')"
    assert table.row_numbers.tolist() == [4, 5, 6]


def test_old_workbooks(tmp_path):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *([dated] if isinstance(cell, datetime.date) else []))
    book.save(tmp_path / "t.xls")
    assert_is_the_table(TableFile(file=tmp_path / "t.xls").table())


def test_several_sheets_need_a_choice(tmp_path):
    file = save_xlsx(tmp_path / "t.xlsx", Old=ROWS[:2], New=ROWS)
    with pytest.raises(InputError, match="several sheets hold a table: 'Old', 'New'; name one in `sheet`"):
        TableFile(file=file).table()
    with pytest.raises(InputError, match=r"no sheet 'Neww' \(did you mean 'New'"):
        TableFile(file=file, sheet="Neww").table()
    assert_is_the_table(TableFile(file=file, sheet="new").table())


def test_what_is_left_out_is_reported(tmp_path):
    summary = table_of(tmp_path, "A title\n" + SAVED["notes"]).summary()
    assert summary["Rows"] == "3 in rows 3 to 5, under the header in row 2"
    assert summary["Not part of the table"] == "row 1 ('A title'); rows 6 to 8 ('Total' ...)"


@pytest.mark.parametrize(
    "spelling",
    [
        *(
            "2021-08-31",
            "2021/8/31",
            "20210831",
            "2021-08-31T17:30:00+02:00",
            "31/08/2021 09:00",
            "8/31/21",
            "44439",
        ),
        *(
            "31-Aug-21",
            "Aug 31, 2021",
            "Tuesday, August 31st 2021",
            "31 août 2021",
            "31. August 2021",
            "31AUG2021",
        ),
        *("Août 2021", "2021Aug", "2021-08", "08/2021", "2021M08", "Aug-21"),
    ],
)
def test_dates(tmp_path, spelling):
    assert table_of(tmp_path, f"date;x\n{spelling};1\n").dates(0).tolist() == [datetime.date(2021, 8, 31)]


def test_months_in_three_languages(tmp_path):
    names = ["janv.", "Févr", "Mrz", "avr.", "Mai", "juin", "Juill", "Aug", "Sept", "Okt", "November", "Dez"]
    dates = table_of(tmp_path, "date;x\n" + "".join(f"1 {name} 2020;1\n" for name in names)).dates(0)
    assert dates.tolist() == [datetime.date(2020, month, 1) for month in range(1, 13)]


def test_an_ambiguous_date_or_number_names_the_key_that_settles_it(tmp_path):
    text = "date;x\n01/02/2020;1.234\n01/03/2020;2.345\n"
    with pytest.raises(
        InputError, match="'01/02/2020' could have the day or the month first; set date_order"
    ):
        table_of(tmp_path, text).dates(0)
    with pytest.raises(InputError, match=r"column B \('x'\): the mark in '1.234' could .* set decimal_mark"):
        table_of(tmp_path, text).numbers(1)
    assert str(table_of(tmp_path, text, date_order="month_first").dates(0)[1]) == "2020-01-03"
    assert table_of(tmp_path, text, decimal_mark=",").numbers(1).tolist() == [1234, 2345]
    assert table_of(tmp_path, text, decimal_mark=".").numbers(1).tolist() == [1.234, 2.345]


def test_a_late_row_or_another_column_settles_the_decimal_mark(tmp_path):
    assert table_of(tmp_path, "n;x\n" + "1;1,234\n" * 500 + "1;0,5\n").numbers(1)[0] == 1.234
    assert table_of(tmp_path, "y;x\n0,5;1.234\n").numbers(1)[0] == 1234
    assert table_of(tmp_path, 'y,x\n"0,5",1.234\n').numbers(1)[0] == 1234
    with pytest.raises(InputError, match="set decimal_mark"):
        table_of(tmp_path, "month;x\n03.2025;1.234\n").numbers(1)


def test_a_slip_of_the_decimal_mark_is_not_read_as_thousands(tmp_path):
    text = "n;x\n1;2.5\n2;2,875\n3;3.1\n"
    with pytest.raises(InputError, match="row 3 has '2,875'; with that mark grouping thousands"):
        table_of(tmp_path, text).numbers(1)
    assert table_of(tmp_path, text, decimal_mark=".").numbers(1)[1] == 2875
    assert table_of(tmp_path, text.replace("3.1", "980.5")).numbers(1)[1] == 2875


@pytest.mark.parametrize("bad", ["12O0", "#REF!", "tbd"])
def test_a_damaged_first_row_is_not_taken_for_part_of_the_header(tmp_path, bad):
    with pytest.raises(InputError, match=f"row 2 has '{bad}'"):
        table_of(tmp_path, f"name,amount\nA,{bad}\nB,1300\nC,1400\n").numbers(1)


@pytest.mark.parametrize(
    "text", ["x,y,note\n0.1,950.5,\n0.2,1,050.5,\n0.3,990.5,\n", "x,y,\n2020-01-02,12,5\n2020-01-03,12,75\n"]
)
def test_empty_cells_do_not_hide_a_number_split_by_its_comma(tmp_path, text):
    with pytest.raises(InputError, match="a number with a comma needs quotes"):
        table_of(tmp_path, text)


@pytest.mark.parametrize("bad", ["about 5", "inf", "1e999", "#DIV/0!", "1.2.3", '"12,34"', "0x10"])
@pytest.mark.parametrize("row", [2, 4])
def test_a_bad_cell_is_refused_by_file_row_and_column(tmp_path, bad, row):
    table = table_of(tmp_path, CLEAN.replace({2: "1234.5", 4: "1250"}[row], bad))
    with pytest.raises(
        InputError, match=rf"t.csv, column B \('Close'\): row {row} has '.*'; expected a number"
    ):
        table.numbers(1, missing=True)


def test_several_faults_are_listed_at_once(tmp_path):
    table = table_of(
        tmp_path, "id,age\n" + "".join(f"{row},{age}\n" for row, age in enumerate([30, "", "n/a", 40.5]))
    )
    with pytest.raises(InputError, match="row 3 is empty, row 4 has 'n/a'; expected a number"):
        table.numbers(1)
    with pytest.raises(InputError, match=r"row 5 has '40.5'; expected a whole number"):
        table.numbers(1, missing=True, whole=True)
    with pytest.raises(InputError, match="row 2 has '30'; expected at least 35"):
        table.numbers(1, missing=True, low=35)
    assert np.isnan(table.numbers(1, missing=True)).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("Date,Close\n", "no rows of data"),
        (CLEAN.replace("1240.25", "1240,25"), "row 3 has 4 cells where the table has 3"),
        (CLEAN.replace("1240.25,", ""), "row 3 has 2 cells where the table has 3"),
        (CLEAN.replace("1240.25", '"1240.25'), "row 3 has a quotation mark"),
        (CLEAN.replace("01-03", "02-30"), "row 3 has '2020-02-30'; expected a date"),
        (CLEAN + CLEAN, "row 5 has 'Date'; expected a date"),
        (CLEAN.replace("Rate", "Close"), "several columns named 'close'"),
        (CLEAN.replace("Close", "Clos"), r"no column 'close' \(did you mean 'Clos'"),
        ("<!DOCTYPE html><html>", "web page"),
        ("PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        assert_is_the_table(table_of(tmp_path, text))


def test_headers_of_several_rows_of_numbers_and_of_none(tmp_path):
    table = table_of(tmp_path, "Age,Men,,Women,\n,q,l,q,l\n0.,0.1,1,0.2,1\n1.,0.3,0.9,0.4,0.8\n")
    assert table.names == ("Age", "Men / q", "Men / l", "Women / q", "Women / l")
    assert table.column("women q") == table.column("D") == table.column("4") == 3
    assert table.numbers(0).tolist() == [0, 1]
    years = table_of(tmp_path, "A title\nage,2020,2021\n0,0.1,0.2\n1,0.3,0.4\n")
    assert years.numbers(years.column("2021")).tolist() == [0.2, 0.4]
    assert table_of(tmp_path, "1,0.1\n2,0.3\n").numbers(1).tolist() == [0.1, 0.3]
    assert table_of(tmp_path, "0,1\n2,0.3\n", header_row=1).numbers(1).tolist() == [0.3]


@pytest.mark.parametrize(
    ("heading", "cells", "unit", "outcome"),
    [
        ("rate", "0.02 0.035", None, [0.02, 0.035]),
        ("rate", "2% 3.5%", "basis_points", [0.02, 0.035]),
        ("rate (%)", "2 3.5", None, [0.02, 0.035]),
        ("rate_bp", "200 350", None, [0.02, 0.035]),
        ("rate", "2 3.5", "percent", [0.02, 0.035]),
        ("rate", "8.1e-2 2.076E0", "percent", [0.00081, 0.02076]),
        ("rate", '"2,076" "3,500"', "percent", [0.02076, 0.035]),
        ("rate", "0.07 0.22", None, "unlikely interest rate; set `unit`"),
        ("rate", "2 3.5", None, "unlikely interest rate; set `unit`"),
        ("rate", "-0.2 -0.1", None, "unlikely interest rate; set `unit`"),
        ("rate (%)", "0.02 0.035", None, "look like decimals"),
        ("rate", "2% 0.2", None, "other rows have a percent sign"),
        ("rate", "2 3.5", "decimal", "no interest rate"),
    ],
)
def test_the_unit_of_rates(tmp_path, heading, cells, unit, outcome):
    table = table_of(tmp_path, f"n,{heading}\n" + "".join(f"1,{cell}\n" for cell in cells.split()))
    if isinstance(outcome, list):
        assert read_rates(table, 1, unit)[0].tolist() == outcome
    else:
        with pytest.raises(InputError, match=outcome):
            read_rates(table, 1, unit)


@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=5), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_come_back(tmp_path_factory, values, marks):
    cells = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values]
    table = table_of(tmp_path_factory.mktemp("t"), "n\tx\n" + "".join(f"1\t{cell}\n" for cell in cells))
    assert table.numbers(1).tolist() == [float(f"{value:.2f}") for value in values]


@given(st.text('01,.;"\n -%aé/\t', max_size=40))
def test_any_text_gives_a_table_or_a_message(tmp_path_factory, text):
    try:
        table = table_of(tmp_path_factory.mktemp("t"), text)
        assert all(
            len(table.numbers(column, missing=True)) == len(table) for column in table.numeric_columns()
        )
    except InputError as error:
        assert "t.csv" in str(error)


def test_limits(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "x", 1
    book.save(tmp_path / "stray.xlsx")
    with pytest.raises(InputError, match="spans 1,000,000 rows and 16,384 columns"):
        TableFile(file=tmp_path / "stray.xlsx").table()
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("curves.xlsx", "")
    with pytest.raises(InputError, match="zip archive; unpack it"):
        TableFile(file=tmp_path / "download.zip").table()
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        TableFile(file=save_xlsx(tmp_path / "t.xlsx", Large=ROWS)).table()
    monkeypatch.setattr(delimited, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="more than the limit of 10 cells"):
        table_of(tmp_path, CLEAN * 3)


def test_a_quoted_file_reads_the_same_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_PIECE", 8)
    assert_is_the_table(table_of(tmp_path, SAVED["american"] + "\n\n"))


def test_an_empty_column_in_any_unit(tmp_path):
    assert np.isnan(table_of(tmp_path, "n,x\n1,\n2,\n").numbers(1, missing=True, unit="percent")).all()


def test_a_changed_file_is_read_again(tmp_path):
    assert table_of(tmp_path, "n,x\n1,2\n").numbers(1)[0] == 2
    assert table_of(tmp_path, "n,x\n1,3\n").numbers(1)[0] == 3
