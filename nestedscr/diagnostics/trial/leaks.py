"""Finds money that appears in, or vanishes from, a business's assets.

From any state, the discounted assets and flows of the next year must average the assets now. Many paths
branch from one state, and their gains are regressed on those of the market's claims, which average 0. For a
portfolio of these and cash next to nothing is left over, so even a small leak stands out in the constant.
"""

from dataclasses import dataclass

import numpy as np

from nestedscr.diagnostics.trial.block import TrialPaths, TrialYear, trial_draws
from nestedscr.errors import InputError, RunError
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.projection import Projection

# Each year is tried from up to so many states, with so many paths from each. A large book gets the fewest,
# so that its block holds about so many figures.
_STATES, _BRANCHES, _CELLS = 16, (48, 192), 200_000
# Years left to the bonds whose gains are regressed on. Between them they span the moves of a curve.
_MATURITIES = (0, 2, 8, 25)
# In standard errors: a leak that is worth a second look, and one that then refuses the class.
_SUSPECT, _CERTAIN = 4.0, 6.0
# A second look takes so many paths. Its blocks, and the looks of a trial, are limited to keep it short.
_CONFIRMING_PATHS, _MOST_BLOCKS, _MOST_SECOND_LOOKS = 2**17, 32, 8


@dataclass(frozen=True)
class _Leak:
    amount: float
    error: float
    size: float

    def score(self, tolerance: float) -> float:
        """The standard errors by which it exceeds the tolerance."""
        return (abs(self.amount) - max(tolerance, 1e-9) * self.size) / max(
            self.error, 1e-12 * self.size, 1e-200
        )


def refuse_leaks(projection: Projection, owner: str, tolerance: float) -> None:
    rows = sum(values.size for values in projection.initial.values())
    # Each further claim is a further term of the regression, which needs paths to spare.
    more_claims = len(projection.economy.market.claims) - 2
    branches = int(np.clip(_CELLS // rows, *_BRANCHES)) + 4 * len(_MATURITIES) * more_claims
    states = int(np.clip(_CELLS // (rows * branches), 1, _STATES))
    parents, second_looks = TrialPaths.today(projection, states), 0
    for year in range(1, projection.term + 1):
        before = parents[np.repeat(np.arange(states), branches)]
        outcome = before.step(trial_draws(projection, f"leaks/{year}", states * branches)).finite(owner)
        gains = _gains(before, outcome)
        scores = [_fit(part).score(tolerance) for part in np.split(gains, states, axis=1)]
        if max(scores) > _SUSPECT and second_looks < _MOST_SECOND_LOOKS:
            second_looks += 1
            _confirm(parents, int(np.argmax(scores)), owner, tolerance)
        chosen = np.arange(states) * branches
        if year == 1 and states > 1:
            # Fan out from bad years to good ones, since many leaks open only when a guarantee bites.
            ranks = np.linspace(0, 1, states) ** 2 * (states * branches - 1)
            chosen = np.argsort(outcome.market.growth("equity"))[ranks.astype(np.int64)]
        parents = outcome.block[chosen]


def _confirm(parents: TrialPaths, column: int, owner: str, tolerance: float) -> None:
    """On far more paths: an option that paid on none of the first few only looks like a leak."""
    projection, year = parents.projection, parents.year + 1
    before = parents[np.full(projection.block, column)]
    blocks = range(min(-(-_CONFIRMING_PATHS // projection.block), _MOST_BLOCKS))
    draws = (trial_draws(projection, f"confirm/{year}/{number}", projection.block) for number in blocks)
    leak = _fit(np.hstack([_gains(before, before.step(each).finite(owner)) for each in draws]))
    if leak.score(tolerance) > _CERTAIN:
        raise RunError(
            f"{owner}.step in year {year} leaks money: the state's 'assets' "
            f"{'gain' if leak.amount > 0 else 'lose'} {abs(leak.amount):,.4g} on average, "
            f"{abs(leak.amount) / leak.size * 100:.3g}% of {leak.size:,.6g}, which neither the market's "
            "returns nor the flows explain. Assets must earn market returns, and whatever leaves or joins "
            "them must be in Flows; copy a flow before changing the array that it came from. For a known "
            "approximation, raise leak_tolerance."
        )


def _gains(before: TrialPaths, outcome: TrialYear) -> Array:
    """Rows: the amounts at stake, the business's discounted gain, and those of the market's claims."""
    economy, discount = before.projection.economy, outcome.discount
    held, flows = before.state["assets"], outcome.flows
    assets = outcome.block.state["assets"]
    stakes = np.maximum(np.abs(held), np.abs(flows.policyholders))
    rows = [
        np.maximum(stakes, abs(before.projection.assets)),
        discount * (assets + flows.policyholders + flows.shareholders) - held,
    ]
    start, end = MarketStep(before.paths.market), outcome.market
    for claim in (claim for claim in economy.market.claims if claim.risk not in economy.unread):
        for years in _MATURITIES if claim.is_bond else (0,):
            try:
                bought = start.claim_price(claim, years + 1)
            except InputError:
                break  # The curve ends here, so the business holds no longer bond either.
            rows.append(discount * end.claim_growth(claim) * end.claim_price(claim, years) / bought - 1)
    return np.array(rows)


def _fit(gains: Array) -> _Leak:
    """The regression's constant, with a standard error that allows for unequal variances."""
    stakes, own, hedges = gains[0], gains[1], gains[2:]
    # A return that is certain but for rounding would take the constant's place.
    hedges = hedges[hedges.std(axis=1) > 1e-7]
    design = np.column_stack([np.ones(own.size), *(hedges / hedges.std(axis=1, keepdims=True))])
    solver = np.linalg.pinv(design, rcond=1e-7)
    coefficients = solver @ own
    error = np.linalg.norm(solver[0] * (own - design @ coefficients))
    return _Leak(float(coefficients[0]), float(error), float(stakes.mean()))
