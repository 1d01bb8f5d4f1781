"""Which command a config is for, as its top-level keys show."""

from collections.abc import Iterable
from difflib import get_close_matches

from nestedscr.config.calibration_config import CalibrationConfig
from nestedscr.config.fields import CommonKeys
from nestedscr.config.market_config import MarketConfig
from nestedscr.config.proxy_config import ProxyConfig
from nestedscr.config.run_config import RunConfig


def kind_of(keys: Iterable[object]) -> type[CommonKeys]:
    """A misspelt key counts as the one that was meant, so that its message comes from the right kind."""
    run, proxy, market = (set(kind.model_fields) for kind in (RunConfig, ProxyConfig, MarketConfig))
    known = sorted(run | proxy | set(CalibrationConfig.model_fields))
    meant = {name for key in keys for name in get_close_matches(str(key), known, 1, 0.75)}
    if "business" in meant:
        return RunConfig
    if meant & {"rates", "equity"} and "market" not in meant:
        return CalibrationConfig
    if meant & (proxy - run):
        return ProxyConfig
    if meant & (run - proxy) or "market" not in meant:
        return RunConfig
    return ProxyConfig if meant & (proxy - market) else MarketConfig
