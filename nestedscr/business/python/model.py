"""`model: python`: the user's own class, behind a door that checks what passes through it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema, field_validator

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.assets.portfolio import Portfolio
from nestedscr.business.base import Business, ChosenPolicies, Flows, LifeStress, MarketYear, State
from nestedscr.business.mass_lapse import MassLapse, under_other_changes
from nestedscr.business.python import pickling
from nestedscr.business.python.errors import Mistake, calling
from nestedscr.business.python.guard import (
    GuardedMarket,
    GuardedState,
    call_guarded,
    checked_amount,
    checked_flows,
    checked_start,
    checked_totals,
    checked_workings,
    guarded_copy,
    refuse_returned_state,
)
from nestedscr.business.python.instances import instance_of
from nestedscr.business.python.lookup import OwnClass, find_class
from nestedscr.business.python.sources import Sources
from nestedscr.cautions import Caution
from nestedscr.errors import InputError, NestedScrError, RunError
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Share

ClassName = Annotated[
    OwnClass,
    PlainValidator(find_class, json_schema_input_type=str),
    PlainSerializer(lambda own: own.name, return_type=str),
]


class PythonBusiness(Business):
    """Your own subclass of `nestedscr.Business`. Loading this config runs its code."""

    model: Literal["python"] = "python"
    own_class: ClassName = Field(alias="class")
    """`my_model.py:Account` for a file, or `my.models:Account` for an installed module."""
    parameters: Annotated[Any, WithJsonSchema({"type": "object"})] = Field({}, validate_default=True)
    """The values of the class's fields."""
    leak_tolerance: Share = 2e-5
    """The trial lets pass an unexplained yearly gain or loss up to this share of the assets."""
    imports: tuple[Path, ...] | None = Field(None, validate_default=True)
    """Filled in by the run: the files beside the class's own that it imports."""
    sha256: str | None = Field(None, validate_default=True)
    """Filled in by the run for an installed module: its source's hash, which must match if it is given."""

    @field_validator("parameters")
    @classmethod
    def _instance(cls, given: Any, info: ValidationInfo) -> Any:
        return instance_of(info.data["own_class"].found, given, info) if "own_class" in info.data else None

    @field_validator("imports", mode="before")
    @classmethod
    def _imports(cls, _: Any, info: ValidationInfo) -> Any:
        return info.data["own_class"].imports or None if "own_class" in info.data else None

    @field_validator("sha256")
    @classmethod
    def _same_source(cls, given: str | None, info: ValidationInfo) -> str | None:
        own_class: OwnClass | None = info.data.get("own_class")
        if own_class is None or own_class.sha256 is None:
            return None
        if given not in (None, own_class.sha256):
            raise InputError(
                f"the source of {own_class.name} has changed since this hash was taken; "
                "install the earlier version, or remove this key to run the present one"
            )
        return own_class.sha256

    @property
    def own(self) -> Business:
        """The instance of the user's class."""
        return self.parameters  # type: ignore[no-any-return]

    @property
    def term(self) -> int:
        return int(self.own.term)

    @property
    def curve_years(self) -> float:
        return max(self.own.curve_years, self.term)

    @property
    def step_cost(self) -> int:
        with self._in("step_cost", kind=InputError):
            return int(self.own.step_cost)

    @property
    def unit_linked(self) -> bool:
        with self._in("unit_linked", kind=InputError):
            if not isinstance(self.own.unit_linked, bool | np.bool_):
                raise Mistake(f"it must be True or False, not {type(self.own.unit_linked).__name__}")
            return bool(self.own.unit_linked)

    @property
    def earned_premiums(self) -> float:
        return self._amount("earned_premiums")

    @property
    def last_years_expenses(self) -> float:
        return self._amount("last_years_expenses")

    @property
    def policy_ids(self) -> tuple[str, ...]:
        with self._in("policy_ids", kind=InputError):
            return tuple(map(str, self.own.policy_ids))

    @property
    def group_pensions(self) -> tuple[bool, ...]:
        with self._in("group_pensions", kind=InputError):
            return tuple(map(bool, self.own.group_pensions))

    def start(self, market: MarketYear) -> Mapping[str, float | Array]:
        self.find_portfolios()
        with self._in("start", market, InputError):
            return checked_start(self.own.start(GuardedMarket(market)))

    def find_portfolios(self) -> dict[str, Portfolio]:
        found = self.own.find_portfolios()
        if len(found) > 1:
            raise InputError(f"a class can have only one Portfolio, not {' and '.join(found)}; use a company")
        return found

    def list_holdings(self, market: MarketYear) -> Sequence[HeldAsset]:
        with self._in("list_holdings", market, InputError, passing=NotImplementedError):
            return tuple(self.own.list_holdings(GuardedMarket(market)))

    def start_after_falls(self, market: MarketYear, falls: Sequence[float]) -> Mapping[str, float | Array]:
        with self._in("start_after_falls", market, InputError, passing=NotImplementedError):
            return checked_start(self.own.start_after_falls(GuardedMarket(market), tuple(falls)))

    def step(self, state: State, market: MarketYear) -> Flows:
        with self._in("step", market):
            return checked_flows(call_guarded(self.own.step, state, market), state["assets"].size)

    def step_in_detail(self, state: State, market: MarketYear, by_policy: bool) -> Flows:
        if not self._offers("step_in_detail"):
            return self.step(state, market)
        with self._in("step_in_detail", market):
            flows = call_guarded(self.own.step_in_detail, state, market, by_policy)
            return checked_flows(flows, state["assets"].size)

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        def checked(guarded: GuardedState, year: MarketYear) -> None:
            shock: Callable[[State, MarketYear], object] = self.own.mark_to_market
            refuse_returned_state(shock(guarded, year), guarded)

        with self._in("mark_to_market", passing=NotImplementedError):
            call_guarded(checked, state, market)

    def under_stress(self, stress: LifeStress, policies: ChosenPolicies | None) -> Business | None:
        if stress.mass_lapse and self._offers("lapse_at_once"):
            return MassLapse.of(under_other_changes(self, stress, policies), stress.mass_lapse, policies)
        with self._in("under_stress", passing=NotImplementedError):
            return self._around_any(self.own.under_stress(stress, _copied_flags(policies)))

    def lapse_at_once(self, state: State, share: float, policies: ChosenPolicies | None) -> Flows:
        with self._in("lapse_at_once"):
            guarded = GuardedState(state)
            flows = self.own.lapse_at_once(guarded, share, _copied_flags(policies))
            state.update(guarded.settled())
            return checked_flows(flows, state["assets"].size)

    def remaining_after_lapse(self, share: float, policies: ChosenPolicies | None) -> Business:
        with self._in("remaining_after_lapse"):
            return self._around(self.own.remaining_after_lapse(share, _copied_flags(policies)))

    def made_paid_up(self, shares: Array) -> Business | None:
        with self._in("made_paid_up"):
            return self._around_any(self.own.made_paid_up(shares.copy()))

    def _around(self, returned: object, expected: str = "a Business") -> Business:
        """Another instance of the user's class, behind the same checks."""
        if not isinstance(returned, Business):
            raise Mistake(f"it must return {expected}, not {type(returned).__name__}")
        return self if returned is self.own else self.model_copy(update={"parameters": returned})

    def _around_any(self, returned: object) -> Business | None:
        return None if returned is None else self._around(returned, "a Business or None")

    def with_grouped_book(self, apart: ChosenPolicies | None = None) -> None:
        """A user's class always runs on its full book."""

    def list_members(self) -> dict[tuple[str, ...], Business]:
        """Whatever the user's class holds inside is its own affair."""
        return {(): self}

    def state_totals(self, state: State) -> dict[str, Array]:
        with self._in("state_totals"):
            return checked_totals(self.own.state_totals(guarded_copy(state)), state["assets"].size)

    def summary(self) -> dict[str, str]:
        with self._in("summary", kind=InputError):
            own = {str(label): str(text) for label, text in self.own.summary().items()}
        return own | {"Class": self.own_class.name}

    def warnings(self) -> list[Caution]:
        with self._in("warnings", kind=InputError):
            own = self.own.warnings()
            return [
                text if isinstance(text, Caution) else Caution("own_class", str(text))
                for text in ([own] if isinstance(own, str) else own)
            ]

    def stated_market_values(self) -> list[str]:
        with self._in("stated_market_values", kind=InputError):
            own = self.own.stated_market_values()
            return [own] if isinstance(own, str) else [str(key) for key in own]

    def workings(self, state: State, year: int) -> Mapping[str, Array] | None:
        with self._in("workings"):
            return checked_workings(self.own.workings(guarded_copy(state), year))

    def _amount(self, name: str) -> float:
        with self._in(name, kind=InputError):
            return checked_amount(getattr(self.own, name))

    def _offers(self, method: str) -> bool:
        return getattr(type(self.own), method) is not getattr(Business, method)

    def _in(
        self,
        method: str,
        market: MarketYear | None = None,
        kind: type[NestedScrError] = RunError,
        passing: type[Exception] = MemoryError,
    ) -> Any:
        year = "" if market is None else f" in year {market.year}"
        return calling(f"{type(self.own).__name__}.{method}{year}", kind, passing)

    def __reduce__(self) -> tuple[Any, ...]:
        sources = self.own_class.sources
        if sources is None:
            return _restore, (self.own, self.own_class.name, self.leak_tolerance)
        name = self.own_class.name.rpartition(":")[2]
        return _receive, (sources.texts, name, pickling.dumps(self.own, sources), self.leak_tolerance)


def own_classes(business: Business) -> dict[tuple[str, ...], PythonBusiness]:
    """The members that are users' classes, which have to be tried, hashed and copied into a run."""
    return {
        key: member for key, member in business.list_members().items() if isinstance(member, PythonBusiness)
    }


def _copied_flags(policies: ChosenPolicies | None) -> ChosenPolicies | None:
    return None if policies is None else policies.copy()


def _restore(
    own: Business, name: str, leak_tolerance: float, sources: Sources | None = None
) -> PythonBusiness:
    own_class = OwnClass(type(own), name, sources)
    return PythonBusiness.model_construct(own_class=own_class, parameters=own, leak_tolerance=leak_tolerance)


def _receive(texts: dict[str, str], name: str, pickled: bytes, leak_tolerance: float) -> PythonBusiness:
    sources = Sources.received(texts)
    with calling(f"loading {sources.main} on a worker", RunError, MemoryError):
        own = pickling.loads(pickled, sources)
    return _restore(own, f"{sources.folder / sources.main}:{name}", leak_tolerance, sources)
