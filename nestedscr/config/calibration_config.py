"""The config of `nestedscr calibrate`."""

from typing import Any, Self

from pydantic import model_validator

from nestedscr.config.fields import CommonKeys, Name
from nestedscr.errors import InputError
from nestedscr.market.calibration.requests import EquityCalibration, RateCalibration
from nestedscr.parameters import Correlation


class CalibrationConfig(CommonKeys):
    """The models to fit, and the data to fit them to. A whole market needs both `rates` and `equity`."""

    name: Name = "calibration"
    """Names the folder that holds this config's runs. The default is the file's stem."""
    rates: RateCalibration | None = None
    """The rate model."""
    equity: EquityCalibration | None = None
    """The equity model."""
    correlation: Correlation | None = None
    """By default it is estimated from the two histories."""
    report: bool = True
    """Writes report.html. `--no-report` sets it to false."""

    @model_validator(mode="before")
    @classmethod
    def _is_no_run_config(cls, given: Any) -> Any:
        if isinstance(given, dict) and "market" in given:
            raise InputError(
                "`calibrate` writes a market, and takes `rates` and `equity` at the top level; "
                "`nestedscr init calibration` writes an example",
                key="market",
            )
        return given

    @model_validator(mode="after")
    def _has_something_to_fit(self) -> Self:
        if self.rates is None and self.equity is None:
            raise InputError("give `rates`, `equity` or both")
        return self

    def data_summary(self) -> dict[str, dict[str, str]]:
        """What was understood of each history and curve, by the name of its fit."""
        sources = {
            "rate_history": self.rates.history if self.rates else None,
            "rate_curve": self.rates.curve if self.rates else None,
            "equity": self.equity.history if self.equity else None,
        }
        return {name: source.summary() for name, source in sources.items() if source is not None}
