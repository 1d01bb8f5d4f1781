"""The sections of each command's page, in order. One that has nothing to say is left out."""

from collections.abc import Callable

from nestedscr.report.page import (
    allocation,
    answer,
    calibration,
    capital,
    checks,
    drivers,
    errors,
    evidence,
    losses,
    options,
    proxy,
    record,
    study,
    sweeps,
    valuation,
    what_if,
)
from nestedscr.report.page.blocks import Blocks
from nestedscr.report.page.notices import notices
from nestedscr.report.page.source import Source

Part = tuple[str, Callable[[Source], Blocks]]

_LOSSES: list[Part] = [
    ("The loss distribution", losses.distribution),
    ("What drives the loss", drivers.drivers),
    ("Where the error comes from", errors.sources),
]
_PAGES: dict[str, tuple[str, list[Part]]] = {
    "run": (
        "Solvency capital requirement",
        [
            ("The answer", answer.answer),
            ("The sweep", sweeps.sweep),
            ("Capital and balance sheet", capital.position),
            ("The best estimate", capital.best_estimate),
            ("The simulated part of the SCR", answer.simulated_part),
            ("Where the SCR comes from", allocation.allocation),
            ("Methods side by side", study.side_by_side),
            ("Repeats", study.repeats),
            *_LOSSES,
            ("Evidence of the method", evidence.methods),
            ("Proxies for monitoring", what_if.monitor_proxies),
            ("The model", record.model),
        ],
    ),
    "value": (
        "Today's balance sheet",
        [
            ("The balance sheet", valuation.balance_sheet),
            ("Expected cash flows", valuation.cash_flows),
            ("Capital by the standard formula", capital.position),
            ("The model", record.model),
        ],
    ),
    "stress": (
        "Stress tests",
        [("The position under stress", what_if.stresses), ("The model", record.model)],
    ),
    "explain": ("Why the position moved", [("From one run to the other", what_if.explanation)]),
    "monitor": ("The position by date", [("From the run's proxies", what_if.monitored)]),
    "check": (
        "Check of the model",
        [
            ("The verdict", checks.verdict),
            ("The tests by year", checks.by_year),
            ("Options repriced", options.repriced),
            ("The model", record.model),
        ],
    ),
    "calibrate": (
        "Calibration of the market",
        [("The fitted market", calibration.market), ("The fits", calibration.fits)],
    ),
    "proxy": (
        "Proxy for another system",
        [("The answer", proxy.answer), ("The proxy and its tests", proxy.tests), *_LOSSES],
    ),
}


def contents(kind: str) -> tuple[str, list[Part]]:
    """The page's subject, and its sections."""
    subject, parts = _PAGES.get(kind, (kind, [("Warnings", notices)]))
    return subject, [*parts, ("The record", record.record)]
