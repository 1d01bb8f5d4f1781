"""The arithmetic from charges to the solvency ratio. Nothing here simulates."""

from collections.abc import Mapping
from dataclasses import dataclass

from nestedscr.capital import risk_margin
from nestedscr.capital.correlations import LIFE_RISKS, MARKET_RISKS, MODULES, aggregate
from nestedscr.capital.risk_margin import RunOff
from nestedscr.capital.rules import Rules
from nestedscr.numerics.ratios import solvency_ratio

Figures = dict[str, float | None]
"""None is no figure, which is not a charge of 0."""

SIMULATED = "interest_and_equity"

CHILDREN: dict[str, tuple[str, ...]] = {
    "scr": ("basic_scr", "operational", "tax_adjustment"),
    "basic_scr": MODULES,
    "market": (SIMULATED, *MARKET_RISKS),
    "interest": ("interest_up", "interest_down"),
    "life": LIFE_RISKS,
    "lapse": ("lapse_up", "lapse_down", "lapse_mass"),
}


@dataclass(frozen=True)
class Volumes:
    """What the operational charge is measured on."""

    earned_premiums: float = 0.0
    previous_earned_premiums: float = 0.0
    unit_linked_expenses: float = 0.0
    is_unit_linked: bool = False
    """Whether the best estimate is that of unit-linked business, which bears no charge."""
    unit_linked_provisions: float = 0.0
    """The part of it that is, in a company that also has other funds."""


def operational(rules: Rules, basic_scr: float, best_estimate: float, volumes: Volumes) -> float:
    growth = volumes.earned_premiums - (1 + rules.operational_growth) * volumes.previous_earned_premiums
    on_premiums = rules.operational_premiums * (volumes.earned_premiums + max(growth, 0))
    provisions = 0.0 if volumes.is_unit_linked else best_estimate - volumes.unit_linked_provisions
    on_provisions = rules.operational_provisions * max(provisions, 0)
    capped = min(rules.operational_cap * basic_scr, max(on_premiums, on_provisions))
    return capped + rules.operational_unit_linked * volumes.unit_linked_expenses


def requirement(
    rules: Rules,
    losses: Mapping[str, float],
    best_estimate: float,
    volumes: Volumes,
    simulated: float | None = None,
) -> Figures:
    """Every charge of the tree, from the loss under each stress and from typed charges.

    With a `simulated` SCR it is the partial internal model. `unhedgeable_scr` is the SCR without market risk
    and tax, on which the risk margin is charged.
    """
    tree: Figures = dict.fromkeys(name for names in CHILDREN.values() for name in names)
    tree |= {name: max(loss, 0.0) for name, loss in losses.items()}
    for name in ("interest", "lapse"):
        tree[name] = max((x for child in CHILDREN[name] if (x := tree[child]) is not None), default=None)
    tree[SIMULATED] = None if simulated is None else max(simulated, 0.0)
    tree["market"] = _market(rules, tree)
    tree["life"] = aggregate({name: tree[name] for name in LIFE_RISKS}, rules.life_correlations)
    modules = {name: tree[name] for name in MODULES}
    tree["basic_scr"] = basic = aggregate(modules, rules.basic_correlations)
    tree["scr"] = None
    if basic is not None:
        tree["operational"] = charge = operational(rules, basic, best_estimate, volumes)
        tree["scr"] = max(basic + charge - (tree["tax_adjustment"] or 0.0), 0.0)
    unhedgeable = aggregate(modules | {"market": None}, rules.basic_correlations) or 0.0
    tree["unhedgeable_scr"] = unhedgeable + operational(rules, unhedgeable, best_estimate, volumes)
    return tree


def _market(rules: Rules, tree: Figures) -> float | None:
    up_binds = (tree["interest_up"] or 0.0) > (tree["interest_down"] or 0.0)
    pairs = rules.market_correlations_up if up_binds else rules.market_correlations_down
    charges = {name: tree[name] for name in MARKET_RISKS}
    if (simulated := tree[SIMULATED]) is None:
        return aggregate(charges, pairs)
    covered = {name: charges.pop(name) or 0.0 for name in ("interest", "equity")}
    if not any(charges.values()):
        return simulated
    # To meet the typed charges, the simulated SCR is split as the standard formula splits its own.
    together = aggregate(covered, pairs)
    shares = {name: charge / together for name, charge in covered.items()} if together else {"equity": 1.0}
    return aggregate(charges | {name: share * simulated for name, share in shares.items()}, pairs)


def risk_margins(rules: Rules, tree: Figures, run_off: RunOff, modified_duration: float) -> Figures:
    """By each method. The shortcuts weight the years as the projection does."""
    duration = modified_duration * run_off.mean_of(risk_margin.year_weights(rules, run_off.prices.size))
    unhedgeable, whole, price = tree["unhedgeable_scr"] or 0.0, tree["scr"], float(run_off.basic_prices[0])
    return {
        "projection": risk_margin.by_projection(rules, unhedgeable, run_off),
        "duration": risk_margin.by_duration(rules, unhedgeable, duration, price),
        "duration_whole_scr": None
        if whole is None
        else risk_margin.by_duration(rules, whole, duration, price),
    }


def balance_sheet(assets: float, best_estimate: float, margin: float | None, scr: float | None) -> Figures:
    own_funds = None if margin is None else assets - best_estimate - margin
    return {
        "assets": assets,
        "best_estimate": best_estimate,
        "risk_margin": margin,
        "own_funds": own_funds,
        "scr": scr,
        "solvency_ratio": solvency_ratio(own_funds, scr),
    }
