"""What a sheet shows its user, and a plain reading of its values would lose."""

import zipfile

import openpyxl
import pytest
import xlwt

from nestedscr.errors import InputError
from nestedscr.inputs.rates import read_rates
from nestedscr.inputs.table_file import TableFile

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


@pytest.mark.parametrize("shown_as", ['0.00"%"', "0.00\\%", "0.00_%"])
def test_a_percent_sign_that_is_only_a_label_scales_nothing(tmp_path, shown_as):
    file = sheet_of(tmp_path, enumerate([2.076, -0.31, 3.5], 1), shown_as)
    assert read_rates(TableFile(file=file).table(), 1, "percent")[0].tolist() == RATES


def test_an_old_workbook_cannot_tell_which_cells_are_percentages(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([("maturity", "rate"), *enumerate(RATES, 1)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "t.xls")
    table = TableFile(file=tmp_path / "t.xls").table()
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
