"""The proxies of least-squares Monte Carlo, and the scenarios that they were fitted on."""

from dataclasses import dataclass

from nestedscr.estimators.regression import Proxy, ProxyFit
from nestedscr.estimators.regression.fitting import refuse_unusable
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.model import Description
from nestedscr.simulation.simulation import Scenarios


@dataclass(frozen=True)
class ProxyLoss:
    """The loss, with a proxy for the part of own funds that needs inner paths."""

    own_funds: float
    discount: float
    proxy: Proxy

    def __call__(self, description: Description) -> Array:
        rest = self.proxy(description.features)
        refuse_unusable(self.proxy, description.features, rest)
        return self.given(description, rest)

    def given(self, description: Description, rest: Array) -> Array:
        return one_year_loss(self.own_funds, self.discount, description.known + rest)


@dataclass(frozen=True)
class FittedProxies:
    fit: ProxyFit
    for_errors: ProxyFit
    """Its coefficients' errors also allow for any selection of the terms."""
    loss: ProxyLoss
    """The proxy that gives the SCR."""
    ranking: ProxyLoss
    """The proxy that ranks scenarios for validation. A written basis may miss the true tail altogether, so
    this one adds what automatic selection finds in its residuals."""
    tail_variance: float
    """Of one path's loss near the quantile."""
    scenarios: Scenarios
    ranked_losses: Array
    """Of the fitting scenarios, by the ranking proxy."""
    noisy_losses: Array
    """Of the fitting scenarios, by their own few paths."""
