"""The proxy that tells `auto` where to look: a polynomial in a few features whose long tails are drawn in.

Here and in the rest of `auto` a loss leaves out own funds today, a constant that is added at the end.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.regression.fitting import fit_basis
from nestedscr.estimators.regression.indices import RiskIndices, fit_indices
from nestedscr.estimators.regression.proxy import ProxyFit
from nestedscr.estimators.regression.selection import TermSelection
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.model import Description

_MOST_PLAIN_DRIVERS = 6
"""With more risk drivers, forty monomials are too few, and the polynomial takes indices of them instead."""
_TOTALS_BESIDE_INDICES = 2
_SELECTION = TermSelection(criterion="bic", max_terms=40, max_degree=5)
_LONG_TAIL = 2.3
"""A feature's 99% distance from its median over its 90% distance. A normal feature has 1.6."""
_STUCK_SELECTION = 4.0
"""A selection is stuck if it leaves so many times the squared residuals that an earlier one's terms do."""

Compressions = Mapping[str, tuple[float, float]]
"""The centre and scale of each feature x that is replaced by asinh((x - centre) / scale)."""


@dataclass(frozen=True)
class ProxyInputs:
    """Turns scenarios' drivers and state totals into the features of the polynomial."""

    compressions: Compressions
    indices: RiskIndices | None = None
    totals: tuple[str, ...] = ()
    """Those that stand beside the indices."""

    def __call__(self, description: Description) -> dict[str, Array]:
        features = description.features
        if self.indices is not None:
            features = {name: features[name] for name in self.totals} | self.indices(features)
        kept = {name: values for name, values in features.items() if name not in self.compressions}
        return kept | {
            f"{name}_compressed": np.arcsinh((features[name] - centre) / scale)
            for name, (centre, scale) in self.compressions.items()
        }


@dataclass(frozen=True)
class LossProxy:
    inputs: ProxyInputs
    fit: ProxyFit
    """Of the part of own funds that needs inner paths. The other part is known exactly."""
    discount: float
    adjusts: "LossProxy | None" = None
    """The proxy of a like model, if this one is fitted only to what differs from it."""

    def rest(self, description: Description) -> Array:
        fitted = self.fit.proxy(self.inputs(description))
        return fitted if self.adjusts is None else self.adjusts.rest(description) + fitted

    def losses(self, description: Description) -> Array:
        return one_year_loss(0, self.discount, description.known + self.rest(description))


def has_many_drivers(description: Description) -> bool:
    return len(description.drivers) > _MOST_PLAIN_DRIVERS


def choose_inputs(description: Description, rest: Array) -> ProxyInputs:
    """From scenarios that span the whole distribution, and the valued `rest` of their own funds."""
    inputs = ProxyInputs({})
    if has_many_drivers(description) and any(np.ptp(values) > 0 for values in description.drivers.values()):
        indices = fit_indices(description.features, list(description.drivers), rest)
        explained = {
            name: abs(np.dot(values - values.mean(), rest)) / values.std()
            for name, values in description.totals.items()
            if np.ptp(values) > 0
        }
        totals = sorted(explained, key=explained.__getitem__, reverse=True)[:_TOTALS_BESIDE_INDICES]
        inputs = ProxyInputs({}, indices, tuple(totals))
    return ProxyInputs(_long_tails(inputs(description)), inputs.indices, inputs.totals)


def fit_loss_proxy(
    inputs: ProxyInputs,
    descriptions: Sequence[Description],
    rest: Array,
    weights: Array | float,
    discount: float,
    earlier: LossProxy | None = None,
) -> LossProxy:
    """`rest` and `weights` run over the scenarios of all the descriptions in turn.

    Where the weight lies on scenarios of nearly equal loss, the right terms help only together, and a
    selection that adds one at a time can miss them. The terms of the `earlier` proxy then stand in.
    """
    parts = [inputs(description) for description in descriptions]
    features = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    # A polynomial would chase the few scenarios at a feature's far end, so those count for little: half at
    # the distance that 1% of the scenarios exceed, and a tenth at 1.2 times that.
    distances = np.abs([values - np.median(values) for values in features.values()])
    reach = np.quantile(distances, 0.99, axis=1, keepdims=True)
    remoteness = np.divide(distances, reach, out=np.zeros_like(distances), where=reach > 0).max(axis=0)
    weights = weights / (1 + np.minimum(remoteness, 3) ** 12)
    fit = _SELECTION.fit(features, rest, weights)
    if earlier is not None:
        refit = fit_basis(features, rest, earlier.fit.proxy.terms[1:], weights)
        if weights @ fit.residuals**2 > _STUCK_SELECTION * (weights @ refit.residuals**2):
            fit = refit
    return LossProxy(inputs, fit, discount)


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
