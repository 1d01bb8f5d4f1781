"""Takes what plain NumPy code leaves behind, and makes it what the simulation relies on.

That is: the same names every year, each with an array of floats of its own, whose shape never changes.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from nestedscr.business.base import SPLIT, Flows, MarketYear, State
from nestedscr.business.python.errors import Mistake
from nestedscr.numerics.arrays import Array

Returned = TypeVar("Returned")


class MissingState(Mistake, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


class MissingFigure(Mistake, AttributeError):
    pass


class GuardedMarket(MarketYear):
    """Hands out copies, so that `growth -= 1` changes nothing but the caller's own array."""

    __slots__ = ("_in_its_form",)

    def __init__(self, market: MarketYear) -> None:
        super().__init__(market._step)
        self._funds, self._in_its_form = market._funds, market._hand_out

    def _hand_out(self, values: Array) -> Array:
        return self._in_its_form(values).copy()

    def zero_bond(self, years: float, risk: str | None = None, rating: str | None = None) -> Array:
        if np.ndim(years):
            raise Mistake("zero_bond takes one number of years; zero_bonds takes several")
        return super().zero_bond(years, risk, rating)

    def __getattr__(self, name: str) -> Any:
        raise MissingFigure(
            f"the market has no {name!r}; it has year, equity_growth, cash_growth, growth(name), "
            "level(name), zero_bond(years), zero_bonds(maturities), survival(risk, rating) and life"
        )


class GuardedState(dict[str, Array]):
    """Checks an assignment as it happens, so that a mistake has its line and no names share an array."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._before = dict(state)

    def __missing__(self, name: str) -> Array:
        raise MissingState(f"the state has no {name!r}; start gives {_listed(self._before)}")

    def __setitem__(self, name: str, value: Any) -> None:
        if value is not self.get(name, self):
            values = self._fitted(name, value)
            is_shared = any(key != name and np.may_share_memory(values, other) for key, other in self.items())
            super().__setitem__(name, values.copy() if is_shared else values)

    def _fitted(self, name: str, value: Any) -> Array:
        if name not in self._before:
            raise Mistake(
                f"it adds {name!r} to the state; every name must come from start, which gives "
                f"{_listed(self._before)}"
            )
        return fitted(value, self._before[name].shape, f"the state's {name!r}")

    def settled(self) -> State:
        """The state after the call. New arrays are copied, as the user's code may still hold them."""
        if dropped := [name for name in self._before if name not in self]:
            raise Mistake(f"it drops {_listed(dropped)} from the state; set it to 0 instead")
        settled = {}
        for name, value in self.items():
            is_same = name in self._before and value is self._before[name] and value.flags.writeable
            settled[name] = value if is_same else self._fitted(name, value).copy()
        return settled


def call_guarded(method: Callable[..., Returned], state: State, market: MarketYear, *more: Any) -> Returned:
    """Call a method that changes `state` in place or by assignment."""
    guarded = GuardedState(state)
    returned = method(guarded, GuardedMarket(market), *more)
    state.update(guarded.settled())
    return returned


def guarded_copy(state: State) -> GuardedState:
    """For a method that only reports, so that `state["assets"] /= 1000` there moves no result."""
    return GuardedState({name: values.copy() for name, values in state.items()})


def numbers(value: Any, what: str) -> Array:
    try:
        values = np.asarray(value)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or isinstance(value, np.ma.MaskedArray):
        kind = (
            f"{type(value).__name__} of {value.dtype}"
            if isinstance(value, np.ndarray)
            else type(value).__name__
        )
        raise Mistake(f"{what} must be a real number or a plain array of them, not {kind}")
    return values.astype(np.float64, copy=False)


