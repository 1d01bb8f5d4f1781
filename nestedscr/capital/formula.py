"""The arithmetic from the losses under stresses to the SCR before tax. Nothing here simulates."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from nestedscr.capital.accounts import NonLifeVolumes
from nestedscr.capital.correlations import LIFE_RISKS, MARKET_RISKS, MODULES, aggregate
from nestedscr.capital.market_risk import EQUITY_CLASSES
from nestedscr.capital.rules import Rules
from nestedscr.numerics.arrays import Array

NET, GROSS = range(2)
Charges = dict[str, Array]
"""Each is a pair: net of what discretionary benefits absorb, and gross. For the risk margin, both halves have
an entry for each year. A risk that has no figure is left out, which is not the same as a charge of 0."""

CHILDREN: dict[str, tuple[str, ...]] = {
    "scr": ("basic_scr", "operational", "adjustment_provisions", "tax_adjustment"),
    "basic_scr": (*MODULES, "intangibles"),
    "market": MARKET_RISKS,
    "interest": ("interest_up", "interest_down"),
    "life": LIFE_RISKS,
    "lapse": ("lapse_up", "lapse_down", "lapse_mass"),
}
LIFE_CHARGES = (*CHILDREN["life"], *CHILDREN["lapse"])
_OPTIONAL_CHILDREN = {
    "equity": tuple(f"equity_{name}" for name in EQUITY_CLASSES),
    "default": ("default_type_1", "default_type_2"),
}


def children(parent: str, names: Collection[str]) -> tuple[str, ...]:
    """The branches under a charge. Classes, types and currencies appear only if `names` has them.

    The stresses of the currency `usd` are `currency.usd.up` and `currency.usd.down`, under `currency.usd`.
    """
    if parent in CHILDREN:
        return CHILDREN[parent]
    if parent in _OPTIONAL_CHILDREN:
        return tuple(name for name in _OPTIONAL_CHILDREN[parent] if name in names)
    below = (name.split(".")[: parent.count(".") + 2] for name in names if name.startswith(f"{parent}."))
    return tuple(dict.fromkeys(map(".".join, below)))


def both(charge: float) -> Array:
    """A charge that is the same net and gross."""
    return np.full(2, float(charge))


def rates_rise(losses: Mapping[str, Array]) -> bool:
    """Whether the upward interest stress is the chosen one."""
    up, down = (tuple(np.maximum(losses.get(name, both(0)), 0)) for name in CHILDREN["interest"])
    return bool(up > down)


def basic_tree(rules: Rules, losses: Mapping[str, Array], is_up: bool) -> Charges:
    """Every charge up to `basic_scr`. A loss that is given for a branch stands for all that is under it."""
    tree = {name: np.maximum(loss, 0.0) for name, loss in losses.items()}

    def fill(name: str) -> bool:
        if name not in tree:
            below = {child: tree[child] for child in children(name, losses) if fill(child)}
            if below:
                tree[name] = _joined(rules, name, below, is_up)
        return name in tree

    fill("basic_scr")
    return tree


def _joined(rules: Rules, name: str, below: Charges, is_up: bool) -> Array:
    if name == "basic_scr":
        intangibles = below.pop("intangibles", 0.0)
        return np.asarray((aggregate(below, rules.basic_correlations) if below else 0.0) + intangibles)
    if name == "market":
        return aggregate(below, rules.market_correlations_up if is_up else rules.market_correlations_down)
    if name == "life":
        return aggregate(below, rules.life_correlations)
    if name in _OPTIONAL_CHILDREN:
        correlation = rules.equity_correlation if name == "equity" else rules.default_correlation
        first, others = below.pop(f"{name}_type_1", 0.0), sum(below.values())
        return np.asarray(np.sqrt(first**2 + 2 * correlation * first * others + others**2))
    if name == "currency":
        return np.asarray(sum(below.values()))
    return _worst(list(below.values()))


def _worst(scenarios: list[Array]) -> Array:
    """The largest net charge chooses the scenario, and the gross one only breaks a tie."""
    worst = scenarios[0]
    for other in scenarios[1:]:
        is_tied = other[NET] == worst[NET]
        worst = np.where(
            np.where(is_tied, other[GROSS] > worst[GROSS], other[NET] > worst[NET]), other, worst
        )
    return worst


def replaced_losses(losses: Charges, rest: Charges) -> Charges:
    """The part of each net loss for which a simulated SCR stands. `rest` has what it leaves of each."""
    left = {name: max(pair[NET], 0.0) for name, pair in rest.items()}
    return {name: both(max(losses.get(name, both(0))[NET] - left[name], 0.0)) for name in rest}


def with_simulated(rules: Rules, losses: Charges, rest: Charges, simulated: float, is_up: bool) -> Charges:
    """The losses of the partial internal model. `rest` has what the simulation leaves of each that it covers.

    To meet the other charges at the law's correlations, the simulated SCR is split among its risks in the
    proportions of their standard charges. It has let bonuses react, so it counts the same net and gross.
    """
    rest = {name: np.maximum(left, 0.0) for name, left in rest.items()}
    covered = replaced_losses(losses, rest)
    if not any(part[NET] for part in covered.values()):
        covered = {next((name for name in rest if name.startswith("equity")), "equity"): both(1.0)}
    scale = max(simulated, 0.0) / basic_tree(rules, covered, is_up)["basic_scr"][NET]
    return losses | rest | {name: rest.get(name, 0.0) + scale * part for name, part in covered.items()}


@dataclass(frozen=True)
class Volumes:
    """What the operational charge is measured on: today's figures, or one for each year."""

    earned_premiums: float | Array = 0.0
    """Without unit-linked business, as are the next two."""
    previous_earned_premiums: float | Array = 0.0
    provisions: float | Array = 0.0
    unit_linked_expenses: float | Array = 0.0


def operational(
    rules: Rules,
    gross_basic_scr: float | Array,
    life: Volumes,
    non_life: Volumes = Volumes(),
) -> Array:
    def with_growth(volumes: Volumes) -> Array:
        free = (1 + rules.operational_growth) * volumes.previous_earned_premiums
        return np.asarray(volumes.earned_premiums + np.maximum(volumes.earned_premiums - free, 0))

    on_premiums = rules.operational_premiums * with_growth(life)
    on_premiums = on_premiums + rules.operational_non_life * with_growth(non_life)
    on_provisions = rules.operational_provisions * np.maximum(life.provisions, 0)
    on_provisions = on_provisions + rules.operational_non_life * non_life.provisions
    capped = np.minimum(rules.operational_cap * gross_basic_scr, np.maximum(on_premiums, on_provisions))
    return np.asarray(capped + rules.operational_unit_linked * life.unit_linked_expenses)


def non_life_volumes(given: NonLifeVolumes, share_left: float | Array = 1.0) -> Volumes:
    previous = (
        given.earned_premiums if given.previous_earned_premiums is None else given.previous_earned_premiums
    )
    return Volumes(*(share_left * volume for volume in (given.earned_premiums, previous, given.provisions)))


def absorbed_by_provisions(basic_scr: Array, discretionary_benefits: float | Array) -> Array:
    """Bonuses cannot absorb more than they are worth (Art. 206)."""
    return np.asarray(np.maximum(np.minimum(basic_scr[GROSS] - basic_scr[NET], discretionary_benefits), 0.0))
