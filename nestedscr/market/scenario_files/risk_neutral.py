"""The `scenarios` of a market: a risk-neutral set, which takes the place of every process's model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, cast

from pydantic import BaseModel, model_validator

from nestedscr.cautions import Caution
from nestedscr.errors import InputError, within
from nestedscr.inputs.scenarios.files import ScenarioFiles
from nestedscr.market.curve_fit import LogPrices
from nestedscr.market.curves.curve import Curve
from nestedscr.market.factor import Factor
from nestedscr.market.factors.from_file import SAME_CURVE, FileFactor, FileRates
from nestedscr.market.scenario_files.paths import CASH, StoredPaths

STRESSED_SETS = ("interest_up", "interest_down")
SAME_STRESS = 2 * SAME_CURVE
"""A stressed curve is rounded once more than the base curve is."""
_FILE_MODELS = {
    "black_scholes": "file_index",
    "merton": "file_index",
    "inflation": "file_inflation",
    "credit": "file_credit",
}


class RiskNeutralScenarios(ScenarioFiles):
    """Risk-neutral scenarios to value on. They need discount factors, zero rates and what else is held."""

    extrapolation: Literal["flat_forward"] | None = None
    """Lets each curve's last forward go on. Without it, a bond longer than the maturities is refused."""
    interest_up: ScenarioFiles | None = None
    """A set for the standard formula's rise of rates, read as this one is. Default: this one, rescaled."""
    interest_down: ScenarioFiles | None = None
    """The same for the fall."""

    @model_validator(mode="before")
    @classmethod
    def _stressed_sets_are_read_alike(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        shared = {
            key: given[key] for key in ScenarioFiles.model_fields.keys() - {"file", "tables"} if key in given
        }
        return given | {key: shared | given[key] for key in STRESSED_SETS if isinstance(given.get(key), dict)}

    def bind(self, factors: Mapping[str, Factor], unused: Sequence[str]) -> "BoundSets":
        """`unused` are the market's keys that the set has replaced."""
        processes = {name: factor for name, factor in factors.items() if isinstance(factor, FileFactor)}
        with within("scenarios"):
            base = self._bound(self, processes)
            stressed, count = {}, base["rates"].paths.count
            for key in STRESSED_SETS:
                if (files := getattr(self, key)) is not None:
                    with within(key):
                        stressed[key] = self._bound(files, processes | {"rates": FileRates()})
                        if (other := stressed[key]["rates"].paths.count) != count:
                            raise InputError(
                                f"this set has {other:,} scenarios and the base set {count:,}, but a charge "
                                "compares them one by one; take as many of each with `count`"
                            )
        stated, rates = (cast(FileRates, each["rates"]) for each in (processes, base))
        return BoundSets(base, stressed, _doubts(stated.curve, rates, unused))

    def _bound(self, files: ScenarioFiles, processes: Mapping[str, FileFactor]) -> dict[str, FileFactor]:
        paths = replace(
            StoredPaths.of(files, processes, "risk_neutral"), extrapolates=self.extrapolation is not None
        )
        if CASH not in paths.growths or not paths.has_curve("zero_rates"):
            missing = "zero_rates" if CASH in paths.growths else "discount_factor"
            raise InputError(f"the scenarios have no {missing}; name it under `columns` or `tables`")
        paths.check_today()
        return {name: factor.on_paths(paths) for name, factor in processes.items()}


@dataclass(frozen=True, eq=False)
class BoundSets:
    """The market's processes on the paths of each set."""

    base: dict[str, FileFactor]
    stressed: dict[str, dict[str, FileFactor]]
    doubts: list[Caution]

    def gaps_to(self, log_prices: LogPrices, last_maturity: float) -> dict[str, float]:
        """Of each stressed set's zero rates today to those of a stressed curve."""
        sets = self.stressed.items()
        return {key: cast(FileRates, each["rates"]).gap_to(log_prices, last_maturity) for key, each in sets}

    def made_for(self, log_prices: LogPrices, last_maturity: float) -> dict[str, FileFactor] | None:
        """The stressed set that starts from this curve, if there is one."""
        gaps = self.gaps_to(log_prices, last_maturity)
        return next((self.stressed[key] for key, gap in gaps.items() if gap <= SAME_STRESS), None)


def _doubts(stated: Curve | None, rates: FileRates, unused: Sequence[str]) -> list[Caution]:
    doubts = []
    if unused:
        sentence = (
            f"the paths are those of `market.scenarios`, so what the market says of {', '.join(unused)}"
        )
        doubts.append(Caution("models_not_used", f"{sentence} has no effect"))
    if stated is not None and rates.curve is None:
        gap = rates.gap_to(stated.log_prices, stated.last_maturity)
        sentence = (
            f"the scenarios' rates of year 0 differ from the market's `curve` by up to {1e4 * gap:.1f} bp, "
            "so their own are used; check the set's date, its volatility adjustment and `compounding`"
        )
        doubts.append(Caution("scenarios_off_curve", sentence))
    return doubts


def with_file_models(market: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """A market's keys with each process's model replaced by the file's, and the keys that this leaves unused.

    So one config serves our own paths and a vendor's. Rates keep their curve, and credit its ratings.
    """
    unused = [key for key in ("correlation", "correlations", "copula") if market.get(key)]

    def replaced(name: str, section: Any, usual: str | None) -> Any:
        given = section.model_dump(exclude_none=True) if isinstance(section, BaseModel) else section or {}
        stated = str(given.get("model")) if isinstance(given, dict) else "file_"
        if stated.startswith("file_") or (model := usual or _FILE_MODELS.get(stated)) is None:
            return section
        kept = {"curve": given["curve"]} if model == "file_rates" and "curve" in given else {}
        kept |= {"grades": list(given.get("scales") or ())} if model == "file_credit" else {}
        unused.extend([name] if given.keys() - {"curve"} else [])
        return {"model": model, **kept}

    changed = {
        key: value for key, value in market.items() if key not in ("correlation", "correlations", "copula")
    }
    changed["rates"] = replaced("rates", market.get("rates"), "file_rates")
    changed["equity"] = replaced("equity", market.get("equity"), "file_index")
    if isinstance(market.get("risks"), dict):
        changed["risks"] = {name: replaced(name, risk, None) for name, risk in market["risks"].items()}
    return changed, unused
