"""The methods that a config can name."""

from typing import Annotated

from pydantic import Field

from nestedscr.estimators.nested import Nested

EstimatorChoice = Annotated[Nested, Field(discriminator="method")]


def default_estimator() -> EstimatorChoice:
    return Nested(outer=100_000, inner=100, time_zero=1_000_000)
