"""Control variates from the market alone: the gains of trading its zero bonds and indices.

A claim's discounted value M is a martingale. So the sum over years of stake(t-1) x (M(t) - M(t-1)) has a mean
of exactly 0, for any stakes that are known at the start of each year, and whatever the business does.

Holding each claim throughout would be simpler, but its coefficient would be a compromise between ordinary
paths and the rare ones where M is huge, and what it left of those would still be heavy-tailed. So the stakes
split each year's gain by how equity stands against the last year's zero bond. The outer zones learn how the
liability moves when one of the two dominates, where that relation is nearly exact. The inner zones hedge
guarantees much as an option's delta does.
"""

import math

import numpy as np

from nestedscr.market.economy import Economy
from nestedscr.market.factor import Claim
from nestedscr.market.state import MarketState
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
from nestedscr.simulation.sampling.noise import Noise

_ZONES = np.array([-2.0, -0.6, 0.6, 2.0])
"""The zones' centres, in deviations of equity's log forward price at the end of the term."""
_TYPICAL_VOLATILITY = 0.2
"""It only places the zones, so another volatility costs some variance and no accuracy."""
_MOST_VARIANCE = 4.0
"""Stakes in a claim end once its squared log returns add up to this, as 60 years at 26% do. Beyond it, the
claim's mean rests on paths too rare for any run, and a coefficient that is slightly wrong would shift every
value. The bond has no such limit, since a fixed payment at the end has that same tail to be rid of."""
_TINY = 1e-300

# The rows: equity in each zone, held throughout and then run off; the last bond in each zone, and where it
# has risen; a level annuity and one that runs off; and each further claim, held throughout and run off.
_BOND = 2 * _ZONES.size
_ANNUITIES = _BOND + _ZONES.size + 1
_FURTHER = _ANNUITIES + 2


def _claims(economy: Economy) -> list[Claim]:
    """The risk-free bond, equity, and then whatever else the business reads."""
    claims = [claim for claim in economy.market.claims if claim.risk not in economy.unread]
    return sorted(claims, key=lambda claim: (claim.risk != "rates", claim.risk != "equity"))


def count_market_controls(economy: Economy) -> int:
    return _FURTHER + 2 * sum(claim.risk not in ("rates", "equity") for claim in _claims(economy))


class MarketControls:
    """Observes a block of paths, year by year. `rows` then holds each control's value on each path."""

    def __init__(self, start: MarketState, noise: Noise, term: int) -> None:
        economy, step = start.economy, MarketStep(start)
        self.rows = np.zeros((count_market_controls(economy), start.size))
        self._claims, self._term, self._years = _claims(economy), term, term - start.year
        self._amounts = self._first_amounts(economy, noise)
        self._todays_bond = math.exp(economy.log_prices(np.array([float(term)]))[0])
        self._values = self._discounted_values(step, np.ones(start.size))
        self._logs = np.log(np.maximum(self._values, _TINY))
        self._variances = np.zeros_like(self._logs)
        for year in range(1, self._years + 1):
            self.rows[_ANNUITIES:_FURTHER] -= self._stakes(year) * step.zero_bonds((float(year),))

    def observe(self, step: MarketStep) -> None:
        for claim, amounts in self._amounts.items():
            amounts *= step.claim_growth(claim)
        discount, stakes = step.state.discount(), self._stakes(self._years - (self._term - step.year))
        values = self._discounted_values(step, discount)
        gains = values - self._values
        gains[1:] *= self._variances[1:] < _MOST_VARIANCE
        deviation = _TYPICAL_VOLATILITY * math.sqrt(self._term)
        _add_zone_gains(self.rows, gains, self._logs, _ZONES * deviation, float(stakes[1, 0]))
        self.rows[_ANNUITIES:_FURTHER] += stakes * discount
        self.rows[_FURTHER:] += (stakes * gains[2:, None]).reshape(-1, discount.size)
        logs = np.log(np.maximum(values, _TINY))
        self._variances += (logs - self._logs) ** 2
        self._values, self._logs = values, logs

    def _stakes(self, year: int) -> Array:
        """A column: one held throughout, and one that runs off over the projected years, counted from 1."""
        return np.array([[1.0], [1 - (year - 1) / self._years]])

    def _first_amounts(self, economy: Economy, noise: Noise) -> dict[Claim, Array]:
        """What a unit bought today is owed where the paths begin, so that one stake suits every scenario."""
        claims, runs = self._claims[1:], noise.runs
        if runs.shocks is None:
            return {claim: np.ones(noise.paths) for claim in claims}
        today = MarketState.today(economy, runs.counts.size)
        year = MarketStep.advance(today, np.ascontiguousarray(runs.shocks), real_world=True)
        copies = noise.paths // runs.size
        return {claim: np.tile(np.repeat(year.claim_growth(claim), runs.counts), copies) for claim in claims}

    def _discounted_values(self, step: MarketStep, discount: Array) -> Array:
        """A row for the bond, one for equity, and one for each further claim. Each is about 1 today."""
        left = self._term - step.year
        values = [step.claim_price(self._claims[0], left) / self._todays_bond * discount]
        for claim, amounts in self._amounts.items():
            scale = self._todays_bond if claim.is_bond else 1.0
            values.append(step.claim_price(claim, left) / scale * amounts * discount)
        if not any(claim.risk == "equity" for claim in self._claims):
            values.insert(1, np.ones(discount.size))
        return np.array(values)


@kernel
def _add_zone_gains(rows: Array, gains: Array, logs: Array, zones: Array, running_off: float) -> None:
    """A path between two zones' centres shares its stake between them. One beyond the last is all in it."""
    count, log_bond, log_equity = zones.size, logs[0], logs[1]
    for zone in range(count):
        rise = 1 / (zones[zone] - zones[zone - 1]) if zone > 0 else 0.0
        fall = 1 / (zones[zone + 1] - zones[zone]) if zone < count - 1 else 0.0
        held, run_off, bond = rows[zone], rows[count + zone], rows[2 * count + zone]
        for i in range(log_bond.size):
            distance = log_equity[i] - log_bond[i] - zones[zone]
            stake = max(1 + min(distance * rise, -distance * fall), 0.0)
            gain = stake * gains[1, i]
            held[i] += gain
            run_off[i] += running_off * gain
            bond[i] += stake * gains[0, i]
    # A guarantee on cash or bonds depends on rates alone, and dominates where the bond itself has risen.
    for i in range(log_bond.size):
        rows[3 * count, i] += min(max(log_bond[i], 0.0), 1.0) * gains[0, i]
