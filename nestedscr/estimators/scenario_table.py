"""The stored table of outer scenarios."""

from typing import Any

from numpy.typing import NDArray

from nestedscr.estimators.base import Table
from nestedscr.simulation.model import Description
from nestedscr.simulation.simulation import Scenarios


def scenario_table(scenarios: Scenarios, description: Description, **columns: NDArray[Any]) -> Table:
    """Each scenario's number, risk drivers and state totals, then the given columns, such as `loss`."""
    # The report reads a meaning into these names, also where this estimator has no such column.
    taken = {"scenario", "weight", "paths", *columns}
    features = {
        f"state_{name}" if name in taken else name: values for name, values in description.features.items()
    }
    return {"scenario": scenarios.numbers, **features, **columns}
