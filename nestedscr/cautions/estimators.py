"""The codes of warnings about an estimate and its error bar."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    "large_bias": CodeEntry(
        "The estimated bias of the SCR exceeds its standard error.",
        "Read the interval, which allows for the bias. More inner paths, or a better proxy, reduce it.",
    ),
    "unknown_bias": CodeEntry(
        "The run could not measure its bias, and so gives no interval.",
        "Give each outer scenario at least two inner paths or antithetic pairs, or validate the proxy.",
    ),
    "noisy_losses": CodeEntry(
        "Inner noise is so large beside the spread of the losses that their bias is known only roughly.",
        "Give each outer scenario more inner paths, or choose a valuation with less variance.",
    ),
    "thin_tail": CodeEntry(
        "Too few outer scenarios lie beyond the SCR to trust its error bar.",
        "Use more outer scenarios, or a larger budget.",
    ),
    "uneven_tail": CodeEntry(
        "The losses jump, bend or pile up close to the SCR, so the standard error understates its doubt.",
        "Read the interval, which allows for that. A larger budget narrows it.",
    ),
    "flat_tail": CodeEntry(
        "All scenarios around the SCR have the same loss.",
        "Accept it if the loss has a cap or there is no risk. Otherwise a rare payoff needs more paths.",
    ),
    "term_left_out": CodeEntry(
        "A term of the written basis could not be fitted, and the proxy goes without it.",
        "Remove the term from `basis`, or correct it.",
    ),
    "tolerance_not_met": CodeEntry(
        "The run reached its limit of paths before its standard error fell to the tolerance.",
        "Raise the limit or the tolerance. The interval that is shown still holds.",
    ),
    "poor_proxy": CodeEntry(
        "The proxy's error in the tail is large beside the spread of the losses there.",
        "Use more paths, or give the business's state a total that explains its value.",
    ),
    "wide_interval": CodeEntry(
        "The SCR's interval is wider than a tenth of the SCR.",
        "Use the budget that the warning names, or a tolerance.",
    ),
    "rare_inner_paths": CodeEntry(
        "The value rests on inner paths so rare that the run saw too few of them to measure its error.",
        "Use more paths.",
    ),
}
