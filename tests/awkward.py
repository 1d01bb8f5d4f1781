"""Ten models whose losses have jumps, caps, atoms, islands, kinks or heavy tails, with exact answers.

Each loss is a known function of one or two normal scores, so its distribution comes from a fine grid.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from nestedscr import Business, Flows
from nestedscr.market.market import Market
from nestedscr.simulation.projection import Projection
from tests.cases import black_scholes
from tests.toys import GaussianToy

RATE, DRIFT, VOLATILITY, TERM = 0.02, 0.06, 0.2, 6
MARKET = {"rates": {"model": "flat", "rate": RATE}, "equity": black_scholes(DRIFT, VOLATILITY)}
LATER_SPREAD = VOLATILITY * np.sqrt(TERM - 1)


def put(spot, strike):
    """The mean of max(strike - spot x later, 0), where `later` is lognormal with mean 1."""
    score = np.log(strike / spot) / LATER_SPREAD + LATER_SPREAD / 2
    return strike * ndtr(score) - spot * ndtr(score - LATER_SPREAD)


class Promise(Business):
    """Holds cash, and `equity` in the first year only. Pays an amount at the end of the term.

    The amount depends on `first`, equity's growth in the first year, and on `later`, its growth after that
    over the growth of cash. It is stated as of the end of the first year, and earns interest from then.
    The state holds no hint of the amount's shape.
    """

    term: int = TERM
    equity: float = 0.0

    def amount(self, first, later):
        raise NotImplementedError

    def mean_amount(self, first):
        """Right as it stands for an amount that is linear in `later`."""
        return self.amount(first, 1.0)

    def recovered(self, first):
        """From a reinsurer, at the end of the first year."""
        return 0.0

    def start(self, market):
        return {"assets": 200.0, "first": 1.0, "later": 1.0}

    def step(self, state, market):
        paid = 0.0
        if market.year == 1:
            state["first"] *= market.equity_growth
            state["assets"] += self.equity * (market.equity_growth / market.cash_growth - 1)
            paid = -self.recovered(state["first"])
        else:
            state["later"] *= market.equity_growth / market.cash_growth
        if market.year == TERM:
            paid = self.amount(state["first"], state["later"]) * np.exp(RATE * (TERM - 1))
        state["assets"] = state["assets"] * market.cash_growth - paid
        return Flows(policyholders=paid, shareholders=0.0)

    def own_funds_in_a_year(self, first):
        assets = (200 - self.equity) * np.exp(RATE) + self.equity * first
        return assets + self.recovered(first) - self.mean_amount(first)


class KnockIn(Promise):
    """A guarantee comes into force in a fall so deep that it holds three fifths of the tail."""

    def amount(self, first, later):
        return 100 + 25 * (first < 0.6) * later


class Band(Promise):
    """A bonus falls due in a narrow band of ordinary returns, which holds a third of the tail."""

    def amount(self, first, later):
        return 100 + 60 * ((first > 1.02) & (first < 1.021)) * np.clip(later, 0.7, 1.3)

    def mean_amount(self, first):
        return 100 + 60 * ((first > 1.02) & (first < 1.021)) * (1 + put(1, 0.7) - put(1, 1.3) + 0.3)


class Floor(Promise):
    """A put on a fund whose first year's fall is made good beyond 25%. The loss has a cap of 5% mass."""

    def amount(self, first, later):
        return np.maximum(100 - 100 * np.maximum(first, 0.75) * later, 0)

    def mean_amount(self, first):
        return put(100 * np.maximum(first, 0.75), 100)


class ThinLayer(Promise):
    """A reinsurer covers a thin layer of a put's value, which makes an atom of 0.4% around the SCR."""

    def amount(self, first, later):
        return np.maximum(100 - 100 * first * later, 0)

    def mean_amount(self, first):
        return put(100 * first, 100)

    def recovered(self, first):
        return np.clip(put(100 * first, 100), put(63.7, 100), put(60.0, 100)) - put(63.7, 100)


