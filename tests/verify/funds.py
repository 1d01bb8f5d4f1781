"""The reference insurer's two funds against independently computed values."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from nestedscr.capital.curves import RateStress, StressedCurve, TodaysCurve
from nestedscr.capital.rules import published
from nestedscr.config.loading import load
from nestedscr.config.run_config import RunConfig
from nestedscr.market.shock import Shock
from nestedscr.simulation.breakdown import PresentValue
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.tasks import Plan
from tests.fund_cases import today_of
from tests.verify.figures import agrees, shared_folder, within
from tests.walks import company_walk

SCRAMBLINGS, PAIRS = 32, 2048
# Article 176: the fall is a + b (duration - the band's start), in percent, for the bands from 0 and from 5.
SPREAD_FALLS = {"AA": ((0, 1.1), (5.5, 0.6)), "A": ((0, 1.4), (7, 0.7)), "BBB": ((0, 2.5), (12.5, 1.5))}
# The net and the gross loss, each with its standard error.
MARKET_LOSSES = {
    "interest up": ((6.92, 0.03), (7.20, 0.05)),
    "interest down": ((5.16, 0.05), (13.32, 0.04)),
    "equity": ((30.81, 0.02), (68.03, 0.04)),
    "property": ((10.87, 0.01), (26.74, 0.02)),
    "spread": ((21.61, 0.01), (49.45, 0.03)),
    "currency": ((3.802, 0.004), (9.94, 0.01)),
}


@cache
def _insurer():
    return load(RunConfig, shared_folder() / "cases/insurer.yaml", ()).config


def _values(model, scramblings=SCRAMBLINGS, pairs=PAIRS):
    """Own funds and discretionary benefits. Every model gets the same paths."""
    plan = Plan(np.zeros(model.term), True, brownian_directions(model.shape(today=True)))
    own_funds, discretionary = np.full(scramblings, model.assets), np.zeros(scramblings)
    for group in range(scramblings):
        noise = plan.noise(model, (7, group), Runs.from_today(np.full(1, pairs)))
        for year in model.walk(noise, detail=True):
            discount, split = year.paths.discount(), year.flows.split()
            own_funds[group] -= np.mean(discount * year.flows.policyholders)
            discretionary[group] += np.mean(discount * split["discretionary_benefits"])
    return PresentValue(own_funds), PresentValue(discretionary)


def _agrees(label, found, reference, error):
    return agrees(label, float(found.mean), reference, float(found.standard_error), error)


def check_insurer_today():
    market, funds = _insurer().market, _insurer().business.funds
    own_funds, discretionary = _values(Projection(market, funds["savings"]), pairs=4 * PAIRS)
    yield _agrees("savings: own funds", own_funds, 140.51, 0.03)
    yield _agrees("savings: discretionary benefits", discretionary, 149.99, 0.03)
    yield _agrees("protection: own funds", _values(Projection(market, funds["protection"]))[0], 43.591218, 0)
    certain = {
        name: _values(Projection(market.without_volatility(), fund), 1, 1) for name, fund in funds.items()
    }
    for label, found, reference, rounding in (
        ("savings: certainty equivalent", certain["savings"][0], 162.445, 5e-4),
        ("savings: its discretionary benefits", certain["savings"][1], 161.997, 5e-4),
        ("protection: certainty equivalent", certain["protection"][0], 43.591218, 5e-7),
    ):
        yield within(label, float(found.mean), reference - rounding, reference + rounding)


def _spread_fall(holding):
    if holding.asset_class != "corporate":
        return 0.0
    band = int(holding.modified_duration > 5)
    start, slope = SPREAD_FALLS[holding.rating][band]
    return (start + slope * (holding.modified_duration - 5 * band)) / 100


def check_insurer_market_stresses():
    market, company = _insurer().market, _insurer().business
    base, curve = Projection(market, company), TodaysCurve.of(market)
    holdings = company.list_holdings(today_of(base))
    shocks = {
        **{
            f"interest {way}": Shock(log_prices=StressedCurve(curve, RateStress.of(published(2016), way)))
            for way in ("up", "down")
        },
        "equity": Shock(falls=[0.39 * (holding.asset_class == "type_1") for holding in holdings]),
        "property": Shock({"property": -0.25}),
        "spread": Shock(falls=[_spread_fall(holding) for holding in holdings]),
        "currency": Shock({"usd": -0.25}),
    }
    own_funds, discretionary = _values(base)
    for name, (net, gross) in MARKET_LOSSES.items():
        own_funds_after, discretionary_after = _values(Projection(market, company, shocks[name]))
        loss = own_funds - own_funds_after
        yield _agrees(f"{name}: net loss", loss, *net)
        yield _agrees(f"{name}: gross loss", loss - (discretionary_after - discretionary), *gross)


def check_walk_to_a_company():
    with tempfile.TemporaryDirectory() as folder:
        company_walk(shared_folder(), Path(folder))
        reports = list(Path(folder).glob("runs/company/*/report.html"))
    yield within("the manual's walk from files to a company: reports written", len(reports), 1)
