"""The `rates` of a calibration config."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator
from scipy.special import exprel

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration import rate_fits
from nestedscr.market.calibration.correlation import Track
from nestedscr.market.calibration.curve_fits import fit_curve
from nestedscr.market.calibration.fits import ModelFit, Values
from nestedscr.market.calibration.history import Series
from nestedscr.market.calibration.kalman import YieldHistory, fit_yields
from nestedscr.market.calibration.option_fits import FACTOR_CORRELATIONS, G2_PARAMETERS, fit_swaptions
from nestedscr.market.calibration.requests.base import (
    DatesOfPrices,
    FittedRisk,
    MarketKeys,
    Summaries,
    block_of,
    check_fixed,
    history_stands_in,
    refuse_unfitted,
    rounded,
    summaries_of,
)
from nestedscr.market.curves.curve import Curve
from nestedscr.market.factors.cir import Cir
from nestedscr.market.factors.g2 import G2
from nestedscr.market.factors.hull_white import HullWhite
from nestedscr.market.factors.square_root import RealWorldCir
from nestedscr.market.factors.vasicek import Vasicek
from nestedscr.market.options.quotes import Swaptions
from nestedscr.parameters import Integer, Number, Parameters

DYNAMICS = ("speed", "mean", "volatility")
_MODELS: dict[str, tuple[type[Parameters], tuple[str, ...]]] = {
    "vasicek": (Vasicek, ("initial", *DYNAMICS, "price_of_risk")),
    "cir": (Cir, ("initial", *DYNAMICS)),
    "hull_white": (HullWhite, ("speed", "volatility", "price_of_risk")),
    "g2": (G2, ("speeds", "volatilities", "factor_correlation", "prices_of_risk")),
}
# G2's pairs are fitted as two parameters each.
_PAIRS = {"speeds": "speed", "volatilities": "volatility", "prices_of_risk": "price_of_risk"}
# Rates have moved by two thirds or more of what options implied. Far less is a sign of the wrong history.
_CALM = 0.5

_Held = Annotated[
    Annotated[Number, Tag("number")] | Annotated[tuple[Number | None, Number | None], Tag("pair")],
    Discriminator(lambda value: "pair" if isinstance(value, list | tuple) else "number"),
]


class RateCalibration(Parameters):
    """A rate model. Swaptions and the curve give its risk-neutral side, and a history its real-world side."""

    model: Literal["vasicek", "cir", "hull_white", "g2"]
    """The model to fit. `hull_white` and `g2` take the curve as it is, and can be fitted to swaptions."""
    curve: Curve | None = None
    """Today's curve."""
    swaptions: Swaptions | None = None
    """Today's normal volatilities of swaptions at the money."""
    history: YieldHistory | None = None
    """A history of a short-term rate, or of several maturities."""
    fixed: dict[str, _Held] = Field(default_factory=dict)
    """Parameters to hold, by their names in the market, such as {speed: 0.05} or {speeds: [0.5, null]}."""
    fixed_real_world: RealWorldCir | None = None
    """Held in the history's fit, where `fixed` is risk-neutral: with swaptions, or `cir` with a curve."""
    backtest_window: Annotated[Integer, Field(ge=rate_fits.LEAST_WINDOW)] | None = None
    """Observations in each fit of CIR's back-test. Default: 250, or half of a shorter history."""

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        kind, names = _MODELS[self.model]
        check_fixed(kind, names, self.fixed)
        if self._keeps_curve and self.curve is None:
            raise InputError(f"{self.model} needs a `curve`", key="curve")
        if self.swaptions is not None:
            self._check_swaptions(self.swaptions)
        elif self.history is None and self.model == "g2":
            refuse_unfitted(G2_PARAMETERS, self._held, "`swaptions`")
        elif self.history is None and (self._keeps_curve or self.curve is None):
            data = "`swaptions` or a `history`" if self._keeps_curve else "a `history` or a `curve`"
            refuse_unfitted([name for name in names if name != "price_of_risk"], self.fixed, data)
        if self.backtest_window is not None and (self.model != "cir" or self.history is None):
            raise InputError("only `cir` with a `history` is back-tested", key="backtest_window")
        if self.fixed_real_world is not None and (not self._has_both_measures or self.model == "g2"):
            raise InputError(
                "is for `cir` with a `history` and a `curve`, or `hull_white` with `swaptions`; use `fixed`",
                "fixed_real_world",
            )
        if self.history is not None:
            self._check_history(self.history)
        return self

    def _check_swaptions(self, swaptions: Swaptions) -> None:
        if not self._keeps_curve or self.curve is None:
            raise InputError(
                "only hull_white and g2 are fitted to swaptions, as they match the curve", "model"
            )
        if swaptions.last_payment > self.curve.last_maturity:
            raise InputError(
                f"the longest swaption pays until year {swaptions.last_payment}, but the curve ends at "
                f"{self.curve.last_maturity:g}; give it an `extrapolation`, or choose `expiries`",
                "swaptions",
            )

    def _check_history(self, history: YieldHistory) -> None:
        key, held = self._held_in_history
        for name in DYNAMICS if self.model == "cir" else ("volatility",):
            if held.get(name) == 0:
                raise InputError(f"the likelihood needs a {name} above 0", key=(key, name))
        if (self.backtest_window or 0) >= history.series.years.size:
            message = f"the history has only {history.series.years.size:,} changes"
            raise InputError(message, key="backtest_window")
        if self.model == "g2" and history.columns is None:
            raise InputError("one rate cannot tell two factors apart; give several, as `columns`", "history")
        if self.model == "cir" and history.columns is not None:
            raise InputError("the Kalman filter needs Gaussian rates; give `cir` one `column`", "history")
        if self.model == "cir":
            refuse_rates_below_zero(history.series, history.file.name, ", or fit vasicek")

    def summaries(self) -> Summaries:
        return summaries_of(
            {"rate_curve": self.curve, "swaptions": self.swaptions, "rate_history": self.history}
        )

    def fit(self, factor_correlations: tuple[float, float] = FACTOR_CORRELATIONS) -> FittedRisk:
        """G2's factor correlation stays within the range that the market's other correlations leave it."""
        if self.swaptions is not None and self.curve is not None:
            options = fit_swaptions(
                self.model, self.curve, self.swaptions.quotes, self._held, factor_correlations
            )
            risk = self._with_real_world(options)
        else:
            risk = self._without_options()
        if self._keeps_curve and self.curve is not None:
            risk.block["curve"] = self.curve.model_dump(exclude_defaults=True)
            risk.block["curve"] |= {} if self.curve.file is None else {"file": str(self.curve.file)}
        risk.warnings += self._caveats()
        return risk

    def _with_real_world(self, options: ModelFit) -> FittedRisk:
        """The market has one speed for both measures, so only the volatility is taken from the history."""
        risk = FittedRisk(self._block(options.values), [options])
        neutral = {name: value for name, value in options.values.items() if name.startswith("volatility")}
        real_world = self._held_in_history[1]
        if self.history is not None:
            shape = {name: value for name, value in options.values.items() if name not in neutral}
            past, risk.tracks = self._fit_history(
                self.history, shape if self.history.columns else {}, neutral
            )
            risk.fits.append(past)
            real_world = {name: past.values[name] for name in neutral}
        if not neutral.keys() <= real_world.keys():
            sentence = "with no history, the real-world year has the volatility that swaptions imply"
            return replace(risk, warnings=[Caution("no_history", sentence)])
        key = "volatilities" if self.model == "g2" else "volatility"
        risk.block["real_world"] = {key: self._block(real_world)[key]}
        moved, implied = (_long_rate_volatility({**options.values, **each}) for each in (real_world, neutral))
        if self.history is not None and moved < _CALM * implied:
            sentence = (
                f"the history gives the ten-year rate a volatility of {moved:.2%}, under half the swaptions' "
                f"{implied:.2%}, so the SCR may be too low. Short-term rates are steadier than those that an "
                "insurer depends on; give the history long maturities too, as `columns`"
            )
            risk.warnings.append(Caution("calm_history", sentence))
        return risk

    def _without_options(self) -> FittedRisk:
        risk, values = FittedRisk({}), dict[str, float]()
        if self.history is not None:
            past, risk.tracks = self._fit_history(self.history, {}, {})
            risk.fits, values = [past], past.values
            if free := [name for name in values if name.startswith("volatility") and name not in self._held]:
                volatility = " and ".join(f"{values[name]:.2%}" for name in free)
                advice = "give `swaptions`" if self._keeps_curve else "fit hull_white to `swaptions`"
                risk.warnings.append(history_stands_in(volatility, advice))
        if self._keeps_curve or self.curve is None:
            today = {"initial": float(risk.tracks[0].series.values[-1])} if risk.tracks else {}
            return replace(risk, block=self._block(today | values | self._held))
        # A change of measure moves the drift alone: Vasicek's by the price of risk, CIR's speed and mean.
        if self.model == "cir":
            held = {"volatility": values["volatility"]} if values else {}
        else:
            held = {name: values[name] for name in DYNAMICS} if values else {"price_of_risk": 0.0}
        risk.fits.append(fit_curve(self.model, self.curve, held | self._held))
        real_world = {"real_world": rounded(values)} if self.model == "cir" and values else {}
        return replace(risk, block=self._block(risk.fits[-1].values) | real_world)

    def _fit_history(
        self, history: YieldHistory, shape: Values, start: Values
    ) -> tuple[ModelFit, list[Track]]:
        key, held = self._held_in_history
        if history.columns is not None:
            fit, paths = fit_yields(self.model, history, {**shape, **held}, start)
        elif self.model == "cir":
            fit, paths = rate_fits.fit_cir(history.series, held, self.backtest_window), [history.series]
        else:
            fit, paths = rate_fits.fit_vasicek(history.series, held), [history.series]
        speeds = [value for name, value in fit.values.items() if name.startswith("speed")]
        scale: Literal["root", "plain"] = "root" if self.model == "cir" else "plain"
        tracks = [Track(path, scale, speed=speed) for path, speed in zip(paths, speeds, strict=True)]
        return self._with_unused(replace(fit, holding_key=key)), tracks

    def _with_unused(self, fit: ModelFit) -> ModelFit:
        """A model that keeps the curve has no mean, and beside swaptions it takes only the volatilities."""
        if not self._keeps_curve:
            return fit
        fitted = [each.parameter for each in fit.estimates if each.status != "fixed"]
        if self.swaptions is None:
            return replace(fit, unused=tuple(name for name in fitted if name == "mean"))
        return replace(
            fit,
            unused=tuple(name for name in fitted if not name.startswith(("volatility", "noise"))),
            remarks=tuple(remark for remark in fit.remarks if remark.code != "weak_mean_reversion"),
        )

    def dates_of_prices(self) -> DatesOfPrices:
        dates: DatesOfPrices = {
            "curve": None if self.curve is None else self.curve.file_date,
            "swaptions": None if self.swaptions is None else self.swaptions.file_date,
        }
        if self.history is not None and self.curve is None and "initial" not in self.fixed:
            dates["history"] = str(self.history.series.dates[-1])
        return dates

    @property
    def _keeps_curve(self) -> bool:
        return self.model in ("hull_white", "g2")

    @property
    def _has_both_measures(self) -> bool:
        """Whether the model's own parameters are risk-neutral, and a history fills `real_world`."""
        return self.swaptions is not None or bool(self.model == "cir" and self.history and self.curve)

    @property
    def _held(self) -> dict[str, float]:
        """`fixed`, with each of G2's pairs as two parameters."""
        held = {}
        for name, value in self.fixed.items():
            if not isinstance(value, tuple):
                held[name] = value
            else:
                held |= {f"{_PAIRS[name]}_{at}": each for at, each in enumerate(value, 1) if each is not None}
        return held

    @property
    def _held_in_history(self) -> tuple[str, dict[str, float]]:
        if self._has_both_measures:
            return "fixed_real_world", (self.fixed_real_world or RealWorldCir()).model_dump(exclude_none=True)
        is_single = self.history is not None and self.history.columns is None
        return "fixed", {
            name: value for name, value in self._held.items() if name in DYNAMICS or not is_single
        }

    def _block(self, values: Values) -> MarketKeys:
        merged: dict[str, Any] = {**self._held, **values}
        if self.model == "g2":
            for pair, name in _PAIRS.items():
                if f"{name}_1" in merged or f"{name}_2" in merged:
                    merged[pair] = [merged.get(f"{name}_{at}", 0.0) for at in (1, 2)]
        return block_of(self.model, _MODELS[self.model][1], merged)

    def _caveats(self) -> list[Caution]:
        if any(name.startswith("price_of_risk") for name in self._held) or not (self.history or self.curve):
            return []
        if self._keeps_curve:
            sentence = "the price of risk is left at 0; set it with `fixed`"
        elif self.history is None:
            sentence = "with no history, the real-world drift is taken to be the risk-neutral one"
        elif self.curve is None and self.history.columns is None:
            sentence = "with no curve, the risk-neutral drift is taken to be the real-world one"
        else:
            return []
        return [Caution("no_price_of_risk", sentence)]


def _long_rate_volatility(values: Values) -> float:
    """Of the ten-year zero rate, under one or two factors."""
    first, second = (
        values.get(f"volatility{ending}", 0.0) * float(exprel(-10 * values.get(f"speed{ending}", 0.0)))
        for ending in ("" if "speed" in values else "_1", "_2")
    )
    return float(np.sqrt(first**2 + second**2 + 2 * values.get("factor_correlation", 0.0) * first * second))


def refuse_rates_below_zero(series: Series, file: str, advice: str = "") -> None:
    if (rows := np.flatnonzero(series.values <= 0)).size:
        raise InputError(
            f"CIR's rates stay above 0, but {file} has {rows.size:,} that do not, from "
            f"{series.dates[rows[0]]} (row {series.row_numbers[rows[0]]}) to {series.dates[rows[-1]]}; "
            f"set `start` and `end` to leave them out{advice}",
            key="history",
        )
