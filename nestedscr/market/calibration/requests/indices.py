"""The `equity` of a calibration config, and any further index."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

from pydantic import Field, model_validator

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration import equity_fits
from nestedscr.market.calibration.correlation import Track
from nestedscr.market.calibration.fits import ModelFit
from nestedscr.market.calibration.history import PriceHistory
from nestedscr.market.calibration.option_fits import fit_implied
from nestedscr.market.calibration.requests.base import (
    DatesOfPrices,
    FittedRisk,
    Summaries,
    block_of,
    check_fixed,
    history_stands_in,
    refuse_unfitted,
    rounded,
    summaries_of,
)
from nestedscr.market.factors.black_scholes import BlackScholes
from nestedscr.market.factors.index import RealWorldIndex
from nestedscr.market.factors.merton import Merton
from nestedscr.market.factors.rates import RateModel
from nestedscr.market.options.quotes import ImpliedVolatilities
from nestedscr.parameters import Number, Parameters

_RETURNS = ("drift", "risk_premium")
_JUMPS = ("jump_share", "jump_intensity")


class IndexCalibration(Parameters):
    """An index. Implied volatilities give its risk-neutral side, and a history its real-world side."""

    model: Literal["black_scholes", "merton"]
    """The model to fit."""
    implied: ImpliedVolatilities | None = None
    """Today's Black volatilities of options at the forward."""
    history: PriceHistory | None = None
    """Prices with dividends."""
    method: Literal["likelihood", "moments"] = "likelihood"
    """For the history: maximum likelihood, or for `merton` the cumulants of the returns."""
    fixed: dict[str, Number] = Field(default_factory=dict)
    """Parameters to hold, by their names in the market, such as {risk_premium: 4%}."""
    fixed_real_world: RealWorldIndex | None = None
    """Beside `implied`, the real-world year's volatility or quantiles, in place of the history's."""

    @property
    def _names(self) -> tuple[str, ...]:
        return (*_RETURNS, "volatility", *(_JUMPS if self.model == "merton" else ()))

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        check_fixed(Merton if self.model == "merton" else BlackScholes, self._names, self.fixed)
        if self.fixed.keys() >= set(_RETURNS):
            raise InputError("hold drift or risk_premium, not both", ("fixed", "risk_premium"))
        if self.implied is not None and "volatility" in self.fixed:
            raise InputError(
                "`implied` gives the volatility; the real-world year's is held with `fixed_real_world`",
                ("fixed", "volatility"),
            )
        if self.implied is None and self.fixed_real_world is not None:
            raise InputError("is for an index with `implied` volatilities; use `fixed`", "fixed_real_world")
        if self.history is None:
            given = (*_RETURNS, "volatility") if self.implied else ("risk_premium",)
            held = self.fixed | ({"drift": 0.0} if "risk_premium" in self.fixed else {})
            refuse_unfitted([name for name in self._names if name not in given], held, "a `history`")
        elif self._held_in_history.get("volatility") == 0 or self.fixed.get("jump_share") == 1:
            raise InputError(
                "a likelihood needs some diffusion: volatility above 0, jump_share below 1", "fixed"
            )
        if self.method == "moments" and (self.model != "merton" or self._held_in_history):
            raise InputError("moments fit only `merton`, and hold no parameter fixed", key="method")
        return self

    @property
    def _held_in_history(self) -> dict[str, float]:
        held = {name: value for name, value in self.fixed.items() if name != "risk_premium"}
        volatility = None if self.fixed_real_world is None else self.fixed_real_world.volatility
        return held if volatility is None else held | {"volatility": volatility}

    def summaries(self, name: str) -> Summaries:
        return summaries_of({f"{name}.implied": self.implied, name: self.history})

    def dates_of_prices(self) -> DatesOfPrices:
        return {} if self.implied is None else {"implied": self.implied.file_date}

    def fit(self, name: str = "equity") -> FittedRisk:
        """All but the volatilities from options, which wait for the rates and the correlations."""
        risk, values = FittedRisk({}), dict(self.fixed)
        if self.history is not None:
            fit = self._fit_history(self.history)
            values = fit.values | values
            risk.fits = [replace(fit, name=name, unused=("drift",) if "risk_premium" in self.fixed else ())]
            risk.tracks = [Track.of_prices(self.history.series, values.get("jump_share", 0))]
        if "risk_premium" in values:
            values.pop("drift", None)
        elif "drift" not in values and not (self.fixed_real_world and self.fixed_real_world.quantiles):
            values["risk_premium"] = 0.0
            sentence = "the real-world risk premium is left at 0; hold `risk_premium` with `fixed`"
            risk.warnings.append(Caution("no_price_of_risk", sentence))
        if self.implied is None:
            if "volatility" not in self.fixed:
                risk.warnings.append(history_stands_in(f"{values['volatility']:.1%}", "give `implied` ones"))
            return replace(risk, block=block_of(self.model, self._names, values))
        risk.block = block_of(self.model, self._names, values | {"volatility": 0.0})
        if self.fixed_real_world is not None:
            risk.block["real_world"] = self.fixed_real_world.model_dump(exclude_none=True)
        elif self.history is not None:
            risk.block["real_world"] = {"volatility": rounded(values["volatility"])}
        else:
            sentence = "with no history, the real-world year has the first volatility that options imply"
            risk.warnings.append(Caution("no_history", sentence))
        return risk

    def fit_options(
        self, name: str, risk: FittedRisk, rates: RateModel, correlations: Sequence[float]
    ) -> None:
        """Enter the volatilities that `implied` asks for beside these rates."""
        if self.implied is not None:
            jumps = (risk.block.get(key, 0.0) for key in _JUMPS)
            by_year, fit = fit_implied(self.model, self.implied.by_expiry, rates, correlations, *jumps)
            # Eight digits let the stored market reprice its quotes to a hundredth of a basis point.
            table = {year: round(volatility, 8) for year, volatility in by_year.items()}
            risk.block["volatility"] = table if len(table) > 1 else table[1]
            risk.fits.insert(0, replace(fit, name=f"{name}.implied"))

    def _fit_history(self, history: PriceHistory) -> ModelFit:
        if self.method == "moments":
            return equity_fits.fit_merton_moments(history.series)
        fit = equity_fits.fit_merton if self.model == "merton" else equity_fits.fit_black_scholes
        return fit(history.series, self._held_in_history)