def fitted(value: Any, shape: tuple[int, ...], what: str) -> Array:
    """A writable array of this shape. A number or an axis of length 1 is repeated, but no axis is added."""
    values = numbers(value, what)
    if values.shape == shape:
        return np.require(values, np.float64, ["C", "W"])
    stretches = values.ndim == len(shape) and all(
        n in (1, m) for n, m in zip(values.shape, shape, strict=True)
    )
    if values.ndim == 0 or stretches:
        return np.full(shape, values)
    hint = "; add up the policies with .sum(axis=0)" if values.shape[1:] == shape else ""
    raise Mistake(f"{what} has the shape {values.shape}, not {shape}, whose last axis is the paths{hint}")


def checked_start(start: Any) -> dict[str, float | Array]:
    state = {name: numbers(value, f"the state's {name!r}") for name, value in _named(start, "start").items()}
    if "assets" not in state:
        raise Mistake(f"the state needs 'assets', their market value; it has {_listed(state)}")
    if state["assets"].size != 1:
        raise Mistake(
            f"the state's 'assets' must be one total, not an array of shape {state['assets'].shape}"
        )
    for name, values in state.items():
        if values.size == 0:
            raise Mistake(f"the state's {name!r} is empty")
        if np.isnan(values).any() or (name == "assets" and np.isinf(values).any()):
            raise Mistake(f"the state's {name!r} is {'NaN' if np.isnan(values).any() else 'infinite'}")
    return {**state, "assets": state["assets"].item()}


def checked_flows(flows: Any, paths: int) -> Flows:
    """Flows in arrays of their own, which no later change of the state can reach."""
    if not isinstance(flows, Flows):
        raise Mistake(
            f"it must return Flows(policyholders=..., shareholders=...), not {type(flows).__name__}"
        )

    def flow(value: Any, what: str) -> Array | float:
        values = numbers(value, what)
        return float(values) if values.ndim == 0 else fitted(values, (paths,), what).copy()

    split = {name: flow(value, name) for name in SPLIT if (value := getattr(flows, name, None)) is not None}
    by_policy = None if flows.by_policy is None else numbers(flows.by_policy, "by_policy")
    if by_policy is not None and (by_policy.ndim != 2 or by_policy.shape[1] not in (1, paths)):
        raise Mistake(f"by_policy has the shape {by_policy.shape}, not (policies, {paths})")
    return Flows(
        flow(flows.policyholders, "the flow to policyholders"),
        flow(flows.shareholders, "the flow to shareholders"),
        {name: flow(value, f"the part {name!r}") for name, value in _named(flows.parts, "parts").items()},
        None if by_policy is None else np.full((len(by_policy), paths), by_policy),
        split.get("discretionary_benefits"),
        split.get("expenses"),
        split.get("premiums"),
    )


def refuse_returned_state(returned: Any, state: GuardedState) -> None:
    """Only `state` is read after the call, so a shock applied to anything else would be charged as 0."""
    if returned is not None and returned is not state:
        raise Mistake(
            f"it must change `state` itself, as step does, and return nothing, not {type(returned).__name__}"
            '; write state["assets"] = ..., or state.update(...)'
        )


def checked_totals(totals: Any, paths: int) -> dict[str, Array]:
    named = _named(totals, "state_totals")
    return {name: fitted(value, (paths,), f"the total {name!r}").copy() for name, value in named.items()}


def checked_workings(figures: Any) -> dict[str, Array] | None:
    if figures is None:
        return None
    return {
        name: numbers(value, f"the figure {name!r}") for name, value in _named(figures, "workings").items()
    }


def checked_amount(value: Any) -> float:
    amount = numbers(value, "it")
    if amount.ndim or not 0 <= amount < np.inf:
        raise Mistake(f"it must be one amount of at least 0, not {str(value)[:60]}")
    return float(amount)


def _named(values: Any, source: str) -> Mapping[str, Any]:
    if not isinstance(values, Mapping):
        raise Mistake(f"{source} must be a dict of names and numbers, not {type(values).__name__}")
    for name in values:
        if not isinstance(name, str) or not name:
            raise Mistake(f"{source} has the key {name!r}; its keys must be names")
    return values


def _listed(names: Any) -> str:
    return ", ".join(map(repr, names)) or "nothing"
