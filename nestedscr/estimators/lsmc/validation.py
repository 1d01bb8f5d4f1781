"""The proxies of least-squares Monte Carlo, and their validation on fresh tail scenarios."""

import math
from dataclasses import dataclass

import numpy as np

from nestedscr.estimators.base import Table
from nestedscr.estimators.lsmc.outer import OuterSet
from nestedscr.estimators.quantiles import Tail
from nestedscr.estimators.regression import Proxy, ProxyFit
from nestedscr.estimators.regression.fitting import refuse_unusable
from nestedscr.estimators.regression.tail_error import TailError, score_offsets, tail_error, tail_places
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.model import Description
from nestedscr.simulation.tasks import Plan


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
class Fitted:
    fit: ProxyFit
    for_errors: ProxyFit
    """Its coefficients' errors also allow for any selection of the terms."""
    loss: ProxyLoss
    """The proxy that gives the SCR."""
    guide: ProxyLoss
    """The proxy that picks the validation scenarios. A written basis may miss the true tail altogether, so
    its guide adds what automatic selection finds in its residuals."""
    tail_variance: float
    """Of one path's loss near the quantile."""


@dataclass(frozen=True)
class Validation:
    scr: float
    """The estimate of the true SCR, free of the proxy's error."""
    error: TailError
    """Of the guide. It leaves out time zero and the fresh outer set."""
    mean_error: float
    """Of the proxy's loss less the revalued one."""
    spread: float
    """The standard deviation of that error between scenarios, less the inner paths' noise."""
    table: Table


def validate(
    fitted: Fitted, fresh: OuterSet, guide_losses: Array, tail: Tail, sizes: tuple[int, int], plan: Plan
) -> Validation:
    """Revalue `sizes`, scenarios x paths, around the quantile of the guide's losses, whose `tail` it is."""
    simulation, (outer, inner) = fresh.simulation, sizes
    places = tail_places(guide_losses, tail.level, outer)
    scenarios = fresh.pick(places)
    description = simulation.describe(scenarios)
    rest = simulation.value(scenarios, inner, "validation", plan)
    losses, variances = fitted.loss.given(description, rest.mean), fitted.loss.discount**2 * rest.variance
    guided, proxy_losses = guide_losses[places], fitted.loss(description)
    error = tail_error(tail, score_offsets(guide_losses, tail.level, guided), guided, losses, variances)
    gaps = proxy_losses - losses
    spread = math.sqrt(max(float(gaps.var(ddof=1) - variances.mean()), 0.0))
    columns = {"proxy_loss": proxy_losses, "loss": losses, "loss_standard_error": np.sqrt(variances)}
    table = scenario_table(scenarios, description, **columns)
    return Validation(tail.quantile + error.shift, error, float(gaps.mean()), spread, table)
