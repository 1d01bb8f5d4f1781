"""The businesses that a config can name. Importing a class here registers it."""

from typing import TYPE_CHECKING

from nestedscr.business.base import Business
from nestedscr.business.participating import Participating
from nestedscr.business.python import PythonBusiness
from nestedscr.business.savings_fund.model import SavingsFund
from nestedscr.business.variable_annuity.model import VariableAnnuity
from nestedscr.business.written_put import WrittenPut
from nestedscr.parameters import one_of

if TYPE_CHECKING:
    BusinessChoice = Business
else:
    BusinessChoice = one_of(Business, "model", globals())
