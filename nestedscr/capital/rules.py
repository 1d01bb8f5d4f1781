"""The parameters of a rule set: read from its data file, with a config's overrides."""

from collections.abc import Mapping
from datetime import date
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import yaml
from pydantic import BeforeValidator, Field, create_model

from nestedscr.capital.correlations import LifeRisk, MarketRisk, Module, Pairs, with_changes
from nestedscr.errors import within
from nestedscr.parameters import Amount, Correlation, Integer, Number, Parameters, Share, percent_range


def _as_year(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.strip() in ("2016", "2027") else value


def _section(example: str) -> BeforeValidator:
    """Rows of bare numbers are refused: their order differs from one publication to the next."""

    def check(value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise ValueError(f"expected values {example}")
        return value

    return BeforeValidator(check)


_BY_MATURITY = _section("by maturity in years, such as {1: 5%, 20: 2%}")

RuleSet = Annotated[Literal[2016, 2027], BeforeValidator(_as_year)]

Maturity = Annotated[Number, Field(gt=0, le=1000)]
Rise = Annotated[Number, percent_range(0, 3)]
Points = Annotated[Number, percent_range(0, 0.1)]
Rises = Annotated[dict[Maturity, Rise], Field(min_length=1), _BY_MATURITY]
Falls = Annotated[dict[Maturity, Share], Field(min_length=1), _BY_MATURITY]
Shifts = Annotated[dict[Maturity, Points], Field(min_length=1), _BY_MATURITY]
Floors = Annotated[
    dict[Maturity, Annotated[Number, percent_range(-0.2, 0.1)]], Field(min_length=1), _BY_MATURITY
]
CreditStep = Annotated[Integer, Field(ge=0, le=6)]
"""A credit quality step: 0 is AAA, and 6 is below B."""
ByStep = Annotated[tuple[Share, ...], Field(min_length=7, max_length=7)]
Bands = Annotated[dict[Annotated[Number, Field(ge=0)], tuple[Share, Share]], Field(min_length=1)]
SpreadTable = dict[
    Literal["step_0", "step_1", "step_2", "step_3", "step_4", "step_5", "step_6", "unrated"], Bands
]

if TYPE_CHECKING:
    LifePairs = Pairs
    MarketPairs = Pairs
    ModulePairs = Pairs
else:
    LifePairs, MarketPairs, ModulePairs = (
        Annotated[
            dict[names, dict[names, Correlation]],
            _section("by pair of risks, such as {{{}: {{{}: 0.25}}}}".format(*get_args(names))),
        ]
        for names in (LifeRisk, MarketRisk, Module)
    )


class Rules(Parameters):
    """Every parameter of the standard formula and the risk margin. One with a default is not in every set."""

    interest_method: Literal["relative", "shifted"]
    """`relative` scales rates, and lowers no negative one. `shifted` scales, shifts and extrapolates."""
    interest_up: Rises
    """The relative rise of spot rates, by maturity."""
    interest_down: Falls
    """The relative fall of spot rates, by maturity."""
    interest_least_rise: Points = 0
    """The least rise of any rate (2016)."""
    interest_up_shift: Shifts = Field(default_factory=lambda: {1.0: 0.0})
    """Added to rates in the upward stress, by maturity (2027)."""
    interest_down_shift: Shifts = Field(default_factory=lambda: {1.0: 0.0})
    """Taken off rates in the downward stress, by maturity (2027)."""
    interest_floor: Floors | None = None
    """The lowest rate after the downward stress, by maturity (2027)."""
    ufr_shift: Points = 0
    """How far the ultimate forward rate moves with the stress (2027)."""
    extrapolation_speed: Annotated[Number, percent_range(0.001, 2)] = 0.11
    """The alpha of the stressed curves, unless the market's curve states its own for eiopa_2027 (2027)."""
    interest_decimals: Annotated[Integer, Field(ge=4, le=15)] | None = None
    """The decimals to which stressed rates are rounded (2027)."""
    equity_type_1: Share
    """The fall of type 1 equity, before the symmetric adjustment."""
    equity_type_2: Share
    """The fall of type 2 equity, before the symmetric adjustment."""
    symmetric_adjustment_limit: Share
    """The largest symmetric adjustment, either way."""
    mortality_rise: Rise
    """The relative rise of death rates."""
    longevity_fall: Share
    """The relative fall of death rates."""
    catastrophe_addition: Points
    """Added to the first year's death rates."""
    expense_rise: Rise
    """The relative rise of expenses."""
    expense_inflation: Points
    """Added to the inflation of expenses."""
    lapse_rise: Rise
    """The relative rise of lapse rates."""
    lapse_fall: Share
    """The relative fall of lapse rates."""
    lapse_largest_fall: Share
    """The most by which a lapse rate falls."""
    mass_lapse: Share
    """The share of policies that lapse at once."""
    life_correlations: LifePairs
    """Between life risks, by pair, such as {mortality: {longevity: -0.25}}. Other pairs stay as they are."""
    market_correlations_up: MarketPairs
    """Between market risks, by pair, when the upward interest stress binds."""
    market_correlations_down: MarketPairs
    """Between market risks, by pair, otherwise."""
    basic_correlations: ModulePairs
    """Between the modules of the basic SCR, by pair."""
    operational_cap: Share
    """The share of the basic SCR that caps the operational charge on premiums or provisions."""
    operational_premiums: Share
    """The operational charge on earned premiums, and again on their growth."""
    operational_growth: Rise
    """The growth of premiums that is free of the second charge."""
    operational_provisions: Points
    """The operational charge on the best estimate."""
    operational_unit_linked: Share
    """The operational charge on last year's unit-linked expenses."""
    cost_of_capital: Share
    """The yearly cost of holding the SCR, in the risk margin."""
    risk_margin_decay: Share = 1
    """Year t of the risk margin is weighted by this to the power t (2027)."""
    risk_margin_least_weight: Share = 1
    """The least of those weights (2027)."""
    extrapolation_speed_krona: Annotated[Number, percent_range(0.001, 2)] = 0.4
    """`extrapolation_speed` for the Swedish krona (2027)."""
    volatility_adjustment_share: Share = 0.85
    """The share of the risk-corrected spread that the volatility adjustment can reach (2027)."""
    equity_infrastructure: Share
    """The fall of qualifying infrastructure equity, before the symmetric adjustment."""
    equity_infrastructure_adjustment: Share
    """The share of the symmetric adjustment that is added to it."""
    equity_infrastructure_corporate: Share
    """The fall of qualifying infrastructure corporate equity, before the symmetric adjustment."""
    equity_infrastructure_corporate_adjustment: Share
    """The share of the symmetric adjustment that is added to it."""
    equity_strategic: Share
    """The fall of strategic and long-term equity, within its class."""
    equity_correlation: Share
    """Between type 1 equity and the sum of the other classes."""
    property_fall: Share
    """The fall of property."""
    currency_move: Share
    """The rise and the fall of each foreign currency."""
    currency_pegs: dict[str, Share]
    """The smaller moves of currencies that are pegged to your own, by the name of their risk."""
    spread_falls: SpreadTable
    """For each credit quality step, by the duration at which a band starts: the fall there, and its slope."""
    spread_falls_covered: SpreadTable
    """The same for covered bonds. One at a step that is not listed is an ordinary bond."""
    spread_falls_other_government: SpreadTable
    """The same for states outside the EEA, in their own currency."""
    concentration_thresholds: ByStep
    """The share of the assets above which a name is charged, for steps 0 to 6."""
    concentration_falls: ByStep
    """The fall of that excess, for steps 0 to 6."""
    concentration_falls_other_government: ByStep
    """The same for states outside the EEA."""
    concentration_unrated_step: CreditStep
    """The step at which an unrated holding enters its name's mean."""
    concentration_covered_threshold: Share
    """The threshold of an issuer's covered bonds of step 0 or 1."""
    concentration_property_threshold: Share
    """The threshold of a building."""
    concentration_property_fall: Share
    """The fall of a building's excess."""
    default_probabilities: ByStep
    """Of a counterparty, for steps 0 to 6."""
    default_unrated_bank: Share
    """The probability of default of an unrated bank."""
    default_unrated: Share
    """That of any other unrated counterparty."""
    default_reinsurance_loss: Share
    """The share of a reinsurance exposure that a default loses."""
    default_mitigation_share: Share
    """The share of the SCR saved by a treaty that counts as exposure."""
    default_collateral_share: Share
    """The share of collateral that is taken off the loss."""
    default_multiples: dict[Share, Annotated[Number, Field(gt=0, le=100)]]
    """The standard deviations that type 1 is charged, up to each ratio of one to the total loss."""
    default_overdue: Share
    """The charge on what intermediaries have owed for over three months."""
    default_receivables: Share
    """The charge on other receivables."""
    default_correlation: Share
    """Between the two types of counterparty default."""
    mass_lapse_group_pensions: Share
    """The share of policies marked `group_pension` that lapse at once."""
    intangibles_charge: Share
    """The charge on intangible assets."""
    operational_non_life: Share
    """The operational charge on non-life premiums, on their growth and on non-life provisions."""
    mcr_guaranteed: Share
    """The linear MCR's factor on guaranteed with-profit provisions."""
    mcr_discretionary: Share
    """Its factor on future discretionary benefits, which are taken off."""
    mcr_unit_linked: Share
    """Its factor on unit-linked provisions."""
    mcr_other: Share
    """Its factor on other life provisions."""
    mcr_capital_at_risk: Share
    """Its factor on capital at risk."""
    mcr_floor: Share
    """The least MCR, as a share of the SCR."""
    mcr_cap: Share
    """The largest MCR, as a share of the SCR."""
    mcr_absolute_floor: Amount
    """The least MCR, in euros."""
    restricted_tier_1_limit: Annotated[Number, percent_range(0, 0.9)]
    """The largest share of tier 1 that is restricted."""
    lower_tiers_limit: Share
    """The share of the SCR that tiers 2 and 3 may cover together."""
    tier_3_limit: Share
    """The share of the SCR that tier 3 may cover."""
    mcr_tier_2_limit: Share
    """The share of the MCR that tier 2 may cover."""


def _optional_fields() -> dict[str, Any]:
    """A set's method decides which other parameters it has, so it cannot be overridden."""
    return {
        name: (field.rebuild_annotation() | None, None)
        for name, field in Rules.model_fields.items()
        if name != "interest_method"
    }


if TYPE_CHECKING:

    class Overrides(Parameters): ...

else:
    Overrides = create_model(
        "Overrides",
        __base__=Parameters,
        __module__=__name__,
        __doc__="Parameters to use in place of the rule set's. A table by maturity is replaced as a whole.",
        **_optional_fields(),
    )
    Overrides.__described_by__ = Rules


@cache
def _data(rule_set: int) -> dict[str, Any]:
    text = files(__package__).joinpath(f"rules_{rule_set}.yaml").read_text(encoding="utf-8")
    return dict(yaml.safe_load(text))


def source(rule_set: int) -> str:
    """Where the parameters come from, in a sentence or two."""
    return str(_data(rule_set)["source"])


def articles(rule_set: int) -> dict[str, str]:
    """The set's parameters, each with its article."""
    return {name: entry["article"] for name, entry in _data(rule_set)["parameters"].items()}


@cache
def published(rule_set: int) -> Rules:
    entries = _data(rule_set)["parameters"]
    return Rules.model_validate({name: entry["value"] for name, entry in entries.items()})


def overridden(rules: Rules, changes: Mapping[str, Any]) -> Rules:
    """`changes` are validated values. Correlations change pair by pair, and spread tables step by step."""
    values = dict(changes)
    for name in (name for name in changes if "correlations" in name):
        with within(name):
            values[name] = with_changes(getattr(rules, name), changes[name])
    for name in (name for name in changes if name.startswith("spread_falls")):
        values[name] = getattr(rules, name) | changes[name]
    return rules.model_copy(update=values)


def in_force_on(day: date) -> RuleSet:
    """The 2027 rules apply from 30 January 2027."""
    return 2027 if day >= date(2027, 1, 30) else 2016
