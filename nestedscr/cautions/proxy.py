"""The codes of warnings about a proxy of another system's results."""

from nestedscr.cautions.entry import CodeEntry

CODES: dict[str, CodeEntry] = {
    "one_sided_losses": CodeEntry(
        "Every outer scenario is a loss, or every one a gain.",
        "Check that `own_funds` and the results are both own funds, in the same unit.",
    ),
    "proxy_not_corrected": CodeEntry(
        "Too few of the `tail` scenarios lie close to the SCR, on both sides, to correct it.",
        "Revalue the scenarios in this run's tail_scenarios.csv.",
    ),
    "proxy_not_validated": CodeEntry(
        "The proxy's error is unknown, so the SCR has no bias and no interval.",
        "Give `validation` or `tail` results.",
    ),
    "large_proxy_error": CodeEntry(
        "The proxy's error is large beside the spread of the losses.",
        "Fit on more scenarios, and check that every risk factor is among the columns.",
    ),
    "constant_proxy": CodeEntry(
        "No risk factor explains the results, so the proxy is a constant.",
        "Check that the results belong to these scenarios.",
    ),
    "too_few_outer_scenarios": CodeEntry(
        "The outer scenarios are too few to have a tail at this level, so there is no SCR.",
        "Give more, or leave out `own_funds` if you only want the proxy's values.",
    ),
    "uniform_factor": CodeEntry(
        "The SCR takes a factor to be uniform on its fitting range.",
        "Give the factor a `standard_deviation`, or give your own `outer` scenarios.",
    ),
    "outside_fitted_range": CodeEntry(
        "Over a tenth of the worst scenarios lie outside the range that the proxy was fitted on.",
        "Fit on a wider range.",
    ),
    "unnamed_result": CodeEntry(
        "A column was taken as own funds only because it is the one column of numbers.",
        "If it holds own funds, name it in `value_column`.",
    ),
    "mixed_percent_signs": CodeEntry(
        "Some cells of a column have a percent sign, and the others are read as decimals.",
        "Write the whole column in one way.",
    ),
}
