"""A short trial before a long run, which shows most mistakes in a business while nothing is stored yet."""

from nestedscr.business.python import PythonBusiness
from nestedscr.diagnostics.trial.mistakes import refuse_mistakes
from nestedscr.simulation.projection import Projection


def try_business(projection: Projection, leaks: bool = True) -> None:
    """Raise InputError at a mistake in a user's class. Without `leaks`, the caller looks for those itself."""
    if isinstance(projection.business, PythonBusiness):
        refuse_mistakes(projection, projection.business.leak_tolerance if leaks else None)
    projection.warm_up()
