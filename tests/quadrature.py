"""The SCR of a participating contract under Vasicek or Hull-White, by a separate plain implementation.

The liability per unit of account is a smooth function of the short rate and of the cover, which is assets
over account. It is rolled back from the term on a grid of both, so no random number is drawn. A year's
crediting has kinks, so equity is integrated on a fine grid and not by a Gauss rule.

Under the target rule the loss is not monotone in equity: at the corridor's low end a better year goes to
the bonus and leaves the cover as it is. So a line of the first year's grid may cross a level many times.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.optimize import brentq
from scipy.stats import norm

from nestedscr.market.curves.curve import Curve


@dataclass(frozen=True)
class Grid:
    """Every size that the result depends on. A score is a standard normal's value."""

    rates: int = 56
    """Steps between the lowest and the highest short rate."""
    covers: int = 144
    """Steps between a cover of 1 and the highest."""
    growths: int = 900
    """Steps in the score of a later year's growth."""
    moves: int = 8
    """Gauss-Hermite nodes for the part of the rate's move that the growth leaves open."""
    first_equity: int = 2000
    """Steps in the score of the first year's equity."""
    first_rate: int = 800
    """Steps in the score of the first year's rate, given equity."""
    reach: float = 7.0
    """The highest score, which also sets the highest and lowest rate and the highest cover."""

    def refinements(self):
        """Each size doubled in turn, and last a longer reach at about the same steps."""
        sizes = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "reach"}
        finer = {name: replace(self, **{name: 2 * size}) for name, size in sizes.items()}
        wider = {name: round(1.2 * size) for name, size in sizes.items()}
        return finer | {"reach": Grid(**wider, reach=1.2 * self.reach)}

    def scores(self, steps):
        """Evenly spaced scores, and their weights."""
        scores = np.linspace(-self.reach, self.reach, steps + 1)
        return scores, norm.pdf(scores) / norm.pdf(scores).sum()


def _shifts(rates, term):
    """What Hull-White adds to each year's integral. Only the reading of the curve is the product's."""
    k, s, years = rates["speed"], rates["volatility"], np.arange(term + 1.0)
    variances = (s / k) ** 2 * (years + 2 * np.expm1(-k * years) / k - np.expm1(-2 * k * years) / (2 * k))
    return np.diff(variances / 2 - Curve.model_validate(rates["curve"]).log_prices(years))


