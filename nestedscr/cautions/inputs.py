"""The codes of warnings about configs and users' files."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    "high_rate": CodeEntry(
        "A rate without a percent sign is so high that it may be meant as a percentage: 0.5 is read as 50% "
        "a year.",
        "Write the percent sign, or give the file's column a `unit`.",
    ),
    "amount_in_percent": CodeEntry(
        "An amount has a percent sign, and is read as a hundredth of the number.",
        "Write the amount itself.",
    ),
    "thousands_point": CodeEntry(
        "An amount such as 10.000 is read as ten, though the point may separate thousands.",
        "Write 10_000, or 10.",
    ),
    "sweep_ignored": CodeEntry(
        "The command takes the config as it stands, without its `sweep`.",
        "Choose a point of the sweep with `--set`.",
    ),
    "summary_row": CodeEntry(
        "A row of a file looks like a total, an average or a note. The sentence says whether it was read or"
        " left out.",
        "Delete the row if it sums up others. If it is data, rename it or move it among the other rows.",
    ),
    "ambiguous_column": CodeEntry(
        "A column is named by text such as `B` that heads one column, which is read, and is the letter or "
        "position of another.",
        "Name the column by its position in place of a letter, or by its letter in place of a position.",
    ),
    "unused_column": CodeEntry(
        "A column that is not read seems to hold a key which has its default or a constant.",
        "Map the key to that column, or state the key's value.",
    ),
    "unscaled_column": CodeEntry(
        "A heading says thousands or millions, but the column is read as it stands.",
        "Give the column a `scale`; 1 if all amounts are in that unit.",
    ),
    "curve_date": CodeEntry(
        "A curve's file is of another date than `valuation_date`, going by EIOPA's id in it, the chosen "
        "column or row, or the file's name.",
        "Name the file of the valuation date, or correct the date.",
    ),
}
