"""The best estimate by kind of flow, with the precision of the tuned valuation."""

from collections.abc import Iterable, Mapping

import numpy as np

from nestedscr.business.base import SPLIT
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.breakdown import PresentValue

_SIGNS = (1.0, 1.0, 1.0, -1.0)
"""With which the kinds of `SPLIT` add up to the best estimate."""


def split_of(best_estimate: PresentValue, plain: Mapping[str, PresentValue]) -> dict[str, PresentValue]:
    """From the plain means of the kinds. It serves for the change under a stress as well."""
    signed = [PresentValue(sign * plain[name].groups) for sign, name in zip(_SIGNS, SPLIT, strict=True)]
    parts = zip(SPLIT, _SIGNS, adding_up(signed, best_estimate), strict=True)
    return {name: PresentValue(sign * part.groups + 0.0) for name, sign, part in parts}


def adding_up(parts: Iterable[PresentValue], total: PresentValue) -> list[PresentValue]:
    """Plain means of parts, moved so that they add up to a total that the tuned valuation knows better.

    The gap has mean 0, so it is a control variate. Each part takes its share of the noise in their sum.
    """
    groups = np.array([part.groups for part in parts]).reshape(-1, total.groups.size)
    deviations = groups - groups.mean(axis=1, keepdims=True)
    noise, gap = deviations.sum(axis=0), total.groups - groups.sum(axis=0)
    is_noisy = np.abs(noise).max() > ROUNDING * np.abs(groups).max(initial=0)
    shares = deviations @ noise / (noise @ noise) if is_noisy else np.zeros(len(groups))
    return [PresentValue(row) for row in groups + np.outer(shares, gap)]
