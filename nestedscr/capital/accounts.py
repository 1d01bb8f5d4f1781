"""The config keys of what a company has besides the business that is projected."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from nestedscr.errors import InputError
from nestedscr.inputs.tables.table_file import Name
from nestedscr.parameters import Amount, Number, Parameters, Quantity, percent_range

Line = Literal["with_profit", "unit_linked", "other"]
"""A line of business, as the MCR and the templates divide the provisions."""
LINES: tuple[str, ...] = get_args(Line)
HIGHEST_TAX_RATE = 0.5
"""Well above the rate of corporation tax in any state of the EEA."""


class Treaty(Parameters):
    """Reinsurance with one counterparty. The business itself is projected before reinsurance."""

    name: Name
    """The reinsurer's group. Treaties and cash with one name default together."""
    rating: Name | None = None
    """Its rating, such as AA-. By default it is unrated."""
    recoverables: Amount = 0
    """The value of what the reinsurer will pay, which is an asset."""
    scr_saved: Amount = 0
    """How much higher the SCR would be without the treaty."""
    collateral: Amount = 0
    """What the reinsurer has pledged, after the haircut for market risk."""
    line: Line = "other"
    """The line of business that it covers."""


class OtherItems(Parameters):
    """Assets and liabilities outside the projected business. No stress moves them."""

    reinsurance: tuple[Treaty, ...] = ()
    """A list of treaties."""
    receivables: Amount = 0
    """What policyholders, intermediaries and others owe, without `overdue_receivables`."""
    overdue_receivables: Amount = 0
    """What intermediaries have owed for over three months."""
    intangible_assets: Amount = 0
    """Those that have a value under Solvency II."""
    other_liabilities: Amount = 0
    """All but life provisions, deferred taxes and the subordinated debt under `own_funds`."""

    def recoverables(self, line: str | None = None) -> float:
        return sum(treaty.recoverables for treaty in self.reinsurance if line in (None, treaty.line))

    @property
    def assets(self) -> float:
        return self.recoverables() + self.receivables + self.overdue_receivables + self.intangible_assets


class OwnFundItems(Parameters):
    """Subordinated debt is a liability, which comes back as own funds of its tier."""

    restricted_tier_1: Amount = 0
    """Subordinated debt of tier 1. The business's assets include the money that it raised."""
    tier_2: Amount = 0
    """Subordinated debt of tier 2."""
    tier_3: Amount = 0
    """Subordinated debt of tier 3."""
    foreseeable_dividends: Amount = 0
    """Are taken off tier 1."""
    own_shares: Amount = 0
    """Those among the business's assets, which are taken off tier 1."""
    share_capital: Amount = 0
    """For the templates, which show the rest of unrestricted tier 1 as the reconciliation reserve."""

    @property
    def subordinated(self) -> float:
        return self.restricted_tier_1 + self.tier_2 + self.tier_3


class DeferredTax(Parameters):
    """Give the deferred taxes of the balance sheet, or the `tax_base` from which they follow."""

    rate: Annotated[Number, percent_range(0, HIGHEST_TAX_RATE)] | None = None
    """The tax rate. Without it, taxes absorb no loss."""
    liabilities: Amount = 0
    """Deferred tax liabilities."""
    assets: Amount = 0
    """Deferred tax assets."""
    tax_base: Annotated[Number, Field(ge=-1e18, le=1e18), Quantity.AMOUNT] | None = None
    """Assets less liabilities in the tax accounts. Their excess under Solvency II bears deferred tax."""
    recoverable: Amount = 0
    """The most in new deferred tax assets that future profits are shown to support."""

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if self.tax_base is not None and (self.liabilities or self.assets):
            raise InputError("give this or `liabilities` and `assets`, not both", "tax_base")
        if self.rate is None and (self.tax_base is not None or self.recoverable):
            raise InputError("it is missing, and `tax_base` and `recoverable` need it", "rate")
        return self


class NonLifeVolumes(Parameters):
    """Before reinsurance."""

    earned_premiums: Amount = 0
    """Of the last 12 months."""
    previous_earned_premiums: Amount | None = None
    """Those of the 12 months before. Default: the same."""
    provisions: Amount = 0
    """Their best estimate. It counts here alone, so include it in `balance_sheet.other_liabilities`."""
