"""What `check` and `scenarios` read: a run's config, or one with only a market."""

from nestedscr.cautions import Caution
from nestedscr.config.doubts import doubts
from nestedscr.config.fields import CommonKeys, Name, Seed
from nestedscr.config.loading import Loaded
from nestedscr.config.run_config import RunConfig
from nestedscr.market.market import Market
from nestedscr.market.scenario_files.paths import CASH
from nestedscr.parameters import MAX_TERM

_USUAL_YEARS = 30


class MarketConfig(CommonKeys):
    """A market with no business, such as the `market.yaml` that `calibrate` writes."""

    name: Name = "market"
    """Names the folder that holds this config's runs. The default is the file's stem."""
    seed: Seed = 0
    """Fixes every random number."""
    market: Market
    """Interest rates, equity and any further risks, with their dependence."""


def default_years(config: RunConfig | MarketConfig) -> int:
    """The business's term; with no business, 30 years, or as far as the curve or a vendor's set goes."""
    if isinstance(config, RunConfig):
        return config.business.term
    if (paths := config.market.stored_paths) is not None:
        return min(paths.growths[CASH].last_year, MAX_TERM)
    curve = config.market.rates.fitted_curve
    return _USUAL_YEARS if curve is None else max(int(min(_USUAL_YEARS, curve.last_maturity)), 1)


def input_warnings(loaded: Loaded[RunConfig] | Loaded[MarketConfig]) -> list[Caution]:
    """For a command that takes the config as it stands, without its sweep."""
    warnings = doubts(loaded)
    if isinstance(loaded.config, RunConfig) and loaded.config.sweep is not None:
        warnings.append(
            Caution("sweep_ignored", "the config's `sweep` is not applied; choose a point of it with --set")
        )
    return warnings
