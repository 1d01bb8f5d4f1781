"""A market and a business after a stress, from the moves that a config states."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, cast

from pydantic import Discriminator, Field, StrictBool, Tag

from nestedscr.business.base import Business, LifeStress
from nestedscr.errors import InputError, within
from nestedscr.market.curves.curve import Curve
from nestedscr.market.curves.shifts import with_other_ufr
from nestedscr.market.factor import Factor
from nestedscr.market.factors.credit import Credit
from nestedscr.market.market import Market, unknown_risk
from nestedscr.market.shock import Shock, ShockedMarket
from nestedscr.parameters import Number
from nestedscr.simulation.projection import Projection

_ByMaturity = Annotated[dict[Annotated[Number, Field(gt=0, le=1000)], Number], Field(min_length=1)]
Move = Annotated[
    Annotated[Number, Tag("number")]
    | Annotated[_ByMaturity, Tag("table")]
    | Annotated[StrictBool, Tag("switch")],
    Discriminator(lambda given: {dict: "table", bool: "switch"}.get(type(given), "number")),
]
Moves = Mapping[str, Any]
"""By the name of a risk or by one of `OTHER_KEYS`, each in its own unit."""

ASSUMPTIONS = {
    "mortality": "mortality_level",
    "lapses": "lapse_level",
    "expenses": "expense_level",
    "mass_lapse": "mass_lapse",
}
"""The assumptions that a stress can change in any market, each with the model of risk that does the same."""
OTHER_KEYS = ("spreads", "ufr", "volatility_adjustment", *ASSUMPTIONS)

# A larger move was surely meant in percent or in basis points.
_LARGEST_RATE_MOVE, _LARGEST_SHARE = 0.2, 4.0
_AMOUNT_KINDS = ("loss", "custom")
_RATE_KINDS = ("rates", "credit", "inflation", "spreads", "ufr")


class NothingToStressError(InputError):
    """The market or the business lacks what a move would change."""


@dataclass(frozen=True)
class Situation:
    market: Market
    business: Business
    plain_loss: float = 0.0
    """An amount that has been lost outright. It lowers own funds, and changes no simulated figure."""
    has_own_adjustment: bool = False
    """Whether the position adds the company's own volatility adjustment, whatever the curve has."""
    may_have_adjustment: bool = True
    """False once the volatility adjustment has been taken away."""

    @property
    def risks_in_amounts(self) -> list[str]:
        """The risks whose moves are plain numbers. All others' are told in percent."""
        return [name for name, risk in self.market.risks.items() if risk.kind in _AMOUNT_KINDS]

    def model(self) -> Projection:
        try:
            return Projection(self.market, self.business)
        except NotImplementedError:
            raise InputError(
                "the business cannot be revalued after a move of the market; give its class `mark_to_market`"
            ) from None

    def shocked(self, shock: Shock) -> "Situation":
        return replace(self, market=ShockedMarket.of(self.market, shock))

    def after(self, moves: Moves) -> "Situation":
        """Moves of size 0 are left out, so that a stress of none gives this very situation."""
        situation, factors = self, self.market.factors
        shock: dict[str, Any] = {"moves": {}, "factors": {}, "rate_shift": {}}
        for name, move in moves.items():
            with within(name):
                _check(name, move, factors)
                kind = factors[name].kind if name in factors else name
                if kind == "volatility_adjustment":
                    situation = situation if move else situation._without_adjustment()
                elif not (any(move.values()) if isinstance(move, dict) else move):
                    continue
                elif isinstance(move, dict):
                    shock["rate_shift"] = move
                elif kind == "ufr":
                    situation = situation._on_basis(with_other_ufr(situation._curve(), move))
                elif kind == "spreads":
                    shock["factors"] = _wider_spreads(factors, move)
                elif kind == "loss":
                    situation = replace(situation, plain_loss=situation.plain_loss + move)
                elif changed := situation._with_assumption(name, move):
                    situation = changed
                else:
                    shock["moves"][name] = move
        self._refuse_if_undone([*shock["moves"], *shock["factors"]])
        return situation.shocked(Shock(**shock)) if any(shock.values()) else situation

    def _curve(self) -> Curve:
        if (curve := self.market.rates.fitted_curve) is None:
            raise NothingToStressError("this needs rates that are fitted to a `curve`")
        return curve

    def _on_basis(self, curve: Curve) -> "Situation":
        return replace(self, market=self.market.on_valuation_basis(curve))

    def _without_adjustment(self) -> "Situation":
        curve = self._curve()
        if not (curve.adjustment or self.has_own_adjustment):
            raise NothingToStressError("the curve has no volatility adjustment to take away")
        situation = self._on_basis(curve.basic()) if curve.adjustment else self
        return replace(situation, may_have_adjustment=False)

    def _refuse_if_undone(self, moved: Iterable[str]) -> None:
        """A file's curves and returns move with today's market, but its spreads and inflation do not."""
        outer = self.market.outer_set
        given = set() if outer is None else {*outer.figures, *(name for name, _ in outer.growths)}
        for name in moved:
            if name in given and self.market.factor(name).kind in ("credit", "inflation"):
                raise InputError(
                    f"`market.outer_scenarios` gives the level of {name} in a year, which would undo the "
                    "move and falsify the SCR; run a file that was made after the stress instead"
                )

    def _with_assumption(self, name: str, move: float) -> "Situation | None":
        """With the business's own assumption changed, or None where a risk of the market takes the move.

        A mass lapse is an event of today where the business can have one. Its risk acts a year later.
        """
        risk: Any = self.market.factors.get(name)
        if risk is not None and (getattr(risk, "model", "") != "mass_lapse" or risk.funds is not None):
            return None
        stress = _life_stress(name if risk is None else "mass_lapse", move)
        try:
            business = self.business.under_stress(stress, None)
        except NotImplementedError:
            if risk is not None:
                return None
            raise InputError(
                "the business cannot change its assumptions; give its class `under_stress`"
            ) from None
        if business is None and risk is None:
            raise NothingToStressError(f"the business has no {name.replace('_', ' ')} to change")
        return None if business is None else replace(self, business=business)


