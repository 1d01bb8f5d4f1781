"""The config of `nestedscr calibrate`."""

from typing import Any

from pydantic import model_validator

from nestedscr.config.fields import CommonKeys, Name
from nestedscr.errors import InputError
from nestedscr.market.calibration.requests.market import MarketCalibration


class CalibrationConfig(MarketCalibration, CommonKeys):
    """The risks to fit, and the data to fit them to. A whole market needs both `rates` and `equity`."""

    name: Name = "calibration"
    """Names the folder that holds this config's runs. The default is the file's stem."""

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
