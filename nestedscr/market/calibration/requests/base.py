"""What every section of a calibration config gives, and how its held parameters are checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.market.calibration.correlation import Track
from nestedscr.market.calibration.fits import ModelFit
from nestedscr.parameters import Parameters

MarketKeys = dict[str, Any]
"""A part of a run config's `market` section."""
Summaries = dict[str, dict[str, str]]
"""What was understood of each source of data, by the name of its fit."""
DatesOfPrices = dict[str, str | None]
"""By its key, the day or month of each source that stands for today's market, where its file tells."""


@dataclass
class FittedRisk:
    block: MarketKeys
    fits: list[ModelFit] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    """What the data leave unsaid, and is assumed."""
    tracks: list[Track] = field(default_factory=list)
    """The history of each of its Brownian motions or scores, from which correlations are estimated."""


def summaries_of(sources: Mapping[str, Any]) -> Summaries:
    return {name: source.summary() for name, source in sources.items() if source is not None}


def check_fixed(model: type[Parameters], names: Iterable[str], fixed: Mapping[str, Any]) -> None:
    """The model's own ranges apply. What is still to be fitted is missing, which is no fault here."""
    for name in fixed:
        if name not in names:
            kind = model.model_fields["model"].default
            raise InputError(f"{kind} has no such parameter; it has {', '.join(names)}", ("fixed", name))
    try:
        model.model_validate(dict(fixed))
    except ValidationError as error:
        for fault in error.errors():
            if fault["type"] != "missing" and fault["loc"] and fault["input"] is not None:
                message = fault["msg"].removeprefix("Value error, ")
                raise InputError(message, key=("fixed", fault["loc"][0])) from None


def refuse_unfitted(names: Iterable[str], fixed: Mapping[str, Any], data: str) -> None:
    if missing := [name for name in names if name not in fixed]:
        raise InputError(f"give {data} to fit {', '.join(missing)} to, or hold them all with `fixed`")


def block_of(model: str, names: Iterable[str], values: Mapping[str, Any]) -> MarketKeys:
    return {"model": model, **{name: rounded(values[name]) for name in names if name in values}}


def rounded(value: Any) -> Any:
    """Six digits are more than any fit knows, and keep the stored market readable."""
    if isinstance(value, Mapping):
        return {key: rounded(item) for key, item in value.items()}
    return [*map(rounded, value)] if isinstance(value, list | tuple) else float(f"{value:.6g}")


def history_stands_in(volatility: str, advice: str) -> Caution:
    return Caution(
        "no_option_prices",
        f"a history gives only real-world parameters. Its volatility of {volatility} stands in for that of "
        f"option prices, so guarantees may be valued far too cheaply; {advice}",
    )