class Contract:
    def __init__(self, case):
        self.rates, self.equity, self.terms = case.market["rates"], case.market["equity"], case.business
        self.shifts = np.zeros(self.terms["term"])
        if "curve" in self.rates:
            self.rates = self.rates | {"initial": 0.0, "mean": 0.0, "price_of_risk": 0.0}
            self.shifts = _shifts(self.rates, self.terms["term"])
        k, s, v = self.rates["speed"], self.rates["volatility"], self.equity["volatility"]
        b, b2, c = (1 - np.exp(-k)) / k, (1 - np.exp(-2 * k)) / (2 * k), case.market.get("correlation", 0)
        # Of a year's equity shock, the rate's move, and the noise in the rate's integral.
        self.covariance = np.array(
            [
                [v**2, c * v * s * b, c * v * s * (1 - b) / k],
                [c * v * s * b, s**2 * b2, s**2 * b**2 / 2],
                [c * v * s * (1 - b) / k, s**2 * b**2 / 2, s**2 * (1 - 2 * b + b2) / k**2],
            ]
        )
        self.decay, self.exposure = np.exp(-k), b
        self.mean = self.rates["mean"] - self.rates["price_of_risk"] * s / k

    def bond(self, shift, rate):
        """The price of 1 in a year."""
        return np.exp(self.covariance[2, 2] / 2 - shift - self.mean - self.exposure * (rate - self.mean))

    def credit(self, assets, account, grown):
        terms, rule = self.terms, self.terms.get("bonus")
        earnings, guaranteed = terms["book_share"] * (grown - assets), terms["guarantee"] * account
        bonus = np.maximum(terms["participation"] * earnings - guaranteed, 0)
        dividend = np.maximum(earnings - guaranteed - bonus, 0)
        if rule:
            share = rule["dividend_share"]
            low, high = (
                (grown - (1 + q) * (account + guaranteed)) / (1 + q + share) for q in rule["corridor"]
            )
            bonus = np.maximum(np.maximum(bonus, high), np.minimum(rule["rate"] * account - guaranteed, low))
            dividend = share * bonus
        account = account + guaranteed + bonus
        return np.maximum(grown - dividend, account), account

    def states(self, grid):
        """The grid's short rates and log covers. These crowd near 0, where the liability bends most."""
        k, term = self.rates["speed"], self.terms["term"]
        spread = self.rates["volatility"] * np.sqrt(-np.expm1(-2 * k * term) / (2 * k))
        rates = self.rates["initial"] + spread * grid.scores(grid.rates)[0]
        top = grid.reach * (self.equity["volatility"] * np.sqrt(term) + spread * term / 4)
        return rates, top * np.sinh(np.linspace(0, 4, grid.covers + 1)) / np.sinh(4)

    def liabilities(self, grid):
        """Per unit of account, today and in a year, as functions of the short rate and the log cover."""
        rates, covers = self.states(grid)
        assets = np.exp(covers)[:, None]
        # With the one-year bond as numeraire, a year is two normals: the log growth and the rate's move.
        mix = np.array([[1, 0, 1], [0, 1, 0]])
        (spread, _), (shared, own) = np.linalg.cholesky(mix @ self.covariance @ mix.T)
        centres = self.mean + self.decay * (rates - self.mean) - self.covariance[1, 2]
        scores, weights = grid.scores(grid.growths)
        moves, chances = np.polynomial.hermite_e.hermegauss(grid.moves)

        def spline(values):
            return RectBivariateSpline(rates, covers, values)

        years = [spline(np.ones((rates.size, covers.size)))]
        for shift in self.shifts[::-1]:
            moved = [years[-1](rates + own * move, covers) for move in moves]
            later, values = spline(np.average(moved, axis=0, weights=chances)), []
            for bond, centre in zip(self.bond(shift, rates), centres, strict=True):
                grown = assets * np.exp(spread * scores - spread**2 / 2) / bond
                left, account = self.credit(assets, 1.0, grown)
                values.append(
                    bond * (account * later.ev(centre + shared * scores, np.log(left / account))) @ weights
                )
            years.append(spline(values))
        return years[-1], years[-2]

    def losses(self, today, later, first, second):
        """Own funds today, and the loss at the scores of the first year's equity and of its rate."""
        rates, account = self.rates, self.terms["account"]
        cover, root = 1 + self.terms["reserve_quota"], np.linalg.cholesky(self.covariance)
        own_funds = account * (cover - float(today.ev(rates["initial"], np.log(cover))))
        grown = cover * account * np.exp(self.equity["drift"] - root[0, 0] ** 2 / 2 + root[0, 0] * first)
        assets, accounts = self.credit(cover * account, account, grown)
        centre = rates["mean"] + self.decay * (rates["initial"] - rates["mean"])
        rate = centre + root[1, 0] * first + root[1, 1] * second
        funds = grown - accounts * later.ev(rate, np.log(assets / accounts))
        return own_funds, own_funds - self.bond(self.shifts[0], rates["initial"]) * funds


def chances_beyond(level, lines, scores):
    """For each line of losses, straight between its standard normal scores, the chance of exceeding a level.

    A line that starts above the level counts in full. Each crossing then adds or takes away all that follows.
    """
    above = lines > level
    line, step = np.nonzero(above[:, 1:] != above[:, :-1])
    before, after = lines[line, step], lines[line, step + 1]
    crossings = scores[step] + np.diff(scores)[step] * (level - before) / (after - before)
    return above[:, 0] + np.bincount(line, np.sign(after - before) * norm.sf(crossings), len(lines))


def figures(case, grid):
    """Own funds, the SCR and the expected shortfall."""
    contract, tail = Contract(case), 1 - case.level
    (first, across), (second, along) = grid.scores(grid.first_equity), grid.scores(grid.first_rate)
    own_funds, losses = contract.losses(*contract.liabilities(grid), first[:, None], second)
    # The lines run along the rate. Along equity the loss can be all but flat, so that the chance would jump
    # from one line to the next.
    scr = brentq(lambda x: across @ chances_beyond(x, losses, second) - tail, losses.min(), losses.max())
    return np.array([own_funds, scr, scr + across @ np.maximum(losses - scr, 0) @ along / tail])
