"""What to fit to what: the `equity` and `rates` sections of a calibration config."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration import equity_fits, rate_fits
from nestedscr.market.calibration.curve_fits import fit_curve
from nestedscr.market.calibration.fits import ModelFit, Values
from nestedscr.market.calibration.history import PriceHistory, RateHistory
from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.black_scholes import BlackScholes
from nestedscr.market.factors.cir import Cir
from nestedscr.market.factors.hull_white import HullWhite
from nestedscr.market.factors.merton import Merton
from nestedscr.market.factors.square_root import RealWorldCir
from nestedscr.market.factors.vasicek import Vasicek
from nestedscr.parameters import Integer, Number, Parameters

Block = dict[str, Any]
"""A part of a run config's `market` section."""

_DYNAMICS = ("speed", "mean", "volatility")
_MODELS: dict[str, tuple[type[Parameters], tuple[str, ...]]] = {
    "black_scholes": (BlackScholes, ("drift", "volatility")),
    "merton": (Merton, ("drift", "volatility", "jump_share", "jump_intensity")),
    "vasicek": (Vasicek, ("initial", *_DYNAMICS, "price_of_risk")),
    "cir": (Cir, ("initial", *_DYNAMICS)),
    "hull_white": (HullWhite, ("speed", "volatility", "price_of_risk")),
}


class EquityCalibration(Parameters):
    """An equity model fitted to a price history."""

    model: Literal["black_scholes", "merton"]
    """The model to fit."""
    history: PriceHistory | None = None
    """The prices. They may be left out if every parameter is fixed."""
    method: Literal["likelihood", "moments"] = "likelihood"
    """Maximum likelihood, or for `merton` the cumulants of the returns."""
    fixed: dict[str, Number] = Field(default_factory=dict)
    """Parameters to hold, by their names in the market, such as {drift: 5%}."""

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        _check_fixed(self.model, self.fixed, self.history is not None, "a `history`")
        if self.method == "moments" and (self.model != "merton" or self.fixed):
            raise InputError("moments fit only `merton`, and hold no parameter fixed", key="method")
        if self.history is not None and (
            self.fixed.get("volatility") == 0 or self.fixed.get("jump_share") == 1
        ):
            raise InputError(
                "a likelihood needs some diffusion: volatility above 0, jump_share below 1", "fixed"
            )
        return self

    def fit(self) -> tuple[Block, list[ModelFit]]:
        if self.history is None:
            return _block(self.model, self.fixed), []
        series = self.history.series
        if self.method == "moments":
            fit = equity_fits.fit_merton_moments(series)
        elif self.model == "merton":
            fit = equity_fits.fit_merton(series, self.fixed)
        else:
            fit = equity_fits.fit_black_scholes(series, self.fixed)
        return _block(self.model, fit.values), [fit]


