"""The proxy that tells `auto` where to look: a polynomial in features whose long tails are drawn in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.regression import ProxyFit, TermSelection
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.model import Description

_LONG_TAIL = 2.3
"""A feature's 99% distance from its median over its 90% distance. A normal feature has 1.6."""

Compressions = Mapping[str, tuple[float, float]]
"""The centre and scale of each feature x that is replaced by asinh((x - centre) / scale)."""


@dataclass(frozen=True)
class Guide:
    fit: ProxyFit
    compressions: Compressions
    discount: float

    def losses(self, description: Description) -> Array:
        rest = self.fit.proxy(_compressed(description.features, self.compressions))
        return -self.discount * (description.known + rest)


def fit_guide(
    descriptions: list[Description], losses: Array, weights: Array | float, discount: float
) -> Guide:
    """Regress only the part of own funds that is not known. The first description spans all scenarios."""
    names = descriptions[0].features
    compressions = _long_tails(names)
    features = {name: np.concatenate([one.features[name] for one in descriptions]) for name in names}
    features = _compressed(features, compressions)
    rest = -losses / discount - np.concatenate([one.known for one in descriptions])
    # A polynomial would chase the few scenarios at a feature's far end, so those count for little.
    distances = np.abs([values - np.median(values) for values in features.values()])
    reach = np.quantile(distances, 0.99, axis=1, keepdims=True)
    remoteness = np.divide(distances, reach, out=np.zeros_like(distances), where=reach > 0).max(axis=0)
    weights = weights / (1 + np.minimum(remoteness, 3) ** 12)
    selection = TermSelection(criterion="bic", max_terms=40, max_degree=5)
    return Guide(selection.fit(features, rest, weights), compressions, discount)


def _long_tails(features: Mapping[str, Array]) -> Compressions:
    found = {}
    for name, values in features.items():
        centre = float(np.median(values))
        usual, far = np.quantile(np.abs(values - centre), [0.9, 0.99]).tolist()
        if far > _LONG_TAIL * usual > ROUNDING * abs(centre):
            # For a price, which reaches far down toward 0, this is all but its logarithm.
            is_price = 0 < values.min() < centre / 2
            found[name] = (0.0, float(values.min())) if is_price else (centre, usual / 2)
    return found


def _compressed(features: Mapping[str, Array], compressions: Compressions) -> dict[str, Array]:
    kept = {name: values for name, values in features.items() if name not in compressions}
    return kept | {
        f"{name}_compressed": np.arcsinh((features[name] - centre) / scale)
        for name, (centre, scale) in compressions.items()
    }
