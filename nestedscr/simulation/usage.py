"""Finds out which of the market's further risks a business reads, by projecting a few paths."""

import numpy as np

from nestedscr.business.base import Business, State
from nestedscr.errors import InputError, RunError
from nestedscr.market.economy import Economy
from nestedscr.market.factors.life import LifeAssumptionRisk
from nestedscr.market.state import Usage
from nestedscr.numerics.arrays import Draws
from nestedscr.numerics.philox import normals, stream_key
from nestedscr.simulation.stepping import PathBlock

# A class may read a risk only when some path needs it, so the paths are many and wild where that is cheap.
_MOST_PATHS, _LEAST_PATHS = 64, 2
_CELLS = 20_000
_WIDENING = np.float32(2)


def unread_risks(business: Business, economy: Economy, initial: State, usage: Usage) -> tuple[str, ...]:
    """`usage` holds what `start` has read. A life risk that is confined to an unknown fund is refused."""
    rows = sum(values.size for values in initial.values())
    numbers = np.arange(np.clip(_CELLS // rows, _LEAST_PATHS, _MOST_PATHS), dtype=np.uint32)

    def draws(year: int, count: int) -> Draws:
        return _WIDENING * normals(stream_key(0, f"usage/{year}"), numbers, 0 * numbers, count)

    block = PathBlock.today(business, economy, initial, numbers.size, usage)
    try:
        with np.errstate(all="ignore"):
            block.step(draws(1, economy.outer_draws), real_world=True).plain_losses()
            for year in range(2, business.term + 1):
                block.step(draws(year, economy.draws))
    except RunError as error:
        raise InputError(str(error), key="business") from None
    for name, risk in economy.market.risks.items():
        if isinstance(risk, LifeAssumptionRisk) and (unknown := set(risk.funds or ()) - usage.funds):
            known = f"its funds are {', '.join(sorted(usage.funds))}" if usage.funds else "it is no company"
            raise InputError(
                f"the business has no fund {min(unknown)!r}; {known}", ("market", "risks", name, "funds")
            )
    return tuple(name for name in economy.market.risks if name not in usage.risks)