class Staircase(Promise):
    """A bonus rises by steps of a tenth with the first year's return, so that every loss is an atom."""

    def amount(self, first, later):
        return 5 * np.floor(10 * first) * later


class Kinked(Promise):
    """A guarantee starts to bite just at the SCR's scenario."""

    def amount(self, first, later):
        return 50 * later + 300 * np.maximum(0.625 - first, 0) * later


class HeavyPaths(Promise):
    """The amount is lognormal with a deviation of 1.8, and has a kurtosis of half a million."""

    def amount(self, first, later):
        return 20 / first * later**4 / np.exp(6 * LATER_SPREAD**2)

    def mean_amount(self, first):
        return 20 / first


class HeavyScenarios(Promise):
    """The loss is lognormal with a deviation of 1.4, so that the shortfall is nearly twice the SCR."""

    def amount(self, first, later):
        return 2 / first**7 * later


class ObliqueTrigger(GaussianToy):
    """The loss jumps where a mix of two drivers passes a limit, across the direction of its smooth part."""

    def loss(self, shocks):
        return self.spread * (0.6 * shocks[0] + 1.5 * (0.6 * shocks[1] - 0.8 * shocks[0] > 1.6))


class RoundIsland(GaussianToy):
    """A quarter of the tail lies in a disc of ordinary scenarios, away from the centre."""

    def loss(self, shocks):
        is_inside = np.hypot(shocks[0] + 0.9, shocks[1] - 0.7) < 0.07
        return self.spread * np.where(is_inside, 4, shocks[0])


def _grid(points):
    """Normal scores, and the probability of the cell around each."""
    edges = np.linspace(-8, 9, points + 1)
    return (edges[1:] + edges[:-1]) / 2, np.diff(ndtr(edges))


@dataclass(frozen=True)
class AwkwardCase:
    subject: Promise | GaussianToy
    threshold: float

    def model(self):
        is_toy = isinstance(self.subject, GaussianToy)
        return self.subject if is_toy else Projection(Market.model_validate(MARKET), self.subject)

    def _losses(self):
        if isinstance(self.subject, GaussianToy):
            # Turning the grid keeps a contour of the loss from running along one of its rows.
            scores, chances = _grid(3000)
            across, along = np.meshgrid(scores, scores)
            shocks = np.cos(0.4) * np.array([across, along]) + np.sin(0.4) * np.array([along, -across])
            return self.subject.loss(shocks).ravel(), np.outer(chances, chances).ravel()
        scores, chances = _grid(2**22)
        neutral, real = (
            np.exp(-RATE)
            * self.subject.own_funds_in_a_year(np.exp(mean - VOLATILITY * (VOLATILITY / 2 + scores)))
            for mean in (RATE, DRIFT)
        )
        return chances @ neutral - real, chances

    @cached_property
    def truth(self):
        """The SCR, the expected shortfall, and the probability that the loss reaches the threshold."""
        losses, chances = self._losses()
        order = np.argsort(-losses)
        scr = losses[order[np.cumsum(chances[order]).searchsorted(0.005)]]
        shortfall = scr + chances @ np.maximum(losses - scr, 0) / 0.005
        return float(scr), float(shortfall), float(chances[losses >= self.threshold].sum())


AWKWARD = {
    "knock-in": AwkwardCase(KnockIn(equity=40), 20),
    "band": AwkwardCase(Band(equity=60), 30),
    "floor": AwkwardCase(Floor(), 10),
    "thin layer": AwkwardCase(ThinLayer(), 20),
    "staircase": AwkwardCase(Staircase(), 25),
    "kinked": AwkwardCase(Kinked(equity=50), 20),
    "heavy paths": AwkwardCase(HeavyPaths(), 10),
    "heavy scenarios": AwkwardCase(HeavyScenarios(), 80),
    "oblique trigger": AwkwardCase(ObliqueTrigger(), 150),
    "round island": AwkwardCase(RoundIsland(), 300),
}
