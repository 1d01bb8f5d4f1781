"""The position at any market moves, from a run's stored proxies. It needs no market and no business."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nestedscr.estimators.regression import Proxy, parse_term
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING, solvency_ratio

SHARE_KINDS = ("index", "currency", "volatility_level")
"""The risks whose moves are shares of their levels. Those of the others are differences."""
POSITION = "position_"
"""What the figures of a `capital` section start with, beside the model's own."""


def monitored_figures(figures: Mapping[str, Any]) -> dict[str, float | None]:
    found: dict[str, float | None] = {}
    for prefix, each in (("", figures), (POSITION, figures["position"])):
        if each is not None:
            found |= {f"{prefix}{name}": each[name] for name in ("own_funds", "scr")}
            found[f"{prefix}solvency_ratio"] = solvency_ratio(each["own_funds"], each["scr"])
    return found


def positions_at(stored: Mapping[str, Any], moves: Mapping[str, Array]) -> dict[str, Array]:
    """Each monitored figure at each point. A ratio is NaN where the SCR is not positive."""
    found = {
        name: Proxy(tuple(map(parse_term, proxy["terms"])), np.array(proxy["coefficients"]))(moves)
        for name, proxy in stored["proxies"].items()
    }
    for prefix in (prefix for prefix in ("", POSITION) if f"{prefix}scr" in found):
        scr = found[f"{prefix}scr"]
        found[f"{prefix}solvency_ratio"] = found[f"{prefix}own_funds"] / np.where(scr > 0, scr, np.nan)
    return found


def outside_range(stored: Mapping[str, Any], moves: Mapping[str, Array]) -> list[list[str]]:
    """For each point, the risks that have moved further than the proxies were fitted for."""
    beyond = {
        name: (moves[name] < low - ROUNDING) | (moves[name] > high + ROUNDING)
        for name, (low, high) in stored["ranges"].items()
    }
    return [
        [name for name, flag in zip(beyond, flags, strict=True) if flag]
        for flags in zip(*beyond.values(), strict=True)
    ]
