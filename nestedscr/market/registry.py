"""The rate and equity models that a config can name. Importing a class here registers it."""

from typing import TYPE_CHECKING

from nestedscr.market.factors.black_scholes import BlackScholes
from nestedscr.market.factors.cir import Cir
from nestedscr.market.factors.flat import Flat
from nestedscr.market.factors.g2 import G2
from nestedscr.market.factors.hull_white import HullWhite
from nestedscr.market.factors.index import EquityModel
from nestedscr.market.factors.merton import Merton
from nestedscr.market.factors.rates import RateModel
from nestedscr.market.factors.vasicek import Vasicek
from nestedscr.parameters import one_of

if TYPE_CHECKING:
    RateChoice = RateModel
    EquityChoice = EquityModel
else:
    RateChoice = one_of(RateModel, "model", globals())
    EquityChoice = one_of(EquityModel, "model", globals())
