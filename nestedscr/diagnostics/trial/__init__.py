"""A short trial before a long run, which shows most mistakes in a business while nothing is stored yet."""

from nestedscr.business.company import market_of_member
from nestedscr.business.python import own_classes
from nestedscr.diagnostics.trial.mistakes import refuse_mistakes
from nestedscr.diagnostics.trial.stand_in import market_to_try_in
from nestedscr.errors import InputError
from nestedscr.simulation.projection import Projection


def try_business(projection: Projection, leaks: bool = True) -> None:
    """Raise InputError at a mistake in a user's class. Without `leaks`, the caller looks for those itself."""
    for key, own in own_classes(projection.business).items():
        market = market_of_member(market_to_try_in(projection.economy.market), key)
        alone = projection if market is projection.economy.market else Projection(market, own)
        try:
            refuse_mistakes(alone, own.leak_tolerance if leaks else None)
        except InputError as error:
            raise InputError(str(error), ("business", *key)) from None
    projection.warm_up()
