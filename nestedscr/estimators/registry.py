"""The methods that a config can name. Importing a class here registers it."""

from typing import TYPE_CHECKING

from nestedscr.estimators.auto import Auto
from nestedscr.estimators.base import Estimator
from nestedscr.estimators.lsmc import LeastSquares
from nestedscr.estimators.mlmc import Mlmc
from nestedscr.estimators.nested import Nested
from nestedscr.estimators.screening import Screening
from nestedscr.estimators.sequential import Sequential
from nestedscr.parameters import one_of

if TYPE_CHECKING:
    EstimatorChoice = Estimator
else:
    EstimatorChoice = one_of(Estimator, "method", globals())
