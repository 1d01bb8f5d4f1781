"""What the law takes off a holding: the falls of equity and bonds, and the charge for concentration."""

import math
from collections.abc import Mapping, Sequence

from nestedscr.business.assets.holdings import HeldAsset
from nestedscr.capital.ratings import credit_step
from nestedscr.capital.rules import Rules
from nestedscr.numerics.ratios import ROUNDING

EQUITY_CLASSES = ("type_1", "type_2", "infrastructure", "infrastructure_corporate")
_BEST_COVERED_STEPS = (0, 1)


def equity_fall(rules: Rules, equity_class: str, symmetric_adjustment: float) -> float:
    """The adjustment is taken as it comes from the index, and clipped to the rule set's corridor."""
    limit = rules.symmetric_adjustment_limit
    fall, share = {
        "type_1": (rules.equity_type_1, 1.0),
        "type_2": (rules.equity_type_2, 1.0),
        "infrastructure": (rules.equity_infrastructure, rules.equity_infrastructure_adjustment),
        "infrastructure_corporate": (
            rules.equity_infrastructure_corporate,
            rules.equity_infrastructure_corporate_adjustment,
        ),
    }[equity_class]
    return fall + share * min(max(symmetric_adjustment, -limit), limit)


def spread_fall(rules: Rules, bond_class: str, step: int | None, modified_duration: float) -> float:
    """A duration counts as at least 1, and a band includes its upper end."""
    if bond_class == "government":
        return 0.0
    special = {"covered": rules.spread_falls_covered, "other_government": rules.spread_falls_other_government}
    rows = {str(name): bands for name, bands in (rules.spread_falls | special.get(bond_class, {})).items()}
    bands, duration = rows["unrated" if step is None else f"step_{step}"], max(modified_duration, 1.0)
    start = max((start for start in bands if start < duration), default=min(bands))
    fall, slope = bands[start]
    return min(fall + slope * max(duration - start, 0.0), 1.0)


def concentration_losses(
    rules: Rules, holdings: Sequence[HeldAsset], own_steps: Mapping[str, int]
) -> dict[str, float]:
    """Of each name that is above its threshold. A holding without an issuer is taken to be diversified."""
    base = sum(asset.market_value for asset in holdings if _is_in_concentration_base(asset))
    names: dict[tuple[str, str], list[tuple[HeldAsset, int]]] = {}
    for asset in holdings:
        if asset.issuer and _can_be_concentrated(asset):
            step = credit_step(asset.rating, own_steps)
            entry = asset, rules.concentration_unrated_step if step is None else step
            names.setdefault((name_key(asset.issuer), _kind_of_name(asset, step)), []).append(entry)
    losses = {}
    for (_, kind), members in names.items():
        exposure = sum(asset.market_value for asset, _ in members)
        step = math.ceil(sum(asset.market_value * step for asset, step in members) / exposure - ROUNDING)
        threshold, fall = {
            "": (rules.concentration_thresholds[step], rules.concentration_falls[step]),
            "state": (rules.concentration_thresholds[step], rules.concentration_falls_other_government[step]),
            "covered bonds": (rules.concentration_covered_threshold, rules.concentration_falls[step]),
            "building": (rules.concentration_property_threshold, rules.concentration_property_fall),
        }[kind]
        if (loss := fall * (exposure - threshold * base)) > 0:
            losses[members[0][0].issuer + (f" ({kind})" if kind else "")] = loss
    return losses


def value_without_issuer(holdings: Sequence[HeldAsset]) -> float:
    """Of the ledger's holdings that escape the charge for concentration only because they name none."""
    unnamed = (asset for asset in holdings if asset.source is not None and not asset.issuer)
    return sum((asset.market_value for asset in unnamed if _can_be_concentrated(asset)), 0.0)


def _is_in_concentration_base(asset: HeldAsset) -> bool:
    return asset.kind != "cash" and not asset.is_unit_linked


def _can_be_concentrated(asset: HeldAsset) -> bool:
    return _is_in_concentration_base(asset) and asset.market_value > 0 and asset.asset_class != "government"


def name_key(name: str) -> str:
    """Ledgers spell one issuer with different capitals and spaces."""
    return " ".join(name.casefold().split())


def _kind_of_name(asset: HeldAsset, step: int | None) -> str:
    if asset.asset_class == "covered" and step in _BEST_COVERED_STEPS:
        return "covered bonds"
    return {"property": "building", "other_government": "state"}.get(asset.asset_class, "")
