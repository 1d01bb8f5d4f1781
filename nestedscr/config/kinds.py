"""Which command a config is for, as its top-level keys show."""

from collections.abc import Iterable

from nestedscr.config.calibration_config import CalibrationConfig
from nestedscr.config.fields import CommonKeys
from nestedscr.config.loading import Loaded, Overrides, Source, load, read_document
from nestedscr.config.market_config import MarketConfig
from nestedscr.config.proxy_config import ProxyConfig
from nestedscr.config.run_config import RunConfig
from nestedscr.errors import InputError, misspelt_name


def kind_of(keys: Iterable[object]) -> type[CommonKeys]:
    """A misspelt key counts as the one that was meant, so that its message comes from the right kind."""
    run, proxy, market = (set(kind.model_fields) for kind in (RunConfig, ProxyConfig, MarketConfig))
    known = sorted(run | proxy | set(CalibrationConfig.model_fields))
    meant = {misspelt_name(key, known) for key in keys}
    if "business" in meant:
        return RunConfig
    if meant & {"rates", "equity", "risks"} and "market" not in meant:
        return CalibrationConfig
    if meant & (proxy - run):
        return ProxyConfig
    if meant & (run - proxy) or "market" not in meant:
        return RunConfig
    return ProxyConfig if meant & (proxy - market) else MarketConfig


def load_market(source: Source, overrides: Overrides) -> Loaded[RunConfig] | Loaded[MarketConfig]:
    """For the commands that need only a market, and take a business too if there is one."""
    document = read_document(source, overrides)
    kind, name = kind_of(document.root.value), document.file or "the config"
    if kind is CalibrationConfig:
        raise InputError(
            f"{name} has no `market`; put `rates` and `equity` under it, or use the market.yaml that "
            "`nestedscr calibrate` makes of them"
        )
    if kind is ProxyConfig:
        raise InputError(f"{name} is a config of `nestedscr proxy`; give a run's, or one with only a market")
    if kind is RunConfig:
        return load(RunConfig, source, overrides)
    return load(MarketConfig, source, overrides)
