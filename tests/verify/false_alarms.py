"""How often `check` fails a right model, at its least number of paths, where its tests are weakest."""

from dataclasses import replace

from nestedscr.diagnostics import checks
from nestedscr.execution.executor import Threads
from nestedscr.workflows.check import LEAST_PATHS
from tests import cases
from tests.hard_markets import HARD_MARKETS, hard_market
from tests.verify.figures import measured, within


def _alarms(model, seeds, tolerance):
    alarms = 0
    for seed in seeds:
        found = checks.observe_market(model.economy, model.term, LEAST_PATHS, seed, Threads())
        found += checks.observe_business(model, LEAST_PATHS, seed, Threads())[0]
        critical = checks.critical_score(found)
        alarms += any(one.verdict(critical, tolerance) == "fail" for one in found)
    return alarms


def check_base_case():
    """With no tolerance, so that every significant deviation counts."""
    share = _alarms(cases.BASE.projection(), range(2000), 0) / 2000
    yield within("base case: share of 2,000 seeds that fail", share, high=0.01)


def check_hard_markets():
    total, each = 0, 150
    for number, name in enumerate(HARD_MARKETS):
        market, years = hard_market(name)
        model = replace(cases.BASE, market=market).projection(term=years)
        alarms = _alarms(model, range(number * each, (number + 1) * each), 0.001)
        total += alarms
        yield measured(f"{name}, {years} years: failures in {each} seeds", alarms)
    yield within("hard markets: share that fail", total / (each * len(HARD_MARKETS)), high=0.01)
