"""What a sheet shows its user, and a plain reading of its values would lose."""

import re
import zipfile
from unittest import mock

import openpyxl
import pytest
import xlwt

from nestedscr.errors import InputError
from nestedscr.inputs.grids import display, workbook
from nestedscr.inputs.rates import read_rates
from nestedscr.inputs.tables.table_file import TableFile

RATES = [0.02076, -0.0031, 0.035]


def sheet_of(folder, cells, shown_as="General", heading="rate"):
    book = openpyxl.Workbook()
    book.active["A1"] = "Read me"
    sheet = book.create_sheet('R&D <"2025">')
    for row in [("maturity", heading), *cells]:
        sheet.append(row)
    for cell in sheet["B"]:
        cell.number_format = shown_as
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


@pytest.mark.parametrize("unit", [None, "percent", "decimal"])
@pytest.mark.parametrize("shown_as", ["0%", "0.00%", "0.000%;[Red]-0.000%"])
def test_a_cell_shown_as_a_percentage_is_never_divided_again(tmp_path, shown_as, unit):
    file = sheet_of(tmp_path, enumerate(RATES, 1), shown_as, "rate (%)")
    assert read_rates(TableFile(file=file).table(), 1, unit)[0].tolist() == RATES


def old_sheet_of(folder, cells, shown_as="General"):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str=shown_as)
    book.add_sheet("Read me").write(0, 0, "Notes")
    sheet = book.add_sheet("Données €")
    for row, (first, *others) in enumerate([("maturity", "rate"), *cells]):
        sheet.write(row, 0, first)
        for column, cell in enumerate(others, 1):
            if cell == "#REF!":
                sheet.row(row).set_cell_error(column, cell)
            else:
                sheet.write(row, column, cell, style)
    book.save(folder / "t.xls")
    return folder / "t.xls"


@pytest.mark.parametrize("save", [sheet_of, old_sheet_of])
@pytest.mark.parametrize("unit", [None, "percent"])
@pytest.mark.parametrize(
    ("shown_as", "values"),
    [
        *((code, [2.076, -0.31, 3.5]) for code in ('0.00" %"', "0.00\\%", '0.0\\ \\%;[Red]\\-0.0" % p.a."')),
        ('0.00" ‰"', [20.76, -3.1, 35]),
        ('0" bp"', [207.6, -31, 350]),
        ("0.00%", RATES),
        ("0.000%", RATES),
    ],
)
def test_a_cell_has_the_unit_that_its_format_shows(tmp_path, save, unit, shown_as, values):
    file = save(tmp_path, enumerate(values, 1), shown_as)
    assert read_rates(TableFile(file=file).table(), 1, unit)[0].tolist() == RATES


@pytest.mark.parametrize("shown_as", ["0.00_%", '0.00" at 100%"'])
def test_a_percent_sign_that_is_no_unit_scales_nothing(tmp_path, shown_as):
    file = sheet_of(tmp_path, enumerate(RATES, 1), shown_as)
    assert read_rates(TableFile(file=file).table(), 1, None)[0].tolist() == RATES


def test_an_old_workbook_gives_its_errors_and_the_formats_of_packed_numbers(tmp_path):
    table = TableFile(file=old_sheet_of(tmp_path, [(1, 2, 3), (2, 4, 5), (3, "#REF!", 6)], "0\\%")).table()
    assert [cell.replace(".0", "") for cell in table.texts(1) + table.texts(2)] == [
        *("2%", "4%", "#REF!"),
        *("3%", "5%", "6%"),
    ]


def test_a_workbook_whose_formats_cannot_be_read_may_hide_percentages(tmp_path, monkeypatch):
    file = old_sheet_of(tmp_path, enumerate(RATES, 1), "0.00000%")
    assert display.read_display(file.read_bytes()[:2000], "Données €") is None
    monkeypatch.setattr(workbook, "read_display", lambda content, sheet: None)
    table = TableFile(file=file).table()
    assert read_rates(table, 1, None)[0].tolist() == RATES
    with pytest.raises(InputError, match=r"shown as 3.5% holds 0.035.*save it as .xlsx"):
        read_rates(table, 1, "percent")


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize(("cell", "shown"), [("#REF!", "#REF!"), ("=A2+1", "=formula with no stored value")])
def test_a_row_of_errors_or_uncalculated_formulas_is_not_an_empty_row(tmp_path, cell, shown, last):
    rows = [(1, 0.02), (2, 0.02), (cell, cell), (4, 0.03)][: 3 if last else 4]
    with pytest.raises(InputError, match=rf"column B \('rate'\): row 4 has '{shown}'"):
        TableFile(file=sheet_of(tmp_path, rows)).table().numbers(1, missing=True)


def test_formulas_give_their_stored_results_as_excel_saves_them(tmp_path):
    stored = {
        "B2": '<c r="B2"><f>1/50</f><v>0.02</v></c>',
        "B3": '<c r="B3" t="str"><f>IF(1,"")</f><v></v></c>',
        "B4": '<c r="B4" t="e"><f t="shared" si="0"/><v>#DIV/0!</v></c>',
    }
    with (
        zipfile.ZipFile(sheet_of(tmp_path, [(1, 7), (2, 7), (3, 7)])) as plain,
        zipfile.ZipFile(tmp_path / "excel.xlsx", "w") as saved,
    ):
        for name in plain.namelist():
            xml = plain.read(name).decode()
            for place, cell in stored.items():
                xml = xml.replace(f'<c r="{place}" t="n"><v>7</v></c>', cell)
            saved.writestr(name, xml)
    assert TableFile(file=tmp_path / "excel.xlsx").table().texts(1) == ["0.02", "", "#DIV/0!"]


@pytest.mark.parametrize(
    ("place", "shown_as", "values"),
    [(r' r="[A-Z]+\d+"', "0.000%", RATES), (r' r="B?\d+"', '0.0" bp"', [207.6, -31, 350])],
    ids=["no cell has its place", "only the first of each row has"],
)
def test_cells_that_do_not_state_their_place_keep_their_format(tmp_path, place, shown_as, values):
    with (
        zipfile.ZipFile(sheet_of(tmp_path, enumerate(values, 1), shown_as)) as plain,
        zipfile.ZipFile(tmp_path / "bare.xlsx", "w") as saved,
    ):
        for name in plain.namelist():
            saved.writestr(name, re.sub(place, "", plain.read(name).decode()))
    assert read_rates(TableFile(file=tmp_path / "bare.xlsx").table(), 1, "percent")[0].tolist() == RATES


def test_day_numbers_follow_an_old_workbooks_calendar(tmp_path):
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("Kurse")
    for row, cells in enumerate([("Kurs", "Datum"), (101.5, 44529), (99.25, 44560)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "t.xls")
    dates = TableFile(file=tmp_path / "t.xls").table().dates(1)
    assert dates.astype(str).tolist() == ["2025-11-30", "2025-12-31"]


def test_a_panic_of_the_workbook_reader_is_a_damaged_file(tmp_path, monkeypatch):
    reader = mock.Mock(**{"from_filelike.side_effect": type("PanicException", (BaseException,), {})})
    monkeypatch.setattr(workbook, "CalamineWorkbook", reader)
    with pytest.raises(InputError, match="it is damaged"):
        TableFile(file=sheet_of(tmp_path, [(1, 0.0123)])).table()
