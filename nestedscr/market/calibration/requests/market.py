"""A whole market: each risk alone, then the correlations, and last the volatilities that need both."""

from typing import Annotated, Any, NamedTuple, Self, cast

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError, model_validator

from nestedscr.cautions import Caution
from nestedscr.errors import InputError, within
from nestedscr.market.calibration.correlation_matrix import CorrelationMatrix
from nestedscr.market.calibration.fits import ModelFit
from nestedscr.market.calibration.requests.base import FittedRisk, MarketKeys, Summaries
from nestedscr.market.calibration.requests.indices import IndexCalibration
from nestedscr.market.calibration.requests.rates import RateCalibration
from nestedscr.market.calibration.requests.risks import CreditCalibration, MortalityCalibration, RiskRequest
from nestedscr.market.copula import Copula
from nestedscr.market.correlations import Correlations, OneOrTwo, equity_with_rates, stated_pairs
from nestedscr.market.factor import Factor
from nestedscr.market.factors.flat import Flat
from nestedscr.market.factors.rates import RateModel
from nestedscr.market.market import MAX_RISKS, check_risk_name
from nestedscr.market.registry import RateChoice, RiskChoice
from nestedscr.parameters import Parameters


class FittedMarket(NamedTuple):
    market: MarketKeys
    fits: list[ModelFit]
    warnings: list[Caution]


class MarketCalibration(Parameters):
    """The risks to fit, and the data to fit them to. A whole market needs both `rates` and `equity`."""

    rates: RateCalibration | None = None
    """The rate model."""
    equity: IndexCalibration | None = None
    """The equity model."""
    risks: dict[Annotated[str, AfterValidator(check_risk_name)], RiskRequest] = Field(
        default_factory=dict, max_length=MAX_RISKS
    )
    """Further risks by name. One with no `history`, `implied` or `fixed` is stated as in a market."""
    correlation: OneOrTwo | None = None
    """Between equity and rates. By default it is estimated from the two histories."""
    correlations: Correlations | None = None
    """Pairs to hold, as in a market. The others are estimated where both risks have a history."""
    copula: Copula | None = None
    """Passed on to the market."""

    @model_validator(mode="after")
    def _has_something_to_fit(self) -> Self:
        if self.rates is None and self.equity is None and not self.risks:
            raise InputError("give `rates`, `equity` or `risks`")
        for name, level in self._level_risks.items():
            if level in self.risks:
                raise InputError(
                    f"the fit of {name} adds a risk of this name; rename this one", ("risks", level)
                )
        return self

    def data_summary(self) -> Summaries:
        """What was understood of each curve, history and table of quotes, by the name of its fit."""
        summaries = {} if self.rates is None else self.rates.summaries()
        for name, request in self._requests.items():
            summaries |= request.summaries(".".join(_key(name)))
        return summaries

    def dates_of_prices(self) -> dict[str, str]:
        """By its dotted key, the day or month of each source that stands for today's market, if known."""
        return {
            ".".join((*_key(name), key)): date
            for name, request in {"rates": self.rates, **self._requests}.items()
            if isinstance(request, RateCalibration | IndexCalibration | CreditCalibration)
            for key, date in request.dates_of_prices().items()
            if date
        }

    def fit(self) -> FittedMarket:
        risks = self._fit_each()
        matrix = self._stated_matrix(risks)
        if self.rates is not None and (allowed := matrix.factor_correlations_needed()):
            with within("rates"):
                risks["rates"] = self.rates.fit(allowed)
            matrix = self._stated_matrix(risks)
        correlation_fits, warnings = matrix.estimate({name: risk.tracks for name, risk in risks.items()})
        rates = cast(RateModel, matrix.factors.get("rates", Flat(rate=0)))
        for name, index in self._indices.items():
            with within(*_key(name)):
                index.fit_options(".".join(_key(name)), risks[name], rates, matrix.with_rates(name))
        market: MarketKeys = {name: risks[name].block for name in ("rates", "equity") if name in risks}
        further = {name: risk.block for name, risk in risks.items() if name not in market}
        copula = self.copula and self.copula.model_dump()
        parts = {"risks": further, **matrix.block(), "copula": copula, "quotes": self._quotes()}
        market |= {key: part for key, part in parts.items() if part or key == "correlation"}
        fits = [fit for risk in risks.values() for fit in risk.fits] + correlation_fits
        own = [each.about(".".join(_key(name))) for name, risk in risks.items() for each in risk.warnings]
        return FittedMarket(market, fits, own + warnings)

    @property
    def _requests(self) -> dict[str, Any]:
        """All that have something to fit, but for the rates."""
        named: dict[str, Any] = {"equity": self.equity, **self.risks}
        return {
            name: each for name, each in named.items() if each is not None and not isinstance(each, Factor)
        }

    @property
    def _indices(self) -> dict[str, IndexCalibration]:
        return {name: each for name, each in self._requests.items() if isinstance(each, IndexCalibration)}

    @property
    def _level_risks(self) -> dict[str, str]:
        return {
            name: f"{name}_level"
            for name, request in self.risks.items()
            if isinstance(request, MortalityCalibration) and request.method == "one_year"
        }

    def _fit_each(self) -> dict[str, FittedRisk]:
        risks = {}
        if self.rates is not None:
            with within("rates"):
                risks["rates"] = self.rates.fit()
        named: dict[str, Any] = {"equity": self.equity, **self.risks}
        for name, request in named.items():
            if isinstance(request, Factor):
                stated = request.model_dump(exclude_unset=True, exclude_none=True)
                risks[name] = FittedRisk({"model": stated.pop("model"), **stated})
            elif request is not None:
                with within(*_key(name)):
                    risks[name] = request.fit(".".join(_key(name)))
            if name in self._level_risks:
                risks[self._level_risks[name]] = request.level_risk(risks[name].fits[0].values)
        return risks

    def _stated_matrix(self, risks: dict[str, FittedRisk]) -> CorrelationMatrix:
        factors = {name: self._factor(name, risk.block) for name, risk in risks.items()}
        pairs = list(stated_pairs(self.correlations, factors))
        if self.correlation is not None and {"rates", "equity"} <= factors.keys():
            pairs.append(equity_with_rates(self.correlation))
        return CorrelationMatrix(factors, pairs, self._level_risks)

    def _factor(self, name: str, block: MarketKeys) -> Factor:
        if self.rates is not None and "curve" in block:
            block = block | {"curve": self.rates.curve}
        try:
            factor: Factor = TypeAdapter(RateChoice if name == "rates" else RiskChoice).validate_python(block)
        except ValidationError as error:
            reason = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(f"the fit gives no valid model: {reason}", _key(name)) from None
        return factor

    def _quotes(self) -> MarketKeys:
        """The stored market carries the quotes that it was fitted to, so that `check` can reprice them."""
        swaptions = self.rates and self.rates.swaptions and self.rates.swaptions.typed()
        implied = {name: index.implied.typed() for name, index in self._indices.items() if index.implied}
        return {key: part for key, part in {"swaptions": swaptions, "implied": implied}.items() if part}


def _key(name: str) -> tuple[str, ...]:
    """Where the config has this risk."""
    return (name,) if name in ("rates", "equity") else ("risks", name)
