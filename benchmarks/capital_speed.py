"""The whole `capital` section, under both rule sets and on one thread."""

from benchmarks.measure import seconds
from nestedscr.capital.assessment import assess
from nestedscr.capital.section import Capital
from nestedscr.execution.executor import Threads
from tests import book_cases
from tests.capital_cases import MARKET, MIXED_BOOK
from tests.verify.figures import measured, within

_MATERIAL = 0.01


def _timed(market, business):
    """The seconds, and the largest relative error of a charge of at least 1% of the SCR."""
    model, capital, found = book_cases.joined(market, business), Capital(rules=(2016, 2027)), []
    model.warm_up()
    time = seconds(
        lambda: found.extend(assess(capital, model.economy.market, model.business, 1, Threads(1)).records())
    )
    return time, max(
        row["standard_error"] / row["charge"]
        for position in found
        for row in position["charges"].values()
        if (row["charge"] or 0) >= _MATERIAL * position["scr"]
    )


def bench_section():
    thesis, annuity = book_cases.THESIS_MARKET, book_cases.ANNUITY
    large = annuity | {"cash": 2e9, "lapses": {"base": 0.04}, "policies": book_cases.annuity_book(10_000)}
    cases = {
        "the thesis's contract": (thesis, annuity, 10),
        "a mixed book of 4 policies": (MARKET, MIXED_BOOK, 10),
        "the savings fund": (book_cases.SAVINGS_MARKET, book_cases.SAVINGS, None),
        "10,000 annuities": (thesis, large, None),
    }
    for name, (market, business, most) in cases.items():
        time, error = _timed(market, business)
        yield within(f"{name}: seconds", time, high=most) if most else measured(f"{name}: seconds", time)
        yield within(f"{name}: largest relative error of a material charge", error, high=0.01)
