"""The rate and equity models that a config can name. Importing a class here registers it."""

from typing import TYPE_CHECKING

from nestedscr.market.black_scholes import BlackScholes
from nestedscr.market.cir import Cir
from nestedscr.market.equity import EquityModel
from nestedscr.market.flat import Flat
from nestedscr.market.g2 import G2
from nestedscr.market.hull_white import HullWhite
from nestedscr.market.merton import Merton
from nestedscr.market.rates import RateModel
from nestedscr.market.vasicek import Vasicek
from nestedscr.parameters import one_of

if TYPE_CHECKING:
    RateChoice = RateModel
    EquityChoice = EquityModel
else:
    RateChoice = one_of(RateModel, "model", globals())
    EquityChoice = one_of(EquityModel, "model", globals())
