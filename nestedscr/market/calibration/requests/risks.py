"""The `risks` of a calibration config. One with no data to fit is stated as in a market, and passed on."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration import rate_fits
from nestedscr.market.calibration.correlation import Track
from nestedscr.market.calibration.history import RateHistory, Series
from nestedscr.market.calibration.inflation_fit import InflationHistory, fit_inflation
from nestedscr.market.calibration.lee_carter import DeathsHistory, fit_lee_carter
from nestedscr.market.calibration.requests.base import (
    DatesOfPrices,
    FittedRisk,
    Summaries,
    block_of,
    check_fixed,
    rounded,
    summaries_of,
)
from nestedscr.market.calibration.requests.indices import IndexCalibration
from nestedscr.market.calibration.requests.rates import DYNAMICS, refuse_rates_below_zero
from nestedscr.market.factor import Factor
from nestedscr.market.factors.credit import Credit, RatingName
from nestedscr.market.factors.inflation import Breakeven, Inflation
from nestedscr.market.factors.square_root import RealWorldCir
from nestedscr.market.registry import RiskChoice
from nestedscr.parameters import Integer, Number, Parameters


class InflationCalibration(Parameters):
    """Inflation, whose speed and volatility come from a history and hold under both measures."""

    model: Literal["inflation"]
    history: InflationHistory
    """A price index, or its yearly rates."""
    breakeven: Breakeven | None = None
    """Today's inflation swap rates: one, or a table by maturity. Without it, the history's mean stands in."""
    fixed: dict[str, Number] = Field(default_factory=dict)
    """Parameters to hold: `speed`, `volatility` or both."""

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        check_fixed(Inflation, ("speed", "volatility"), self.fixed)
        if self.fixed.get("volatility") == 0:
            raise InputError("the likelihood needs a volatility above 0", ("fixed", "volatility"))
        return self

    def summaries(self, name: str) -> Summaries:
        return summaries_of({name: self.history})

    def fit(self, name: str) -> FittedRisk:
        changes = self.history.yearly_changes
        fit = replace(fit_inflation(changes, self.fixed), name=name)
        mean = float(np.expm1(fit.values["mean"]))
        values = fit.values | {"breakeven": mean if self.breakeven is None else self.breakeven}
        block = block_of(self.model, ("breakeven", "speed", "volatility"), values)
        sentence = f"the history's mean inflation, {mean:.2%}, stands in for the market's; give `breakeven`"
        warnings = [Caution("no_market_prices", sentence)] if self.breakeven is None else []
        return FittedRisk(block, [fit], warnings, [Track(changes, "yearly", speed=fit.values["speed"])])


class CreditCalibration(Parameters):
    """A credit spread. The history stands for the short spread of a rating with the scale 1."""

    model: Literal["credit"]
    history: RateHistory
    """The spread, whose last value is today's."""
    scales: Annotated[dict[RatingName, Annotated[Number, Field(ge=0, le=1000)]], Field(min_length=1)]
    """Each rating's spread as a multiple of the history's, such as {A: 0.6, BBB: 1}."""
    fixed: dict[str, Number] = Field(default_factory=dict)
    """Risk-neutral `speed`, `mean` and `volatility`, and `initial`. The history stands in for the rest."""
    fixed_real_world: RealWorldCir = RealWorldCir()
    """Parameters to hold in the history's fit."""
    steps_per_year: Annotated[Integer, Field(ge=1, le=366)] | None = None
    """Passed on to the market."""

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        check_fixed(Credit, ("initial", *DYNAMICS), self.fixed)
        for name, value in self.fixed_real_world:
            if value == 0:
                raise InputError(f"the likelihood needs a {name} above 0", ("fixed_real_world", name))
        refuse_rates_below_zero(self.history.series, self.history.file.name)
        return self

    def summaries(self, name: str) -> Summaries:
        return summaries_of({name: self.history})

    def dates_of_prices(self) -> DatesOfPrices:
        return {} if "initial" in self.fixed else {"history": str(self.history.series.dates[-1])}

    def fit(self, name: str) -> FittedRisk:
        series = self.history.series
        fit = rate_fits.fit_cir(series, self.fixed_real_world.model_dump(exclude_none=True))
        values = {"initial": float(series.values[-1])} | fit.values | self.fixed
        block = block_of(self.model, ("initial", *DYNAMICS), values)
        block |= {"real_world": rounded(fit.values)} | self.model_dump(
            include={"scales", "steps_per_year"}, exclude_none=True
        )
        missing = [key for key in DYNAMICS if key not in self.fixed]
        sentence = (
            "a history gives only real-world parameters, and stands in for the risk-neutral "
            f"{', '.join(missing)}; hold them with `fixed`"
        )
        return FittedRisk(
            block,
            [replace(fit, name=name, holding_key="fixed_real_world")],
            [Caution("no_market_prices", sentence)] if missing else [],
            [Track(series, "root", speed=fit.values["speed"])],
        )


class MortalityCalibration(Parameters):
    """The risk in the trend of death rates, by Lee-Carter."""

    model: Literal["mortality_trend"]
    history: DeathsHistory
    """Deaths and exposures by calendar year and age."""
    method: Literal["drift_error", "one_year"] = "drift_error"
    """Whether the true drift is learnt in a year, or only one more year's deaths, which adds NAME_level."""
    funds: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Passed on to the market."""

    def summaries(self, name: str) -> Summaries:
        return summaries_of({name: self.history})

    def fit(self, name: str) -> FittedRisk:
        fit = replace(fit_lee_carter(self.history.observed), name=name)
        size = fit.values["drift_error" if self.method == "drift_error" else "one_year_trend"]
        years = fit.tables["years"]
        year_ends = (years["year"] + 1 - 1970).astype("datetime64[Y]").astype("datetime64[D]") - 1
        # A fall of the index is an improvement, which is a rise of the trend.
        track = Track(Series(year_ends, -years["k"], 1), "plain")
        return FittedRisk({"model": self.model, "normal": rounded(size)} | self._scope, [fit], [], [track])

    def level_risk(self, fit_values: dict[str, float]) -> FittedRisk:
        """Under `one_year`, the risk that moves exactly against the trend."""
        size = rounded(fit_values["one_year_level"])
        return FittedRisk({"model": "mortality_level", "lognormal": size} | self._scope)

    @property
    def _scope(self) -> dict[str, Any]:
        return {} if self.funds is None else {"funds": list(self.funds)}


_FITTED: dict[str, type[Parameters]] = {
    "black_scholes": IndexCalibration,
    "merton": IndexCalibration,
    "inflation": InflationCalibration,
    "credit": CreditCalibration,
    "mortality_trend": MortalityCalibration,
}


def _kind_of_request(given: Any) -> str:
    if not isinstance(given, dict):
        return type(given).__name__ if type(given) in _FITTED.values() else "stated"
    has_data = given.keys() & {"history", "implied", "fixed"}
    return _FITTED[given["model"]].__name__ if has_data and str(given.get("model")) in _FITTED else "stated"


if TYPE_CHECKING:
    RiskRequest = IndexCalibration | InflationCalibration | CreditCalibration | MortalityCalibration | Factor
else:
    RiskRequest = Annotated[
        Annotated[IndexCalibration, Tag("IndexCalibration")]
        | Annotated[InflationCalibration, Tag("InflationCalibration")]
        | Annotated[CreditCalibration, Tag("CreditCalibration")]
        | Annotated[MortalityCalibration, Tag("MortalityCalibration")]
        | Annotated[RiskChoice, Tag("stated")],
        Discriminator(_kind_of_request),
    ]
