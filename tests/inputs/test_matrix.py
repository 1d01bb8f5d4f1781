"""A correlation matrix reads the same however it is laid out, and a fault is named by its cell."""

import openpyxl
import pytest
from pydantic import ValidationError

from nestedscr.inputs.matrix import CorrelationFile
from tests.running import write

FULL = ",rates,equity,mass lapse\nrates,1,0.15,-0.2\nequity,0.15,1,0\nmass lapse,-0.2,0,1\n"
PAIRS = {("equity", "rates"): 0.15, ("mass lapse", "rates"): -0.2, ("equity", "mass lapse"): 0}
LAYOUTS = {
    "full": FULL,
    "titles and notes": f"Correlations, 2025\n\nRisk{FULL}\nSource: expert judgement\n",
    "other orders": ",Mass_Lapse,rates,equity\nequity,0,0.15,1\nrates,-0.2,1,0.15\nmass lapse,1,-0.2,0\n",
    "lower": ",rates,equity,mass lapse\nrates,1\nequity,0.15,1\nmass lapse,-0.2,0,1\n",
    "upper, no diagonal": ",rates,equity,mass lapse\nrates,,0.15,-0.2\nequity,,,0\nmass lapse,,,\n",
    "lower, no diagonal": ",rates,equity,mass lapse\nrates,,,\nequity,15%,,\nmass lapse,-20%,0,\n",
    "percent": ";rates;equity;mass lapse\nrates;100;15;-20\nequity;15;100;0\nmass lapse;-20;0;100\n",
    "decimal commas": FULL.replace(",", ";").replace(".", ","),
    "names last": "rates,equity,mass lapse,risk\n1,0.15,-0.2,rates\n0.15,1,0,equity\n-0.2,0,1,mass lapse\n",
    "remarks": FULL.replace("lapse\n", "lapse,Remarks\n").replace("1,0\n", "1,0,reviewed\n"),
    "no corner": FULL[1:],
    "a margin": "".join(f",{line}\n" for line in FULL.splitlines()),
}


def pairs_of(file, **keys):
    pairs = CorrelationFile(file=file, **keys).matrix.pairs()
    return {tuple(sorted(names)): value for names, value in pairs.items()}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_pairs(tmp_path, layout):
    write(tmp_path, LAYOUTS[layout], "m.csv")
    assert pairs_of(tmp_path / "m.csv") == PAIRS


def test_a_workbook_with_percent_formats(tmp_path):
    book = openpyxl.Workbook()
    for row in ([None, "a", "b"], ["a", 1], ["b", 0.25, 1]):
        book.active.append(row)
    for place in ("B2", "B3", "C3"):
        book.active[place].number_format = "0%"
    book.save(tmp_path / "m.xlsx")
    assert (
        pairs_of(tmp_path / "m.xlsx") == pairs_of(tmp_path / "m.xlsx", unit="percent") == {("a", "b"): 0.25}
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "equity,0.15",
            "equity,0.51",
            r"cell C2 \('rates' with 'equity'\) has '0.15' and cell B3 .* symmetric",
        ),
        ("0.15", "", "cell C2 .* is empty and cell B3 .* is empty; every pair needs"),
        ("0.15", "15", "cell C2 .* has '15'; a correlation lies from -100% to 100%"),
        ("rates,1,", "rates,0.9,", "cell B2 .* the diagonal's"),
        ("equity,mass", "equities,mass", r"'equities' names a column but no row \(did you mean 'equity'"),
        ("mass lapse,-0.2,0,1", "rates,1,0.15,-0.2", "each name may stand only once"),
        ("0,1\n", "0,1\nproperty,0,0,0\n", "row 5 has 'property'; no column has that name"),
        ("1,0\n", "1,0,5\n", "row 3 has '5'; its column has no name"),
        (",rates,equity,mass lapse\n", "", "same names along its top"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    write(tmp_path, FULL.replace(old, new), "m.csv")
    with pytest.raises(ValidationError, match=message):
        pairs_of(tmp_path / "m.csv")
