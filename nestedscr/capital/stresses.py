"""The standard formula's stresses, and a business under each."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from nestedscr.business.base import Business, LifeStress
from nestedscr.capital.curves import RateStress, StressedCurve, TodaysCurve
from nestedscr.capital.rules import Rules
from nestedscr.capital.section import Capital
from nestedscr.market.market import Market
from nestedscr.market.shock import Shock
from nestedscr.simulation.projection import Projection

Absence = Literal["not_applicable", "not_offered", "not_modelled"]
Chosen = NDArray[np.bool_]


@dataclass(frozen=True)
class AssetStress:
    """Instant moves of indices and currencies, and a further fall for each of a fund's holdings."""

    moves: tuple[tuple[str, float], ...] = ()
    falls: tuple[float, ...] | None = None


@dataclass(frozen=True)
class MassExit:
    """A share of the policies is discontinued today: surrendered, or else made paid-up."""

    share: float
    group_pension_share: float
    paid_up: tuple[bool, ...] = ()
    """A flag for each policy, set where it goes paid-up. Empty if all are surrendered."""


Stress = RateStress | AssetStress | LifeStress | MassExit
"""Equal stresses of two rule sets are revalued once."""


def standard_stresses(rules: Rules, equity_fall: float) -> dict[str, Stress]:
    """Those that any business can be put under. `exposures.py` has the ones that depend on its holdings."""
    return {
        "interest_up": RateStress.of(rules, "up"),
        "interest_down": RateStress.of(rules, "down"),
        "equity": AssetStress((("equity", -equity_fall),)),
        "mortality": LifeStress("mortality", 1 + rules.mortality_rise),
        "longevity": LifeStress("mortality", 1 - rules.longevity_fall),
        "expense": LifeStress("expense", 1 + rules.expense_rise, inflation_addition=rules.expense_inflation),
        "lapse_up": LifeStress("lapse", 1 + rules.lapse_rise),
        "lapse_down": LifeStress("lapse", 1 - rules.lapse_fall, largest_fall=rules.lapse_largest_fall),
        "lapse_mass": MassExit(rules.mass_lapse, rules.mass_lapse_group_pensions),
        "catastrophe": LifeStress("mortality", first_year_addition=rules.catastrophe_addition),
    }


def needed_stresses(capital: Capital) -> dict[int, dict[str, Stress]]:
    """For each rule set, the standard stresses whose charge is not typed in."""
    needed = {}
    for rule_set in capital.rule_sets:
        rules = capital.parameters(rule_set)
        named = standard_stresses(rules, capital.equity_fall(rules))
        needed[rule_set] = {name: one for name, one in named.items() if name not in capital.typed_charges}
    return needed


def chooses_policies(stress: Stress) -> bool:
    """Whether it hits only the policies whose provisions it raises."""
    return isinstance(stress, MassExit) or (isinstance(stress, LifeStress) and stress.risk != "expense")


def stressed(
    market: Market, business: Business, stress: Stress, policies: Chosen | None = None
) -> Projection | Absence:
    """The business after the stress, or why there is none."""
    try:
        if isinstance(stress, AssetStress):
            return Projection(market, business, Shock(dict(stress.moves), falls=stress.falls))
        if isinstance(stress, RateStress):
            curve = StressedCurve(TodaysCurve.of(market), stress)
            return Projection(market, business, Shock(log_prices=curve))
        if isinstance(stress, MassExit):
            changed = _after_mass_exit(business, stress, policies)
        else:
            changed = business.under_stress(stress, policies)
    except NotImplementedError:
        return "not_offered"
    return "not_applicable" if changed is None else Projection(market, changed)


def _after_mass_exit(business: Business, stress: MassExit, policies: Chosen | None) -> Business | None:
    is_group, is_paid_up = np.array(business.group_pensions, dtype=bool), np.array(stress.paid_up, dtype=bool)
    if not is_group.any() and not is_paid_up.any():
        return business.under_stress(LifeStress("lapse", mass_lapse=stress.share), policies)
    size = max(is_group.size, is_paid_up.size)
    is_group, is_paid_up = (
        flags if flags.any() else np.full(size, False) for flags in (is_group, is_paid_up)
    )
    chosen = np.full(size, True) if policies is None else policies
    changed = None
    if (chosen & is_paid_up).any():
        shares = np.where(is_group, stress.group_pension_share, stress.share)
        changed = business.made_paid_up(shares * (chosen & is_paid_up))
    for share, members in ((stress.share, ~is_group), (stress.group_pension_share, is_group)):
        if (leaving := chosen & members & ~is_paid_up).any():
            surrender = LifeStress("lapse", mass_lapse=share)
            changed = (changed or business).under_stress(surrender, leaving) or changed
    return changed


def partly_stressed(base: Projection, stress: Stress, chosen: Chosen) -> Projection | None:
    """With the stress on the chosen policies alone. None if that leaves nothing to stress."""
    flags = chosen if chosen.size > 1 else None
    model = stressed(base.economy.market, base.business, stress, flags) if chosen.any() else None
    return model if isinstance(model, Projection) else None
