"""Deferred taxes, own funds by tier, and the minimum capital requirement. Nothing here simulates."""

from typing import NamedTuple

from nestedscr.capital.accounts import DeferredTax, OwnFundItems
from nestedscr.capital.rules import Rules


class TaxBalances(NamedTuple):
    assets: float
    liabilities: float
    relief_limit: float
    """The most that taxes can absorb: the net liabilities, and the new assets that profits support."""


def tax_balances(tax: DeferredTax, excess_before_tax: float) -> TaxBalances:
    """An asset that follows from the tax base needs future profits too, and so leaves fewer for a loss."""
    if tax.tax_base is None:
        return TaxBalances(
            tax.assets, tax.liabilities, max(tax.liabilities - tax.assets, 0) + tax.recoverable
        )
    owed = (tax.rate or 0.0) * (excess_before_tax - tax.tax_base)
    assets, liabilities = min(max(-owed, 0.0), tax.recoverable), max(owed, 0.0)
    return TaxBalances(assets, liabilities, liabilities + tax.recoverable - assets)


def tax_adjustment(tax: DeferredTax, balances: TaxBalances, loss: float) -> float | None:
    """The fall in net deferred tax liabilities after an instant loss of the SCR before tax (Art. 207)."""
    return None if tax.rate is None else min(tax.rate * loss, balances.relief_limit)


class Tiers(NamedTuple):
    unrestricted_tier_1: float
    restricted_tier_1: float
    tier_2: float
    tier_3: float


def available_tiers(items: OwnFundItems, excess: float, net_tax_assets: float) -> Tiers:
    """From the excess of assets over all liabilities."""
    unrestricted = excess - items.foreseeable_dividends - items.own_shares - net_tax_assets
    return Tiers(unrestricted, items.restricted_tier_1, items.tier_2, items.tier_3 + net_tax_assets)


def eligible_for_scr(rules: Rules, available: Tiers, scr: float) -> Tiers:
    tiers, room = _within_tier_1(rules, available), rules.lower_tiers_limit * scr
    tier_2 = min(tiers.tier_2, room)
    return tiers._replace(tier_2=tier_2, tier_3=min(tiers.tier_3, rules.tier_3_limit * scr, room - tier_2))


def eligible_for_mcr(rules: Rules, available: Tiers, mcr: float) -> Tiers:
    tiers = _within_tier_1(rules, available)
    return tiers._replace(tier_2=min(tiers.tier_2, rules.mcr_tier_2_limit * mcr), tier_3=0.0)


def _within_tier_1(rules: Rules, tiers: Tiers) -> Tiers:
    """Restricted items above their limit count as tier 2."""
    share = rules.restricted_tier_1_limit
    kept = min(tiers.restricted_tier_1, max(tiers.unrestricted_tier_1, 0.0) * share / (1 - share))
    return tiers._replace(restricted_tier_1=kept, tier_2=tiers.tier_2 + tiers.restricted_tier_1 - kept)


class McrVolumes(NamedTuple):
    """Each is net of reinsurance, and at least 0."""

    guaranteed: float
    discretionary: float
    unit_linked: float
    other: float
    capital_at_risk: float


def linear_mcr(rules: Rules, volumes: McrVolumes) -> float:
    return (
        rules.mcr_guaranteed * volumes.guaranteed
        - rules.mcr_discretionary * volumes.discretionary
        + rules.mcr_unit_linked * volumes.unit_linked
        + rules.mcr_other * volumes.other
        + rules.mcr_capital_at_risk * volumes.capital_at_risk
    )


def combined_mcr(rules: Rules, linear: float, scr: float) -> float:
    """Before the absolute floor."""
    return min(max(linear, rules.mcr_floor * scr), rules.mcr_cap * scr)