class RateCalibration(Parameters):
    """A rate model fitted to a history, which gives its real-world side, to a curve, or to both."""

    model: Literal["vasicek", "cir", "hull_white"]
    """The model to fit. `hull_white` takes Vasicek's speed and volatility, and the curve as it is."""
    history: RateHistory | None = None
    """A history of a short-term rate."""
    curve: Curve | None = None
    """Today's curve."""
    fixed: dict[str, Number] = Field(default_factory=dict)
    """Parameters to hold, by their names in the market, such as {volatility: 5%}."""
    fixed_real_world: RealWorldCir | None = None
    """Held in the history's fit of `cir`, when there is a curve too and `fixed` is thus risk-neutral."""
    backtest_window: Annotated[Integer, Field(ge=rate_fits.LEAST_WINDOW)] | None = None
    """Observations in each fit of CIR's back-test. Default: 250, or half of a shorter history."""

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        if self.model == "hull_white":
            if self.curve is None:
                raise InputError("hull_white needs a `curve`", key="curve")
            _check_fixed(self.model, self.fixed, self.history is not None, "a `history`")
        else:
            has_data = self.history is not None or self.curve is not None
            _check_fixed(self.model, self.fixed, has_data, "a `history` or a `curve`")
        if self.backtest_window is not None and (self.model != "cir" or self.history is None):
            raise InputError("only `cir` with a `history` is back-tested", key="backtest_window")
        if self.fixed_real_world is not None and not (self.model == "cir" and self.history and self.curve):
            raise InputError("is for `cir` with a `history` and a `curve`; use `fixed`", "fixed_real_world")
        if self.history is not None:
            self._check_history(self.history)
        return self

    def _check_history(self, history: RateHistory) -> None:
        series = history.series
        key, held = self._held_in_history
        for name in _DYNAMICS if self.model == "cir" else ("volatility",):
            if held.get(name) == 0:
                raise InputError(f"the likelihood needs a {name} above 0", key=(key, name))
        if (self.backtest_window or 0) >= series.years.size:
            raise InputError(f"the history has only {series.years.size:,} changes", key="backtest_window")
        if self.model == "cir" and (rows := np.flatnonzero(series.values <= 0)).size:
            raise InputError(
                f"CIR's rates stay above 0, but {history.file.name} has {rows.size:,} that do not, from "
                f"{series.dates[rows[0]]} (row {series.row_numbers[rows[0]]}) to {series.dates[rows[-1]]}; "
                "set `start` and `end` to leave them out, or fit vasicek",
                key="history",
            )

    def fit(self) -> tuple[Block, list[ModelFit]]:
        past = self._fit_history()
        fits = [] if past is None else [past]
        values = {} if past is None else past.values
        if self.model == "hull_white" and self.curve is not None:
            curve = self.curve.model_dump(mode="json", exclude_defaults=True)
            return _block(self.model, values | self.fixed) | {"curve": curve}, fits
        if self.curve is None:
            today = {} if self.history is None else {"initial": float(self.history.series.values[-1])}
            return _block(self.model, today | values | self.fixed), fits
        # A change of measure moves the drift alone: Vasicek's by the price of risk, CIR's speed and mean.
        if self.model == "cir":
            held = {} if past is None else {"volatility": values["volatility"]}
        else:
            held = values or {"price_of_risk": 0.0}
        fits.append(fit_curve(self.model, self.curve, held | self.fixed))
        block = _block(self.model, fits[-1].values)
        return block | ({"real_world": _rounded(values)} if self.model == "cir" and values else {}), fits

    def _fit_history(self) -> ModelFit | None:
        if self.history is None:
            return None
        key, held = self._held_in_history
        if self.model != "cir":
            return rate_fits.fit_vasicek(self.history.series, held)
        return replace(rate_fits.fit_cir(self.history.series, held, self.backtest_window), holding_key=key)

    @property
    def _held_in_history(self) -> tuple[str, Values]:
        """Beside a curve, CIR's own parameters are risk-neutral, and the history fills `real_world`."""
        if self.model == "cir" and self.curve is not None:
            return "fixed_real_world", (self.fixed_real_world or RealWorldCir()).model_dump(exclude_none=True)
        return "fixed", {name: value for name, value in self.fixed.items() if name in _DYNAMICS}

    @property
    def caveats(self) -> list[Caution]:
        """What the data leave unsaid, and is assumed."""
        if "price_of_risk" in self.fixed or (self.history is None and self.curve is None):
            return []
        if self.model == "hull_white":
            return [Caution("no_price_of_risk", "rates: the price of risk is left at 0; set it with `fixed`")]
        if self.history is None:
            return [
                Caution(
                    "no_price_of_risk",
                    "rates: with no history, the real-world drift is taken to be the risk-neutral one",
                )
            ]
        if self.curve is None:
            return [
                Caution(
                    "no_price_of_risk",
                    "rates: with no curve, the risk-neutral drift is taken to be the real-world one",
                )
            ]
        return []


def _check_fixed(model: str, fixed: Values, has_data: bool, data: str) -> None:
    kind, names = _MODELS[model]
    for name in fixed:
        if name not in names:
            raise InputError(f"{model} has no such parameter; it has {', '.join(names)}", key=("fixed", name))
    missing = [name for name in names if name not in fixed and name != "price_of_risk"]
    if missing and not has_data:
        raise InputError(f"give {data} to fit {', '.join(missing)} to, or hold them all with `fixed`")
    try:
        kind.model_validate(dict(fixed))
    except ValidationError as error:
        # The model's own ranges apply. What is still to be fitted is missing, which is no fault here.
        for fault in error.errors():
            if fault["type"] != "missing":
                message = fault["msg"].removeprefix("Value error, ")
                raise InputError(message, key=("fixed", *fault["loc"])) from None


def _block(model: str, values: Values) -> Block:
    return {"model": model, **_rounded({name: values[name] for name in _MODELS[model][1] if name in values})}


def _rounded(values: Mapping[str, float]) -> dict[str, float]:
    return {name: float(f"{value:.6g}") for name, value in values.items()}
