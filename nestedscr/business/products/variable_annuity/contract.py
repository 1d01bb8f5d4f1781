"""A variable annuity's guarantees and lapses, and what a single policy may set for itself."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from nestedscr.business.policies.section import Policy
from nestedscr.business.rows.columns import Columns, given
from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Amount, Number, Parameters, Rate, Share, percent_range

Level = Annotated[Number, percent_range(0, 5)]
Charge = Annotated[Number, percent_range(0, 0.2)]


class Guarantee(Parameters):
    """level x premium x (1 + roll_up)^(years since entry), less the withdrawals so far."""

    level: Level = 1
    """The guarantee at entry, as a share of the premium."""
    roll_up: Rate = 0
    """Its yearly growth."""
    ratchet: bool = False
    """Whether it is at least the highest value that the units had on an earlier anniversary."""


class IncomeGuarantee(Guarantee):
    """At term, the better of the units and a life annuity bought with the guarantee at a fixed rate."""

    annuity_rate: Share
    """The yearly income, paid in arrears for life, for each 1 of the guarantee."""


class WithdrawalGuarantee(Parameters):
    """A yearly payment from the units, which the insurer makes once they are gone."""

    rate: Share
    """The yearly payment, as a share of the premium."""
    for_life: bool = False
    """Whether it goes on to the end of the term, rather than until the premium has been returned."""


class Lapses(Parameters):
    """The yearly rate is base x (1 - slope x (guarantee / units - 1)), kept between the floor and the cap."""

    base: Share
    """The rate when the units equal the guarantee."""
    slope: Annotated[Number, percent_range(0, 20)] = 0
    """How fast lapses fall as the guarantee gains value. 0 gives static lapses."""
    floor: Share = 0
    """The least rate."""
    cap: Share = 1
    """The highest rate."""

    @model_validator(mode="after")
    def _floor_is_under_cap(self) -> Self:
        if self.floor > self.cap:
            raise InputError(f"the floor is above the cap of {self.cap:.2%}", key="floor")
        return self


class AnnuityPolicy(Policy):
    """A single-premium policy, or `count` equal ones. Terms that it leaves out are the business's."""

    premium: Amount
    """The premium, on which the guarantees are based."""
    account: Amount | None = None
    """Today's value of its units. By default, the premium."""
    highest_value: Amount | None = None
    """For a ratchet: the highest anniversary value so far, less later withdrawals."""
    fee: Charge | None = None
    """Its own yearly fee."""
    death_level: Level | None = None
    """Its own `death.level`; 0 for no death guarantee."""
    death_roll_up: Rate | None = None
    """Its own `death.roll_up`."""
    death_ratchet: bool | None = None
    """Its own `death.ratchet`."""
    accumulation_level: Level | None = None
    """Its own `accumulation.level`; 0 for no accumulation guarantee."""
    accumulation_roll_up: Rate | None = None
    """Its own `accumulation.roll_up`."""
    accumulation_ratchet: bool | None = None
    """Its own `accumulation.ratchet`."""
    income_level: Level | None = None
    """Its own `income.level`; 0 for no income guarantee."""
    income_roll_up: Rate | None = None
    """Its own `income.roll_up`."""
    income_ratchet: bool | None = None
    """Its own `income.ratchet`."""
    income_annuity_rate: Share | None = None
    """Its own `income.annuity_rate`."""
    withdrawal_rate: Share | None = None
    """Its own `withdrawal.rate`; 0 for no withdrawals."""
    withdrawal_for_life: bool | None = None
    """Its own `withdrawal.for_life`."""


def guarantee_terms(columns: Columns, name: str, usual: Guarantee | None) -> dict[str, Array]:
    """Each policy's level, roll-up and ratchet, all 0 where it has no such guarantee."""
    own = {key: columns.values[f"{name}_{key}"] for key in Guarantee.model_fields}
    if usual is None and not columns.is_faulty(f"{name}_level"):
        asked = (given(own["roll_up"], 0) != 0) | (own["ratchet"] == 1)
        reason = _missing("a roll-up or ratchet", name)
        columns.refuse(f"{name}_level", asked & np.isnan(own["level"]), reason)
    usual = usual or Guarantee(level=0)
    return {
        f"{name}_{key}": np.where(own["level"] == 0, 0.0, given(values, getattr(usual, key)))
        for key, values in own.items()
    }


def annuity_rates(columns: Columns, terms: dict[str, Array], usual: IncomeGuarantee | None) -> Array:
    name = "income_annuity_rate"
    rates = given(columns.values[name], np.nan if usual is None else usual.annuity_rate)
    has_income = terms["income_level"] + terms["income_ratchet"] > 0
    if usual is None and not columns.is_faulty("income_level"):
        reason = _missing("an `income_annuity_rate`", "income")
        columns.refuse("income_level", (rates > 0) & np.isnan(columns.values["income_level"]), reason)
    if not columns.is_faulty(name):
        columns.refuse(name, has_income & np.isnan(rates), "it is missing, and an income guarantee needs it")
    return np.where(has_income, rates, 0.0)


def withdrawal_terms(columns: Columns, usual: WithdrawalGuarantee | None) -> dict[str, Array]:
    rate, for_life = columns.values["withdrawal_rate"], columns.values["withdrawal_for_life"]
    if usual is None and not columns.is_faulty("withdrawal_rate"):
        reason = _missing("`withdrawal_for_life`", "withdrawal")
        columns.refuse("withdrawal_rate", (for_life == 1) & np.isnan(rate), reason)
    usual = usual or WithdrawalGuarantee(rate=0)
    return {
        "withdrawal_rate": given(rate, usual.rate),
        "withdrawal_for_life": given(for_life, usual.for_life),
    }


def _missing(has: str, section: str) -> str:
    return f"it is missing, though the policy has {has}; give it (0 for none), or the business's `{section}`"


def idle_terms(columns: Columns, terms: dict[str, Array]) -> Iterator[Caution]:
    """Warnings of policies' own terms that can have no effect, where nothing says that this is meant."""
    own = columns.values
    is_stated = any(not np.isnan(own[name]).all() for name in own if name.endswith("_ratchet"))
    unratcheted = (own["highest_value"] > 0) & (not is_stated and not terms["any_ratchet"].any())
    unpaid = (own["income_level"] > 0) & (terms["income_annuity_rate"] == 0)
    for_life = np.isinf(own["term"]) | np.isinf(own["original_term"])
    no_term = "nobody reaches the term of a whole-life policy; give a term, or a level of 0"
    for name, idle, reason in (
        ("highest_value", unratcheted, "no policy has a ratchet; set `death_ratchet` or the like"),
        ("income_level", unpaid, "`income_annuity_rate` is 0; give a rate, or a level of 0"),
        ("income_level", for_life & (own["income_level"] > 0), no_term),
        ("accumulation_level", for_life & (own["accumulation_level"] > 0), no_term),
    ):
        if idle.any():
            more = f" and {idle.sum() - 1:,} more" if idle.sum() > 1 else ""
            which = f"policy {columns.ids[int(np.argmax(idle))]}{more}"
            yield Caution("idle_policy_term", f"{which}: `{name}` has no effect, as {reason}")
