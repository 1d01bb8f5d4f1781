"""A proxy with the range that it was fitted on, and its table of terms and coefficients."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.estimators.proxy.scenarios import ProxyScenarios, listed
from nestedscr.estimators.regression import Features, Proxy, ProxyFit, Term
from nestedscr.estimators.regression.fitting import refuse_unusable
from nestedscr.estimators.regression.terms import Program, point_count, written_name
from nestedscr.numerics.arrays import Array, Indices

_MOST_OUTSIDE = 0.1
"""The share of the tail that may lie outside the fitted range without a warning."""


@dataclass(frozen=True)
class RangedProxy:
    proxy: Proxy
    ranges: dict[str, tuple[float, float]]
    """Of each factor over the fitting scenarios, as far as that is known."""
    fit: ProxyFit | None = None
    """None for a stored proxy."""

    @classmethod
    def of(cls, fit: ProxyFit, factors: Features) -> "RangedProxy":
        return cls(
            fit.proxy, {name: (float(one.min()), float(one.max())) for name, one in factors.items()}, fit
        )

    def own_funds(self, scenarios: ProxyScenarios) -> Array:
        # A constant proxy may have no factor to count the scenarios by.
        values = self.proxy(scenarios.factors or {"": np.zeros(len(scenarios))})
        try:
            refuse_unusable(self.proxy, scenarios.factors, values)
        except InputError as error:
            # Its key would lead to a `basis`, though the fault may lie in these scenarios.
            raise InputError(str(error)) from None
        return values

    def count_outside(
        self, scenarios: ProxyScenarios, worst: Indices | None
    ) -> tuple[dict[str, Any], list[Caution]]:
        """How many scenarios lie beyond the fitted range, of all and of the `worst`; None where unknown."""
        by_factor = {
            name: (scenarios.factors[name] < low) | (scenarios.factors[name] > high)
            for name, (low, high) in self.ranges.items()
            if name in scenarios.factors
        }
        figures: dict[str, Any] = {"outside": None, "tail_outside": None}
        if not by_factor:
            return figures, []
        is_outside = np.any(list(by_factor.values()), axis=0)
        counts = {name: int(beyond.sum()) for name, beyond in by_factor.items() if beyond.any()}
        figures |= {"outside": int(is_outside.sum()), "outside_by_factor": counts}
        if worst is not None:
            is_outside = is_outside[worst]
            figures |= {"tail": worst.size, "tail_outside": int(is_outside.sum())}
        warning = Caution(
            "outside_fitted_range",
            f"{is_outside.sum():,} of the {is_outside.size:,} {'outer' if worst is None else 'worst'} "
            "scenarios lie outside the fitted range, where a proxy cannot be trusted. Fit on a wider range "
            f"of {listed(counts)}.",
        )
        return figures, [warning] if is_outside.mean() > _MOST_OUTSIDE else []


def proxy_table(proxy: Proxy, factors: Features) -> dict[str, NDArray[Any]]:
    """Each factor is also a term by itself, with coefficient 0 if need be, to carry its range."""
    present = {term.tree for term in proxy.terms}
    terms = [*proxy.terms, *(Term(written_name(name), name) for name in factors if name not in present)]
    low, high = np.full(len(terms), np.inf), np.full(len(terms), -np.inf)
    for _, rows in Program(terms).blocks(factors, point_count(factors)):
        low, high = np.minimum(low, rows.min(axis=1)), np.maximum(high, rows.max(axis=1))
    return {
        "term": np.array([term.text for term in terms], dtype=object),
        "coefficient": np.pad(proxy.coefficients, (0, len(terms) - len(proxy.terms))),
        "fitted_low": low,
        "fitted_high": high,
    }
