"""A trial of a user's optional methods, which finds the mistakes that would give a wrong charge."""

from dataclasses import dataclass

import numpy as np

from nestedscr.business.base import Business, LifeStress, MarketYear
from nestedscr.business.company import market_of_member
from nestedscr.business.python import PythonBusiness, own_classes
from nestedscr.capital.section import Capital
from nestedscr.capital.stresses import (
    AssetStress,
    MassExit,
    Stress,
    chooses_policies,
    needed_stresses,
    stressed,
)
from nestedscr.diagnostics.trial.leaks import refuse_leaks
from nestedscr.diagnostics.trial.stand_in import market_to_try_in
from nestedscr.errors import InputError, RunError
from nestedscr.market.market import Market
from nestedscr.market.step import MarketStep
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.sampling.noise import Noise
from nestedscr.simulation.sampling.runs import Runs

_PATHS = 16
"""A mistake shows on any path, since two models are compared on the same ones."""
_ROUNDING = 1e-7
"""As a share of the balance sheet: what the same model may differ by after a stress of size zero."""


def try_stresses(capital: Capital, market: Market, business: Business) -> None:
    """Raise InputError, naming the stress and the method. Built-in businesses need no trial."""
    for key, member in own_classes(business).items():
        _try_member(capital, market_of_member(market_to_try_in(market), key), member, ("business", *key))


def _try_member(capital: Capital, market: Market, business: PythonBusiness, key: tuple[str, ...]) -> None:
    owner = type(business.own).__name__
    base = Projection(market, business)
    trial = _StressTrial(market, business, owner, _values(base), _policies(base))
    names = {stress: name for named in needed_stresses(capital).values() for name, stress in named.items()}
    for stress, name in names.items():
        try:
            trial.check(stress)
        except (InputError, RunError) as error:
            raise InputError(f"under the stress {name}: {error}", key=key) from None


def should_act(model: Projection, stress: Stress) -> bool:
    """Whether it would be odd for the stress to leave a user's business exactly as it was."""
    if not own_classes(model.business):
        return False
    if isinstance(stress, LifeStress):
        return stress != LifeStress(stress.risk, largest_fall=stress.largest_fall)
    if isinstance(stress, MassExit):
        return stress.share > 0
    return isinstance(stress, AssetStress) and any(dict(stress.moves).values()) and _holds_equity(model)


def _holds_equity(model: Projection) -> bool:
    """Whether a fall of equity in the first year changes anything, with all else as it was."""

    def first_year(equity: float) -> Array:
        block = model.today(1)
        step = MarketStep.advance(block.market, np.zeros((model.economy.draws, 1), np.float32))
        step.growth("equity")[:] = equity
        flows = model.business.step(block.state, MarketYear(step))
        return block.state["assets"] + flows.policyholders + flows.shareholders

    return bool(first_year(1.0) != first_year(0.5))


@dataclass(frozen=True)
class _StressTrial:
    market: Market
    business: PythonBusiness
    owner: str
    values: Array
    policies: int

    def check(self, stress: Stress) -> None:
        is_life = isinstance(stress, LifeStress | MassExit)
        method = f"{self.owner}.{'under_stress' if is_life else 'mark_to_market'}"
        model = stressed(self.market, self.business, stress)
        if self._differs(Projection(self.market, self.business)):
            raise RunError(
                f"{method} changes the unstressed business. A copy shares its arrays and lists with the "
                "original, so give it new ones instead of changing them in place."
            )
        if isinstance(model, str):
            return
        if model.term != self.business.term:
            raise RunError(
                f"{method} changes the term from {self.business.term} to {model.term} years; give the "
                "business the longest term that any stress needs"
            )
        risk = stress.risk if isinstance(stress, LifeStress) else "lapse"
        nothing = LifeStress(risk) if is_life else AssetStress((("equity", 0.0),))
        if self._differs(stressed(self.market, self.business, nothing)):
            raise RunError(
                f"{method} changes own funds under a stress of size zero. A stress comes on top of the "
                "business's own assumptions, and a shock takes no time."
            )
        if self.policies > 1 and chooses_policies(stress):
            nobody = np.full(self.policies, False)
            if self._differs(stressed(self.market, self.business, stress, nobody)):
                raise RunError(f"{method} stresses policies whose flag in `policies` is False")
        self._check_leaks(model, "" if is_life else f" Does {method} revalue 'assets' and every holding?")

    def _check_leaks(self, model: Projection, hint: str) -> None:
        try:
            refuse_leaks(model, self.owner, self.business.leak_tolerance)
        except RunError as error:
            raise RunError(f"{error}{hint}") from None

    def _differs(self, model: Projection | str) -> bool:
        if isinstance(model, str):
            return False
        size = max(abs(model.assets), float(np.abs(self.values).max()))
        return not np.abs(_values(model) - self.values).max() <= _ROUNDING * size


def _noise(model: Projection) -> Noise:
    return Noise((0, 0), Runs.from_today(np.full(1, _PATHS)), model.shape(today=True))


def _values(model: Projection) -> Array:
    return model.values(_noise(model), np.zeros(model.term))


def _policies(model: Projection) -> int:
    flows = (year.flows.by_policy for year in model.walk(_noise(model), detail=True, by_policy=True))
    return max((len(each) for each in flows if each is not None), default=0)
