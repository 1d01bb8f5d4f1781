"""Plain nested simulation against independent values and the rows of Bauer, Reuss and Singer (2012)."""

import math

from nestedscr.estimators.nested import Nested
from tests import cases
from tests.verify.figures import agrees, estimates, shared_folder

PUBLISHED = {
    "direct": {1: 1994.0, 4: 1436.5, 5: 1404.7, 10: 1332.7, 100: 1261.2, 1000: 1246.3},
    "indirect": {1: 3432.5, 4: 2024.3, 5: 1874.6, 10: 1606.5, 100: 1279.1, 1000: 1254.6},
}


def _against_reference(label, case, **sizes):
    (estimate,) = estimates(Nested(**sizes), case.projection(), 1)
    yield agrees(
        f"{label}: SCR less bias", estimate.scr - estimate.bias, case.scr, estimate.standard_error, case.error
    )
    error = estimate.details["time_zero_path_deviation"] / math.sqrt(sizes["time_zero"])
    yield agrees(f"{label}: own funds", estimate.own_funds, case.own_funds, error, case.error)


def check_cases():
    yield from _against_reference("base", cases.BASE, outer=320_000, inner=300, time_zero=1_500_000)
    sizes = {"outer": 200_000, "inner": 100, "time_zero": 1_000_000}
    yield from _against_reference("target bonus", cases.TARGET_BONUS, **sizes)
    yield from _against_reference("low rates", cases.LOW_RATES, **sizes)
    yield from _against_reference("low rates, target bonus", cases.LOW_RATES_TARGET, **sizes)


def check_eiopa_curve():
    case = cases.eiopa_2025(shared_folder())
    yield from _against_reference("EIOPA 2025", case, outer=100_000, inner=1000, time_zero=2_000_000)


def check_published_rows():
    """The published figures are single runs of the same size, so they have our standard error too."""
    for valuation, row in PUBLISHED.items():
        for inner, published in row.items():
            nested = Nested(outer=100_000, inner=inner, time_zero=250_000, valuation=valuation)
            (estimate,) = estimates(nested, cases.BASE.projection(), 1)
            error = estimate.standard_error
            yield agrees(f"{valuation}, {inner} inner paths", estimate.scr, published, error, error)
