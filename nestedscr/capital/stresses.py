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

Absence = Literal["not_applicable", "not_offered"]
Chosen = NDArray[np.bool_]


@dataclass(frozen=True)
class EquityStress:
    fall: float


Stress = RateStress | EquityStress | LifeStress
"""Equal stresses of two rule sets are revalued once."""


def standard_stresses(rules: Rules, equity_fall: float) -> dict[str, Stress]:
    return {
        "interest_up": RateStress.of(rules, "up"),
        "interest_down": RateStress.of(rules, "down"),
        "equity": EquityStress(equity_fall),
        "mortality": LifeStress("mortality", 1 + rules.mortality_rise),
        "longevity": LifeStress("mortality", 1 - rules.longevity_fall),
        "expense": LifeStress("expense", 1 + rules.expense_rise, inflation_addition=rules.expense_inflation),
        "lapse_up": LifeStress("lapse", 1 + rules.lapse_rise),
        "lapse_down": LifeStress("lapse", 1 - rules.lapse_fall, largest_fall=rules.lapse_largest_fall),
        "lapse_mass": LifeStress("lapse", mass_lapse=rules.mass_lapse),
        "catastrophe": LifeStress("mortality", first_year_addition=rules.catastrophe_addition),
    }


def needed_stresses(capital: Capital) -> dict[int, dict[str, Stress]]:
    """For each rule set, those whose charge is not typed in."""
    needed = {}
    for rule_set in capital.rule_sets:
        rules = capital.parameters(rule_set)
        named = standard_stresses(rules, capital.equity_fall(rules))
        needed[rule_set] = {name: one for name, one in named.items() if name not in capital.typed_charges}
    return needed


def chooses_policies(stress: Stress) -> bool:
    """Whether it hits only the policies whose provisions it raises."""
    return isinstance(stress, LifeStress) and stress.risk != "expense"


def stressed(
    market: Market, business: Business, stress: Stress, policies: Chosen | None = None
) -> Projection | Absence:
    """The business after the stress, or why there is none."""
    try:
        if isinstance(stress, EquityStress):
            return Projection(market, business, Shock({"equity": -stress.fall}))
        if isinstance(stress, RateStress):
            curve = StressedCurve(TodaysCurve.of(market), stress)
            return Projection(market, business, Shock(log_prices=curve))
        changed = business.under_stress(stress, policies)
    except NotImplementedError:
        return "not_offered"
    return "not_applicable" if changed is None else Projection(market, changed)


def partly_stressed(base: Projection, stress: Stress, chosen: Chosen) -> Projection | None:
    """With the stress on the chosen policies alone. None if that leaves nothing to stress."""
    model = stressed(base.economy.market, base.business, stress, chosen) if chosen.any() else None
    return model if isinstance(model, Projection) else None
