"""The methods that a config can name."""

from typing import Annotated

from pydantic import Field

from nestedscr.estimators.auto import Auto
from nestedscr.estimators.lsmc import LeastSquares
from nestedscr.estimators.mlmc import Mlmc
from nestedscr.estimators.nested import Nested
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.sequential import Sequential

EstimatorChoice = Annotated[
    Auto | Nested | Screening | Sequential | LeastSquares | Mlmc, Field(discriminator="method")
]


def default_estimator() -> EstimatorChoice:
    return Auto()
