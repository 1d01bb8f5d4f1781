"""The `stresses` of a config, and the standard ones, which insurers publish."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag

from nestedscr.cautions import Caution
from nestedscr.errors import InputError, within
from nestedscr.market.curves.shifts import has_ufr
from nestedscr.market.market import Market
from nestedscr.what_if.situation import ASSUMPTIONS, Move, Moves, NothingToStressError, Situation

BASE = "base"
MAX_STRESSES = 200

# The sizes that insurers commonly publish. They are sensitivities, far milder than the standard formula's.
_RATE_SHIFTS = {"up_50bp": 0.005, "down_50bp": -0.005, "up_100bp": 0.01, "down_100bp": -0.01}
_INDEX_FALL, _SPREAD_RISE, _UFR_FALL = -0.25, 0.005, -0.005
_LIFE_STRESSES = {
    "mortality_up_5": ("mortality", 0.05),
    "mortality_down_5": ("mortality", -0.05),
    "lapses_up_10": ("lapses", 0.1),
    "expenses_up_10": ("expenses", 0.1),
    "mass_lapse_10": ("mass_lapse", 0.1),
}


def _not_base(name: str) -> str:
    if name == BASE:
        raise ValueError("`base` is the row without a stress; give this one another name")
    return name


_StressName = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_not_base)]
_Named = Annotated[dict[_StressName, dict[str, Move]], Field(min_length=1, max_length=MAX_STRESSES)]
Stresses = Annotated[
    Annotated[Literal["standard"], Tag("standard")] | Annotated[_Named, Tag("named")],
    Discriminator(lambda given: "named" if isinstance(given, dict) else "standard"),
]


def situations(stresses: Any, base: Situation) -> tuple[dict[str, tuple[Moves, Situation]], list[Caution]]:
    """Each stress with its moves. A named one must apply.

    A standard one that does not is left out, with a warning unless there is nothing for it to change.
    """
    found, lacking = {}, dict[str, list[str]]()
    for name, moves in (stresses if isinstance(stresses, dict) else _standard(base.market)).items():
        try:
            with within("stresses", name):
                if not isinstance(stresses, dict):
                    _refuse_namesakes(moves, base.market)
                situation = base.after(moves)
                situation.model()
            found[name] = moves, situation
        except InputError as error:
            if isinstance(stresses, dict):
                raise
            if not isinstance(error, NothingToStressError):
                lacking.setdefault(str(error), []).append(name)
    left_out = [
        Caution("stress_left_out", f"{', '.join(names)} {'are' if names[1:] else 'is'} left out: {why}")
        for why, names in lacking.items()
    ]
    return found, left_out


def _refuse_namesakes(moves: Moves, market: Market) -> None:
    """A risk's name goes before a key of ours, and would turn a standard stress into another one."""
    for key in moves.keys() & market.risks.keys() & {"spreads", "ufr", "volatility_adjustment"}:
        raise InputError(f"the market has a risk called {key}, which takes that key; give it another name")


def _standard(market: Market) -> dict[str, Moves]:
    factors, curve = market.factors, market.rates.fitted_curve
    indices = [name for name, factor in factors.items() if factor.kind == "index"]
    stresses: dict[str, Moves] = {f"rates_{name}": {"rates": size} for name, size in _RATE_SHIFTS.items()}
    stresses["equity_down_25"] = {name: _INDEX_FALL for name in indices if name != "property"}
    if "property" in indices:
        stresses["property_down_25"] = {"property": _INDEX_FALL}
    stresses["spreads_up_50bp"] = {"spreads": _SPREAD_RISE}
    if curve is not None and has_ufr(curve):
        stresses["ufr_down_50bp"] = {"ufr": _UFR_FALL}
    stresses["no_volatility_adjustment"] = {"volatility_adjustment": False}
    for name, (assumption, size) in _LIFE_STRESSES.items():
        if key := _key_for(assumption, market):
            stresses[name] = {key: size}
    return stresses


def _key_for(assumption: str, market: Market) -> str | None:
    """A risk that changes the assumption in every fund, or else the assumption's own key, if that is free."""
    risks: dict[str, Any] = market.risks
    for name, risk in risks.items():
        if risk.model == ASSUMPTIONS[assumption] and risk.funds is None:
            return name
    return None if assumption in risks else assumption
