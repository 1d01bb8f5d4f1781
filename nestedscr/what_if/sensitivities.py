"""First-order sensitivities of own funds, as a hedge needs them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from nestedscr.market.factors.index import IndexModel
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.breakdown import PresentValue
from nestedscr.what_if.changes import OwnFundsChanges
from nestedscr.what_if.situation import Situation

KEY_MATURITIES = (1, 2, 5, 10, 15, 20, 30, 40, 50)
_PERCENT, _BASIS_POINT = 0.01, 0.0001
# Rates are moved further than they are quoted for, which smooths the kinks of the paths' values.
_RATE_STEPS = 10
_PATHS = 2**13


class _Bump(NamedTuple):
    kind: str
    risk: str
    move: float
    """What the sensitivity is quoted for."""
    shock: Callable[[float], Shock]
    """For any multiple of the move."""
    steps: tuple[float, float] = (-1, 1)
    maturity: float | None = None


def sensitivities(base: Situation, changes: OwnFundsChanges) -> list[dict[str, Any]]:
    """For each small move, the change in own funds by a central difference."""
    revaluer, rows = changes.revaluer, []
    paths = min(max(revaluer.first_paths, _PATHS), revaluer.most_paths)
    for bump in _bumps(base.market, revaluer.model.economy.unread, base.business.curve_years):
        down, up = (changes.on_paths(base.shocked(bump.shock(step)), paths) for step in bump.steps)
        change = PresentValue((up - down).groups / (bump.steps[1] - bump.steps[0]))
        rows.append(
            {
                **{key: getattr(bump, key) for key in ("kind", "risk", "maturity", "move")},
                "own_funds_change": float(change.mean),
                "own_funds_change_standard_error": float(change.standard_error),
            }
        )
    return rows


def _bumps(market: Market, unread: tuple[str, ...], years: float) -> Iterator[_Bump]:
    factors = {name: factor for name, factor in market.factors.items() if name not in unread}
    for kinds, move in ((("index", "currency"), _PERCENT), (("credit", "inflation"), _BASIS_POINT)):
        for name, factor in factors.items():
            if factor.kind in kinds:
                is_floored = getattr(factor, "initial", 1) < move
                yield _Bump(
                    factor.kind, name, move, partial(_moved, name, move), (0 if is_floored else -1, 1)
                )
    for name, factor in factors.items():
        if isinstance(factor, IndexModel):
            steps = (0 if min(factor.volatilities.values()) < _PERCENT else -1, 1)
            yield _Bump("volatility", name, _PERCENT, partial(_with_volatility_points, name, factor), steps)
        elif factor.with_volatility(2) != factor:
            yield _Bump("relative_volatility", name, _PERCENT, partial(_with_volatility_share, name, market))
    keys = _key_maturities(market, years)
    for key in keys:
        yield _Bump(
            "rates", "rates", _BASIS_POINT, partial(_key_rate, keys, key), (-_RATE_STEPS, _RATE_STEPS), key
        )


def _moved(name: str, move: float, step: float) -> Shock:
    return Shock({name: step * move})


def _with_volatility_points(name: str, index: IndexModel, step: float) -> Shock:
    table = {year: volatility + step * _PERCENT for year, volatility in index.volatilities.items()}
    return Shock(factors={name: index.model_copy(update={"volatility": table})})


def _with_volatility_share(name: str, market: Market, step: float) -> Shock:
    return Shock(factors={name: market.factor(name).with_volatility(1 + step * _PERCENT)})


def _key_rate(keys: list[float], key: float, step: float) -> Shock:
    """A tent that peaks at one key maturity and is 0 at the next. The tents add up to a parallel shift."""
    return Shock(rate_shift={each: step * _BASIS_POINT * (each == key) for each in keys})


def _key_maturities(market: Market, years: float) -> list[float]:
    """Up to the first past the business's horizon, and among those that the curve lets move."""
    keys, curve = [float(key) for key in KEY_MATURITIES], market.rates.fitted_curve
    if curve is not None:
        liquid = curve.liquid_until or curve.quoted_maturities[-1]
        is_free = curve.holds != "par_rates"
        keys = [key for key in keys if key < liquid and (is_free or key in curve.quoted_maturities)] + [
            liquid
        ]
    return keys[: sum(key < years for key in keys) + 1]
