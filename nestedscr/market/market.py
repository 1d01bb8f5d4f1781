"""The `market` of a config: its risks, and how they depend on each other."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from nestedscr.cautions import Caution
from nestedscr.errors import InputError, misspelt_name, within
from nestedscr.inputs.matrix import CorrelationFile
from nestedscr.market.copula import Copula, StudentCopula
from nestedscr.market.correlations import Correlations, OneOrTwo, equity_with_rates, stated_pairs
from nestedscr.market.curve_fit import CurveFit, LogPrices, check_horizon
from nestedscr.market.curves.curve import Curve
from nestedscr.market.dependence import Dependence, Pair
from nestedscr.market.factor import Claim, Factor
from nestedscr.market.factors.from_file import NO_INNER_PATHS, FileFactor
from nestedscr.market.options.quotes import Quotes
from nestedscr.market.registry import EquityChoice, RateChoice, RiskChoice
from nestedscr.market.scenario_files.outer import OuterScenarios, OuterSet
from nestedscr.market.scenario_files.paths import StoredPaths
from nestedscr.market.scenario_files.risk_neutral import BoundSets, RiskNeutralScenarios, with_file_models
from nestedscr.parameters import Parameters

MAX_RISKS = 500
_MOST_LISTED = 20
# A risk's name heads columns beside these, in scenarios, traces, portfolios and results.
_TAKEN_NAMES = re.compile(
    r"rates|equity|rate|rate_factor_\d+|cash|cash_growth|bonds?|curve|leak|file|loss|own_funds|weight|scenario"
    r"|path|paths|year|measure|discount|discount_factor|zero_rate_.*|assets|policyholders|shareholders",
    re.IGNORECASE,
)


def check_risk_name(name: str) -> str:
    if _TAKEN_NAMES.fullmatch(name):
        raise ValueError(f"{name!r} already means something else in results; give the risk another name")
    if not re.fullmatch(r"[^\W\d]([\w -]{0,58}\w)?", name):
        raise ValueError(
            "a risk's name starts with a letter, and has up to 60 letters, digits, _, - or spaces"
        )
    return name


def unknown_risk(name: object, known: Iterable[str], key: tuple[str, ...] = ()) -> InputError:
    names = list(known)
    meant = misspelt_name(name, names)
    listed = ", ".join(names[:_MOST_LISTED]) + (", ..." if names[_MOST_LISTED:] else "")
    hint = f"did you mean {meant}?" if meant else f"it has {listed}"
    return InputError(f"the market has no risk {name!r}; {hint}", key)


class Market(Parameters):
    """Real-world in the first year of an outer scenario, and risk-neutral in every valuation."""

    rates: RateChoice
    """The short-rate model."""
    equity: EquityChoice
    """The model of the risky asset."""
    correlation: OneOrTwo = 0
    """Between the Brownian motions of equity and rates. For `g2`, a pair, or one number for both factors."""
    risks: dict[Annotated[str, AfterValidator(check_risk_name)], RiskChoice] = Field(default_factory=dict)
    """Further risks, under names of your choice."""
    correlations: Correlations | None = None
    """Pairs by name, such as {equity: {property: 0.5}}, or a file with a matrix. Pairs left out are 0."""
    copula: Copula | None = None
    """How the risks depend on each other in the real-world year. The default is Gaussian."""
    quotes: Quotes | None = None
    """The volatilities of the options that `check` reprices. `calibrate` writes those that it fitted."""
    scenarios: RiskNeutralScenarios | None = None
    """A vendor's risk-neutral scenarios, in place of the models. `rates` and `equity` are then optional."""
    outer_scenarios: OuterScenarios | None = None
    """A vendor's real-world scenarios of the first year, from which the models' inner paths go on."""

    _dependence: Dependence = PrivateAttr()
    _log_prices: LogPrices | None = PrivateAttr(None)
    _traded_curve: Curve | None = PrivateAttr(None)
    _sets: BoundSets | None = PrivateAttr(None)
    _outer: OuterSet | None = PrivateAttr(None)

    @field_validator("risks", mode="before")
    @classmethod
    def _not_too_many(cls, given: Any) -> Any:
        if isinstance(given, dict) and len(given) > MAX_RISKS:
            raise ValueError(f"there are {len(given):,} risks, and a market may have at most {MAX_RISKS}")
        return {} if given is None else given

    @model_validator(mode="after")
    def _risks_fit_together(self) -> Self:
        factors = self.factors
        for name, risk in self.risks.items():
            with within("risks", name):
                if risk.acts_on is not None and risk.acts_on not in factors:
                    raise unknown_risk(risk.acts_on, factors, ("of",))
                risk.check_among(factors)
        self._check_distinct_columns()
        for name in self.quotes.implied if self.quotes else ():
            if name not in factors:
                raise unknown_risk(name, factors, ("quotes", "implied", name))
            if factors[name].kind != "index":
                raise InputError(
                    f"{name} is no index, so it has no such options", ("quotes", "implied", name)
                )
        copula = self.copula if isinstance(self.copula, StudentCopula) else None
        key = "correlation" if self.correlations is None else "correlations"
        self._dependence = Dependence(factors, self._pairs(), copula, key)
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _with_scenario_files(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict):
            return validate(given)
        if given.get("scenarios") is not None and given.get("outer_scenarios") is not None:
            raise InputError(f"leave out `scenarios`: {NO_INNER_PATHS}", "outer_scenarios")
        given, unused = (given, []) if given.get("scenarios") is None else with_file_models(given)
        market = validate(given)
        if market.scenarios is not None:
            market._sets = market.scenarios.bind(market.factors, unused)
            vars(market).update(market._keys_with(market._sets.base))
        elif any(isinstance(factor, FileFactor) for factor in market.factors.values()):
            raise InputError("a model such as file_index takes its paths from `scenarios`, which is missing")
        elif market.outer_scenarios is not None:
            with within("outer_scenarios"):
                market._outer = OuterSet.of(market.outer_scenarios, market.factors, market.curve_fit())
        return market

    @model_serializer(mode="wrap")
    def _without_idle_defaults(self, dump: SerializerFunctionWrapHandler) -> Any:
        """Written out beside `correlations`, the default of `correlation` would read back as a rival."""
        given = self.model_fields_set
        is_idle = {
            "correlation": bool(self.correlations is not None or self.scenarios),
            "risks": not self.risks,
        }
        return {key: value for key, value in dump(self).items() if key in given or not is_idle.get(key)}

    def _pairs(self) -> Iterator[Pair]:
        factors = self.factors
        for pair in stated_pairs(self.correlations, factors):
            for name in (pair.first, pair.second):
                if name not in factors:
                    raise unknown_risk(name, factors, pair.key)
            if {pair.first, pair.second} == {"rates", "equity"} and "correlation" in self.model_fields_set:
                raise InputError(
                    "this is the correlation of rates and equity, which `correlations` gives too; keep one",
                    "correlation",
                )
            yield pair
        if "correlation" in self.model_fields_set:
            yield equity_with_rates(self.correlation)

    def _check_distinct_columns(self) -> None:
        """A risk's further figures go by its name and an ending, which no other risk's name may repeat."""
        endings = "|".join(("rate", "growth", "return", "average"))
        factors, derived = self.factors, {claim.name for claim in self.claims if claim.name != claim.risk}
        for name in self.risks:
            stem = re.fullmatch(f"(.*)_(?:{endings})", name)
            if name in derived or (stem and (stem[1] in factors or stem[1] in derived)):
                raise InputError(
                    "another risk has a column of this name in results; give this one another name",
                    ("risks", name),
                )

    @property
    def factors(self) -> dict[str, Factor]:
        """Every risk by name, in the order in which they take their draws."""
        return {"equity": self.equity, "rates": self.rates, **self.risks}

    def factor(self, name: str) -> Factor:
        if name not in self.factors:
            raise unknown_risk(name, self.factors)
        return self.factors[name]

    @property
    def dependence(self) -> Dependence:
        return self._dependence

    @property
    def claims(self) -> list[Claim]:
        """The martingales of every risk, the risk-free bond first."""
        factors = {"rates": self.rates} | self.factors
        return [claim for name, factor in factors.items() for claim in factor.claims(name)]

    @property
    def stored_paths(self) -> StoredPaths | None:
        """Where the market is a vendor's risk-neutral set, its paths. There is then no real-world year."""
        return self.rates.paths if isinstance(self.rates, FileFactor) else None

    @property
    def stored_sets(self) -> BoundSets | None:
        return self._sets

    @property
    def outer_set(self) -> OuterSet | None:
        return self._outer

    def curve_fit(self) -> CurveFit:
        return CurveFit(self.rates, self._log_prices)

    def on_curve(self, log_prices: LogPrices) -> Self:
        """A copy whose rates are fitted to another curve."""
        market = self.model_copy()
        market._log_prices = log_prices
        return market

    def on_valuation_basis(self, curve: Curve) -> Self:
        """A copy that values on another curve, such as one with another UFR, though no price has moved."""
        market = self.model_copy(update={"rates": self.rates.model_copy(update={"curve": curve})})
        market._traded_curve = self._traded_curve or self.rates.fitted_curve
        return market

    @property
    def traded_curve(self) -> Curve | None:
        """After `on_valuation_basis`, the curve before it, over which bonds' spreads are still quoted."""
        return self._traded_curve

    def on_stressed_curve(self, log_prices: LogPrices) -> Self:
        """The same, but on the vendor's own set for that curve where there is one."""
        curve = self.rates.fitted_curve
        made = self._sets and curve and self._sets.made_for(log_prices, curve.last_maturity)
        if not made:
            return self.on_curve(log_prices)
        market = self.model_copy(update=self._keys_with(made))
        market._log_prices = None
        return market

    def _keys_with(self, factors: Mapping[str, Factor]) -> dict[str, Any]:
        """The values of `rates`, `equity` and `risks`, with these factors in place of their namesakes."""
        risks = self.factors | dict(factors)
        return {"rates": risks.pop("rates"), "equity": risks.pop("equity"), "risks": risks}

    def with_volatilities(self, multiples: Mapping[str, float]) -> Self:
        """A copy in which these risks' volatilities are so many times as large. Today's curve stays."""
        changed = {name: self.factor(name).with_volatility(multiple) for name, multiple in multiples.items()}
        return self.model_copy(update=self._keys_with(changed)).on_curve(self.curve_fit().log_prices)

    def without_volatility(self) -> Self:
        """The market of the certainty equivalent, in which every valuation path follows today's forwards."""
        return self.with_volatilities(dict.fromkeys(self.factors, 0.0))

    def check_horizon(self, years: float) -> None:
        """Raise InputError unless the market can price bonds that mature `years` from today."""
        check_horizon(self.rates, years)

    def summary(self) -> dict[str, str]:
        curve = self.rates.fitted_curve
        lines = self.rates.summary("Rates") | ({} if curve is None else curve.summary())
        lines |= self.equity.summary("Equity")
        for name, risk in self.risks.items():
            lines |= {
                label + " (risk)" * (label in lines): text for label, text in risk.summary(name).items()
            }
        if (paths := self.stored_paths) is not None:
            return {"Scenarios": f"{paths.count:,}, risk-neutral, from files", **paths.read.summary, **lines}
        lines |= {} if self._outer is None else self._outer.summary
        if (with_rates := self.dependence.between("equity", "rates")).size and not self.risks:
            lines["Correlation"] = " and ".join(f"{value:g}" for value in with_rates.flat)
        elif self.risks:
            pairs = [pair for pair in self._pairs() if any(pair.values)]
            lines["Correlations"] = f"not 0 for {len(pairs):,} of the pairs of {len(self.factors)} risks"
        if isinstance(self.correlations, CorrelationFile):
            lines["Correlations from"] = "; ".join(self.correlations.summary().values())
        if isinstance(self.copula, StudentCopula):
            lines["Copula"] = f"Student, with {self.copula.degrees_of_freedom:g} degrees of freedom"
        return lines

    def warnings(self) -> list[Caution]:
        """Doubts about the market that do not stop a run."""
        of_files = self._sets.doubts if self._sets else self._outer.warnings() if self._outer else []
        return of_files + [
            Caution(
                "correlation_not_in_valuations",
                f"the correlation of {name} with rates holds in the real-world year only: valuations need "
                "the two independent, since no formula prices inflation with these rates otherwise",
            )
            for name in self.dependence.priced_apart
            if self.factors[name].kind == "inflation" and self.dependence.between(name, "rates").any()
        ]
