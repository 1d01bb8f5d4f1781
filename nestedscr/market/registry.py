"""The models of risks that a config can name. Importing a class here registers it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from nestedscr.market.factor import Factor
from nestedscr.market.factors.black_scholes import BlackScholes
from nestedscr.market.factors.cir import Cir
from nestedscr.market.factors.credit import Credit
from nestedscr.market.factors.currency import Currency
from nestedscr.market.factors.custom import Custom
from nestedscr.market.factors.defaults import Defaults
from nestedscr.market.factors.flat import Flat
from nestedscr.market.factors.from_file import FileCredit, FileIndex, FileInflation, FileRates
from nestedscr.market.factors.g2 import G2
from nestedscr.market.factors.hull_white import HullWhite
from nestedscr.market.factors.index import IndexModel
from nestedscr.market.factors.inflation import Inflation
from nestedscr.market.factors.life import (
    Catastrophe,
    ExpenseLevel,
    LapseLevel,
    MassLapseRisk,
    MortalityLevel,
    MortalityTrend,
)
from nestedscr.market.factors.loss import PlainLoss
from nestedscr.market.factors.merton import Merton
from nestedscr.market.factors.rates import RateModel
from nestedscr.market.factors.vasicek import Vasicek
from nestedscr.market.factors.volatility_level import VolatilityLevel
from nestedscr.parameters import one_of


def _choice(takes_kind: Callable[[str], bool]) -> Any:
    """The type of a section that is any of the models above of such a kind, chosen by its key `model`."""
    models = {name: each for name, each in globals().items() if "model" in getattr(each, "model_fields", ())}
    return one_of(Factor, "model", {name: each for name, each in models.items() if takes_kind(each.kind)})


if TYPE_CHECKING:
    RateChoice = RateModel
    EquityChoice = IndexModel | FileIndex
    RiskChoice = Factor
else:
    RateChoice = _choice(lambda kind: kind == "rates")
    EquityChoice = _choice(lambda kind: kind == "index")
    # A market has one model of rates, so no further risk can be another.
    RiskChoice = _choice(lambda kind: kind != "rates")
