"""Simulated prices against closed forms, and every published curve against a separate reading of it."""

import math

import numpy as np
import openpyxl

from nestedscr.market.curves.curve import Curve
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.simulation.sampling.noise import Noise, Shape
from nestedscr.simulation.sampling.runs import Runs
from tests.closed_forms import cir_bond, merton_put
from tests.market.test_curve import EURO, eiopa_file, rates_at
from tests.market.test_models import CURVE, FLAT, MARKETS, MERTON, economy
from tests.verify.figures import agrees, shared_folder, within


def _last_year(market, years, paths):
    """The discount factor and the last year's equity growth, on the package's own random numbers."""
    parts = []
    for _, runs in Runs.from_today(np.array([paths])).pieces(20_000):
        block = MarketState.today(market, runs.size)
        for draws in Noise((6, 3), runs, Shape(years, market.draws, market.lead_draws)):
            growth = MarketStep.advance(block, draws).growth("equity")
        parts.append((block.discount(), growth))
    return np.hstack(parts)


def _agrees(label, values, expected):
    return agrees(label, values.mean(), expected, values.std() / math.sqrt(values.size))


def check_bonds():
    for name in (
        "cir",
        "cir, far from feller",
        "cir, absorbed at 0",
        "g2",
        "g2, singular",
        "g2, twin factors",
    ):
        rates = MARKETS[name][0]
        exact = cir_bond(10, **rates) if rates["model"] == "cir" else (1 + CURVE["rates"][10]) ** -10
        yield _agrees(f"{name}: ten-year bond", _last_year(economy(*MARKETS[name]), 10, 10**6)[0], exact)


def check_merton_puts():
    for intensity in (70, 0.2, 0.02):
        equity = MERTON | {"jump_intensity": intensity}
        discount, growth = _last_year(economy(FLAT, equity), 1, 4 * 10**6)
        for strike in (0.6, 1.0):
            payoffs = discount * np.maximum(strike - growth, 0)
            exact = merton_put(strike, FLAT["rate"], **equity)
            yield _agrees(f"{intensity:g} jumps a year, strike {strike:g}", payoffs, exact)


def check_every_eiopa_region():
    for date in EURO:
        file, gaps = eiopa_file(shared_folder(), date), []
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for adjusted, sheet in ((False, "RFR_spot_no_VA"), (True, "RFR_spot_with_VA")):
            columns = zip(*book[sheet].iter_rows(2, 160, 3, values_only=True), strict=True)
            for region, *cells in (column for column in columns if column[0]):
                curve = Curve(file=file, region=region, volatility_adjustment=adjusted)
                gaps.append(np.abs(rates_at(curve, *range(1, 151)) - cells[8:]).max())
        yield within(f"{date}: largest gap in {len(gaps)} curves", max(gaps), high=1e-14)
