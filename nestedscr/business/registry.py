"""The businesses that a config can name. Importing a class here registers it."""

from typing import TYPE_CHECKING

from nestedscr.business.base import Business
from nestedscr.business.products.participating import Participating
from nestedscr.business.products.savings_fund.model import SavingsFund
from nestedscr.business.products.variable_annuity.model import VariableAnnuity
from nestedscr.business.products.written_put import WrittenPut
from nestedscr.business.python import PythonBusiness
from nestedscr.parameters import one_of

if TYPE_CHECKING:
    BusinessChoice = Business
else:
    BusinessChoice = one_of(Business, "model", globals())
