"""The codes of warnings about an estimate and its error bar."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    "tolerance_not_met": CodeEntry(
        "The run reached its limit of paths before its standard error fell to the tolerance.",
        "Raise the limit or the tolerance. The interval that is shown still holds.",
    ),
    "poor_proxy": CodeEntry(
        "The proxy's error in the tail is large beside the spread of the losses there.",
        "Use more paths, or give the business's state a total that explains its value.",
    ),
    "rare_inner_paths": CodeEntry(
        "The value rests on inner paths so rare that the run saw too few of them to measure its error.",
        "Use more paths.",
    ),
}
