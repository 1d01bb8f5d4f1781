"""The config of `nestedscr monitor`, which the command makes from its arguments and from the stored run."""

from pydantic import Field

from nestedscr.config.fields import CommonKeys, Name
from nestedscr.config.limits import Limits
from nestedscr.inputs.files import InputFile
from nestedscr.inputs.market_moves import MarketMovesFile


class MonitorConfig(CommonKeys):
    """A run's stored proxies, and the market moves to apply them to. `--set` changes these keys."""

    name: Name = "monitor"
    """Names the folder that holds this config's runs. The command takes the run's name."""
    proxies: InputFile
    """The run's monitor_proxies.json."""
    table: MarketMovesFile
    """The dates and the moves."""
    limits: Limits = Field(default_factory=Limits)
    """Bounds on each date's ratio and SCR. The default is the run's."""
