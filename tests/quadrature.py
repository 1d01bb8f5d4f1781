"""The SCR of a participating contract under Vasicek or Hull-White, by a separate plain implementation.

After one year the liability per unit of account is a smooth function of the short rate and of assets over
account. It is valued on a grid with SciPy's Sobol' points and interpolated. The loss then has a kink where
shareholders start to pay in, so the first year is integrated on a fine grid and not by a Gauss rule.
"""

import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.optimize import brentq
from scipy.stats import norm, qmc

from nestedscr.market.curve import Curve

COVERS = 1 + np.array([0, 0.004, 0.01, 0.018, 0.028, 0.04, 0.055, 0.075, 0.1, 0.14, 0.2, 0.3, 0.5])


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
        covariance = [
            [v**2, c * v * s * b, c * v * s * (1 - b) / k],
            [c * v * s * b, s**2 * b2, s**2 * b**2 / 2],
            [c * v * s * (1 - b) / k, s**2 * b**2 / 2, s**2 * (1 - 2 * b + b2) / k**2],
        ]
        self.root, self.decay, self.exposure = np.linalg.cholesky(covariance), np.exp(-k), b
        self.mean = self.rates["mean"] - self.rates["price_of_risk"] * s / k
        expected = self.shifts[0] + self.mean + b * (self.rates["initial"] - self.mean)
        self.discount = np.exp(covariance[2][2] / 2 - expected)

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

    def liabilities(self, rate, covers, normals):
        """Per unit of account, from normals[draw, year, path]."""
        assets, account, total = covers[:, None], 1.0, 0.0
        years = np.einsum("ij,jyp->yip", self.root, normals)
        for (shock, move, noise), shift in zip(years, self.shifts[-len(years) :], strict=True):
            integral = shift + self.mean + self.exposure * (rate - self.mean) + noise
            rate, total = self.mean + self.decay * (rate - self.mean) + move, total + integral
            growth = np.exp(integral - self.equity["volatility"] ** 2 / 2 + shock)
            assets, account = self.credit(assets, account, assets * growth)
        return (account * np.exp(-total)).mean(axis=1)


def _normals(years, paths, seed):
    return norm.ppf(qmc.Sobol(3 * years, rng=seed, bits=52).random(paths)).T.reshape(3, years, paths)


def scr_and_shortfall(case, seed, paths=2**15):
    """One independent estimate."""
    contract = Contract(case)
    rates, equity, term, account = (
        contract.rates,
        contract.equity,
        contract.terms["term"],
        contract.terms["account"],
    )
    cover = 1 + contract.terms["reserve_quota"]
    today = contract.liabilities(rates["initial"], np.array([cover]), _normals(term, 4 * paths, 2 * seed))
    centre = rates["mean"] + contract.decay * (rates["initial"] - rates["mean"])
    grid, normals = (
        centre + rates["volatility"] * np.linspace(-6, 6, 9),
        _normals(term - 1, paths, 2 * seed + 1),
    )
    liability = RectBivariateSpline(
        grid, COVERS, [contract.liabilities(rate, COVERS, normals) for rate in grid]
    )

    scores = np.linspace(-6.5, 6.5, 1301)
    first, second = np.meshgrid(scores, scores[::5], indexing="ij")
    grown = (
        cover
        * account
        * np.exp(equity["drift"] - equity["volatility"] ** 2 / 2 + contract.root[0, 0] * first)
    )
    assets, accounts = contract.credit(cover * account, account, grown)
    rate = centre + contract.root[1, 0] * first + contract.root[1, 1] * second
    funds = grown - accounts * liability.ev(rate, assets / accounts)
    losses = account * (cover - today[0]) - contract.discount * funds
    across = norm.pdf(scores[::5]) * 0.05

    def beyond(x):
        """The loss falls as equity rises, so each line of the grid crosses x once."""
        return across @ norm.cdf([np.interp(-x, -line, scores) for line in losses.T]) - (1 - case.level)

    scr = brentq(beyond, 0, losses.max())
    return scr, scr + norm.pdf(scores) * 0.01 @ np.maximum(losses - scr, 0) @ across / (1 - case.level)
