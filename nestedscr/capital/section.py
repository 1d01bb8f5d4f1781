"""The `capital` section of a config."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from nestedscr.capital.accounts import DeferredTax, NonLifeVolumes, OtherItems, OwnFundItems
from nestedscr.capital.market_risk import EQUITY_CLASSES, equity_fall
from nestedscr.capital.rules import (
    CreditStep,
    Overrides,
    Rules,
    RuleSet,
    articles,
    overridden,
    published,
    source,
)
from nestedscr.errors import InputError, within
from nestedscr.parameters import MAX_TERM, Amount, Integer, Number, Parameters, percent_range

RiskMarginMethod = Literal["run_off", "projection", "duration", "duration_whole_scr"]

SCRAMBLINGS = 32
"""The independent units from which every standard error is taken."""
MAX_PATHS = SCRAMBLINGS * 2**16
_LARGEST_SYMMETRIC_ADJUSTMENT = 0.54
"""Before it is clipped. It would take an index that has fallen to 0, or more than doubled, in three years."""

SimulatedCharge = Literal[
    "operational",
    "property",
    "spread",
    "concentration",
    "currency",
    "default",
    "mortality",
    "longevity",
    "disability",
    "expense",
    "revision",
    "lapse_up",
    "lapse_down",
    "lapse_mass",
    "catastrophe",
    "health",
    "non_life",
]


def _shape(value: Any) -> str:
    return "several" if isinstance(value, list | tuple) else "one"


RuleSets = Annotated[
    Annotated[RuleSet, Tag("one")] | Annotated[tuple[RuleSet, ...], Field(min_length=1), Tag("several")],
    Discriminator(_shape),
]


class TypedCharges(Parameters):
    """Charges that were calculated elsewhere. Each takes the place of our own, gross and net alike."""

    property: Amount | None = None
    """In place of the property stress."""
    spread: Amount | None = None
    """In place of the spread stress."""
    concentration: Amount | None = None
    """In place of the charge for concentration."""
    currency: Amount | None = None
    """In place of the currency stresses."""
    default: Amount | None = None
    """In place of the counterparty default module. See also `default_in_risk_margin`."""
    disability: Amount | None = None
    """Joins the life module."""
    revision: Amount | None = None
    """Joins the life module."""
    health: Amount | None = None
    """The health module."""
    non_life: Amount | None = None
    """The non-life module."""
    intangibles: Amount | None = None
    """In place of the charge on `balance_sheet.intangible_assets`."""
    tax_adjustment: Amount | None = None
    """The loss-absorbing capacity of deferred taxes, as a positive amount that is taken off the SCR."""
    interest_up: Amount | None = None
    """In place of the upward interest stress."""
    interest_down: Amount | None = None
    """In place of the downward interest stress."""
    equity: Amount | None = None
    """In place of the equity stress."""
    mortality: Amount | None = None
    """In place of the mortality stress."""
    longevity: Amount | None = None
    """In place of the longevity stress."""
    expense: Amount | None = None
    """In place of the expense stress."""
    lapse_up: Amount | None = None
    """In place of the rise in lapse rates."""
    lapse_down: Amount | None = None
    """In place of the fall in lapse rates."""
    lapse_mass: Amount | None = None
    """In place of the mass lapse."""
    catastrophe: Amount | None = None
    """In place of the catastrophe stress."""


class Capital(Parameters):
    """The standard formula and the partial internal model, each with its risk margin and solvency ratio."""

    rules: RuleSets
    """2016 for today's rules, 2027 for those from 30 January 2027, or [2016, 2027] for both side by side."""
    estimator: str | None = None
    """The name of the estimator whose SCR enters the partial internal model. Default: the first."""
    equity_type: Annotated[Integer, Field(ge=1, le=2)] = 1
    """For equity that states no `class`: 1 if it is listed in the EEA or the OECD, and otherwise 2."""
    symmetric_adjustment: Number = 0
    """Added to the fall in equity, once it is clipped to 10% either way, or to 13% from 2027."""
    risk_margin: RiskMarginMethod = "run_off"
    """`run_off` follows each risk, and `projection` the best estimate. The others are duration shortcuts."""
    modified_duration: Annotated[Number, Field(gt=0, le=MAX_TERM)] | None = None
    """In years, for the two duration shortcuts. Default: that of the best estimate."""
    earned_premiums: Amount | None = None
    """The last 12 months' premiums, without unit-linked ones. Default: the business's yearly premium."""
    previous_earned_premiums: Amount | None = None
    """Those of the 12 months before. Default: the same."""
    unit_linked_expenses: Amount | None = None
    """The last 12 months' expenses on unit-linked business. Default: the business's own figure."""
    non_life: NonLifeVolumes = NonLifeVolumes()
    """What any non-life business adds to the operational charge."""
    charges: TypedCharges = TypedCharges()
    """Charges that were calculated elsewhere."""
    default_in_risk_margin: Amount | None = None
    """The default charge without banks. Default: that on the `balance_sheet`'s reinsurers and receivables."""
    ratings: dict[str, CreditStep] = Field(default_factory=dict)
    """The credit quality step of each rating that is not on the agencies' scales, such as {high_yield: 4}."""
    replaces: dict[str, tuple[SimulatedCharge, ...]] = Field(default_factory=dict)
    """For a risk of the market, the charges that it replaces in the partial internal model, as a list."""
    balance_sheet: OtherItems = OtherItems()
    """Assets and liabilities that the business does not hold."""
    own_funds: OwnFundItems = OwnFundItems()
    """Subordinated debt by tier, and what is taken off own funds."""
    tax: DeferredTax = DeferredTax()
    """Deferred taxes, on the balance sheet and as an adjustment."""
    capital_at_risk: Amount | None = None
    """For the MCR. Default: the loss under the catastrophe stress, over the share of lives that it takes."""
    mcr_absolute_floor: Amount | None = None
    """The least MCR, in the config's own amounts. Default: the law's, if `currency` and `unit` convert it."""
    risk_corrected_spread: Annotated[Number, percent_range(0, 0.05)] | None = None
    """EIOPA's, from which the 2027 rules work out the company's own volatility adjustment."""
    country_adjustment: Annotated[Number, percent_range(0, 0.03)] = 0
    """A country's add-on to that volatility adjustment."""
    overrides: Overrides = Overrides()
    """Parameters to change in every chosen rule set that has them."""
    overrides_2016: Overrides = Overrides()
    """Parameters to change in the 2016 rules alone."""
    overrides_2027: Overrides = Overrides()
    """Parameters to change in the 2027 rules alone."""
    tolerance: Annotated[Number, percent_range(0.00001, 0.2)] = 0.005
    """Paths are added to a stress until its standard error is at most this share of its charge."""
    max_paths: Annotated[Integer, Field(ge=4 * SCRAMBLINGS, le=MAX_PATHS)] | None = None
    """The most paths for one stress. Default: fewer the costlier the business, and at least 2,048."""

    @model_validator(mode="after")
    def _rules_can_be_applied(self) -> Self:
        if len(set(self.rule_sets)) < len(self.rule_sets):
            raise InputError("a rule set stands twice; write 2016, 2027 or [2016, 2027]", "rules")
        if self.modified_duration is not None and self.risk_margin in ("run_off", "projection"):
            message = "the projection uses no duration; set `risk_margin` to duration or duration_whole_scr"
            raise InputError(message, "modified_duration")
        if self.country_adjustment and self.risk_corrected_spread is None:
            raise InputError(
                "it is added to the adjustment from `risk_corrected_spread`", "country_adjustment"
            )
        if self.risk_corrected_spread is not None and 2027 not in self.rule_sets:
            message = "only the 2027 rules use it; before them, give the curve its `volatility_adjustment`"
            raise InputError(message, "risk_corrected_spread")
        for key, rule_sets in (
            ("overrides", self.rule_sets),
            ("overrides_2016", (2016,)),
            ("overrides_2027", (2027,)),
        ):
            for name in getattr(self, key).model_dump(exclude_none=True):
                if not any(name in articles(rule_set) for rule_set in rule_sets):
                    raise InputError(f"the {rule_sets[0]} rules have no such parameter", (key, name))
        for rule_set in self.rule_sets:
            self._check_equity(rule_set)
        return self

    def _check_equity(self, rule_set: int) -> None:
        rules, adjustment = self.parameters(rule_set), self.symmetric_adjustment
        if abs(adjustment) > _LARGEST_SYMMETRIC_ADJUSTMENT:
            message = f"{adjustment * 100:g}% is more than an index could give"
            if abs(adjustment) / 100 <= _LARGEST_SYMMETRIC_ADJUSTMENT:
                message += f"; if you mean {adjustment:g}%, write {adjustment:g}%"
            raise InputError(message, "symmetric_adjustment")
        for name in EQUITY_CLASSES:
            if not 0 <= (fall := equity_fall(rules, name, adjustment)) < 1:
                message = f"equity would fall by {fall * 100:g}%; expected at least 0% and less than 100%"
                raise InputError(message, "symmetric_adjustment" if adjustment else "overrides")

    @property
    def rule_sets(self) -> tuple[int, ...]:
        return self.rules if isinstance(self.rules, tuple) else (self.rules,)

    def _changes(self, rule_set: int) -> Iterator[tuple[str, dict[str, Any]]]:
        for key in ("overrides", f"overrides_{rule_set}"):
            given = getattr(self, key).model_dump(exclude_none=True)
            yield key, {name: value for name, value in given.items() if name in articles(rule_set)}

    def parameters(self, rule_set: int) -> Rules:
        rules = published(rule_set)
        for key, changes in self._changes(rule_set):
            with within(key):
                rules = overridden(rules, changes)
        return rules

    def overridden_names(self, rule_set: int) -> list[str]:
        return list(dict.fromkeys(name for _, changes in self._changes(rule_set) for name in changes))

    def equity_fall(self, rules: Rules) -> float:
        """Of equity whose class is not stated."""
        return equity_fall(rules, f"type_{self.equity_type}", self.symmetric_adjustment)

    @property
    def typed_charges(self) -> dict[str, float]:
        return self.charges.model_dump(exclude_none=True)

    def check(self, estimators: Sequence[str]) -> None:
        """Raise InputError unless the estimator that the section names is one of these."""
        if self.estimator is not None and self.estimator not in estimators:
            message = f"no estimator is named {self.estimator!r}; expected one of: {', '.join(estimators)}"
            raise InputError(message, ("capital", "estimator"))

    def summary(self) -> dict[str, str]:
        lines = {}
        for rule_set in self.rule_sets:
            rules, changed = self.parameters(rule_set), self.overridden_names(rule_set)
            lines[f"Capital, {rule_set} rules"] = (
                f"equity falls {self.equity_fall(rules) * 100:.6g}%, risk margin by {self.risk_margin} at "
                f"{rules.cost_of_capital * 100:.6g}%"
                + (f"; overridden: {', '.join(changed)}" if changed else "")
            )
            lines[f"Source, {rule_set} rules"] = source(rule_set)
        if typed := self.typed_charges:
            lines["Typed charges"] = ", ".join(f"{name} {charge:,.10g}" for name, charge in typed.items())
        return lines
