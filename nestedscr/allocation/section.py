"""The `allocation` of a config."""

from typing import Annotated

from pydantic import Field

from nestedscr.parameters import Budget, Parameters

LEAST_PATHS = 50_000
_DEFAULT_PATHS = (100_000, 2_000_000)


class Allocation(Parameters):
    """Splits the SCR among funds and risks. `true` stands for this section with its defaults."""

    paths: Annotated[Budget, Field(ge=LEAST_PATHS)] | None = None
    """Roughly the paths to spend on each fund. By default the estimator's, from 100,000 to 2 million."""

    def paths_beside(self, estimators_paths: int) -> int:
        """A more precise SCR asks for a more precise allocation, but a wasteful estimator does not."""
        return self.paths or min(max(estimators_paths, _DEFAULT_PATHS[0]), _DEFAULT_PATHS[1])