def _life_stress(assumption: str, move: float) -> LifeStress:
    if assumption == "mass_lapse":
        if not 0 <= move <= 1:
            raise InputError("a mass lapse is a share from 0 to 100%")
        return LifeStress("lapse", mass_lapse=move)
    if move < -1:
        raise InputError(f"an assumption cannot fall by {-move:.0%}")
    risk = {"mortality": "mortality", "lapses": "lapse", "expenses": "expense"}[assumption]
    return LifeStress(cast(Any, risk), 1 + move)


def _wider_spreads(factors: Mapping[str, Factor], move: float) -> dict[str, Factor]:
    credits = {name: factor for name, factor in factors.items() if isinstance(factor, Credit)}
    if not credits:
        raise NothingToStressError("the market has no credit risk, and so no spreads")
    return {name: credit.after_parallel_move(move) for name, credit in credits.items()}


def _check(name: str, move: Any, factors: Mapping[str, Factor]) -> None:
    if name not in factors and name not in OTHER_KEYS:
        raise unknown_risk(name, [*factors, *OTHER_KEYS])
    kind = factors[name].kind if name in factors else name
    if isinstance(move, bool) != (kind == "volatility_adjustment"):
        raise InputError("expected a number" if isinstance(move, bool) else "expected false, to take it away")
    if isinstance(move, dict) and kind != "rates":
        raise InputError("only `rates` takes a table by maturity")
    largest = max(map(abs, move.values())) if isinstance(move, dict) else abs(move)
    is_rate = kind in _RATE_KINDS or getattr(factors.get(name), "unit", "") == "rate"
    if kind not in _AMOUNT_KINDS and largest > (_LARGEST_RATE_MOVE if is_rate else _LARGEST_SHARE):
        raise InputError(f"{largest:g} is a move of {largest:.0%}; write it with its percent sign")
