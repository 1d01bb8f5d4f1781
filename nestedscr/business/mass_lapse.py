"""A mass lapse: the instant event in which a share of the policies is surrendered today."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.business.base import (
    OPTIONAL_FIGURES,
    Business,
    ChosenPolicies,
    Flows,
    LifeStress,
    MarketYear,
    State,
)
from nestedscr.cautions import Caution
from nestedscr.numerics.arrays import Array


def after_mass_lapse(
    business: Business, stress: LifeStress, policies: ChosenPolicies | None
) -> Business | None:
    """What `under_stress` returns for a stress with a mass lapse, in a business that has `lapse_at_once`."""
    before = business.under_stress(replace(stress, mass_lapse=0.0), policies)
    return None if before is None else MassLapse.of(before, stress.mass_lapse, policies)


def under_other_changes(business: Business, stress: LifeStress, policies: ChosenPolicies | None) -> Business:
    """The business under what the stress holds besides its mass lapse, which is mostly nothing."""
    rest = replace(stress, mass_lapse=0.0)
    return business if rest == LifeStress(stress.risk) else business.under_stress(rest, policies) or business


class MassLapse(Business):
    """A business that loses a share of its policies as its first year begins, and so after any market shock.

    Flows fall at year ends, so what is paid today is reported with a year's interest at the cash rate. That
    leaves its value as it is.
    """

    before: Business
    """It gives today's state and figures, and pays those who leave."""
    remaining: Business
    """It takes over that state for every year."""
    share: float
    chosen: Any
    """A flag for each policy, or None for all."""

    @classmethod
    def of(cls, business: Business, share: float, policies: ChosenPolicies | None) -> "MassLapse":
        remaining = business.remaining_after_lapse(share, policies)
        return cls(before=business, remaining=remaining, share=share, chosen=policies)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            """What a business states as a field or as a property, such as its term, is that of `before`."""
            is_stated = name == "term" or name in OPTIONAL_FIGURES
            return getattr(self.before, name) if is_stated else super().__getattr__(name)

    @property
    def curve_years(self) -> float:
        return self.before.curve_years

    @property
    def step_cost(self) -> int:
        return self.before.step_cost

    def start(self, market: MarketYear) -> Mapping[str, float | Array]:
        return self.before.start(market)

    def list_holdings(self, market: MarketYear) -> Sequence[HeldAsset]:
        return self.before.list_holdings(market)

    def start_after_falls(self, market: MarketYear, falls: Sequence[float]) -> Mapping[str, float | Array]:
        return self.before.start_after_falls(market, falls)

    def step(self, state: State, market: MarketYear) -> Flows:
        if market.year > 1:
            return self.remaining.step(state, market)
        today = self.before.lapse_at_once(state, self.share, self.chosen)
        return _with_interest(today, market.cash_growth, self.remaining.step(state, market))

    def step_in_detail(self, state: State, market: MarketYear, by_policy: bool) -> Flows:
        if market.year > 1:
            return self.remaining.step_in_detail(state, market, by_policy)
        today = self.before.lapse_at_once(state, self.share, self.chosen)
        year = self.remaining.step_in_detail(state, market, by_policy)
        return _with_interest(today, market.cash_growth, year)

    def mark_to_market(self, state: State, market: MarketYear) -> None:
        self.before.mark_to_market(state, market)

    def under_stress(self, stress: LifeStress, policies: ChosenPolicies | None) -> Business | None:
        # A further mass lapse falls on those who remain.
        before = under_other_changes(self.before, stress, policies)
        remaining = self.remaining.under_stress(stress, policies)
        if remaining is None:
            return None
        return self.model_copy(update={"before": before, "remaining": remaining})

    def with_grouped_book(self, apart: ChosenPolicies | None = None) -> Business | None:
        """Those who may leave get groups of their own. Two mass lapses in a row are left ungrouped."""
        if apart is not None or isinstance(self.remaining, MassLapse):
            return None
        chosen = None if self.chosen is None else np.asarray(self.chosen, dtype=bool)
        if (grouped := self.before.with_grouped_book(apart=chosen)) is None:
            return None
        if chosen is not None:
            is_chosen = dict(zip(self.policy_ids, chosen.tolist(), strict=True))
            chosen = np.array([is_chosen[first_member] for first_member in grouped.policy_ids])
        return MassLapse.of(grouped, self.share, chosen)

    def made_paid_up(self, shares: Array) -> Business | None:
        before, remaining = self.before.made_paid_up(shares), self.remaining.made_paid_up(shares)
        return before and remaining and self.model_copy(update={"before": before, "remaining": remaining})

    def state_totals(self, state: State) -> dict[str, Array]:
        return self.remaining.state_totals(state)

    def workings(self, state: State, year: int) -> Mapping[str, Array] | None:
        return (self.remaining if year else self.before).workings(state, year)

    def list_members(self) -> dict[tuple[str, ...], Business]:
        return self.before.list_members()

    def summary(self) -> dict[str, str]:
        return self.before.summary()

    def stated_market_values(self) -> Sequence[str]:
        return self.before.stated_market_values()

    def warnings(self) -> Sequence[Caution]:
        return self.before.warnings()


def _with_interest(today: Flows, growth: Array, year: Flows) -> Flows:
    """The first year's flows, together with today's as they have grown by its end."""

    def together(later: Array | float | None, now: Array | float | None) -> Any:
        return later if later is None or now is None else later + now * growth

    parts = dict(year.parts)
    if parts:
        for name, amount in (today.parts or {"mass_lapse": today.policyholders}).items():
            if np.any(amount):
                parts[name] = together(parts.get(name, 0.0), amount)
    return Flows(
        together(year.policyholders, today.policyholders),
        together(year.shareholders, today.shareholders),
        parts,
        together(year.by_policy, today.by_policy),
        discretionary_benefits=together(year.discretionary_benefits, today.discretionary_benefits),
        expenses=together(year.expenses, today.expenses),
        premiums=together(year.premiums, today.premiums),
    )
