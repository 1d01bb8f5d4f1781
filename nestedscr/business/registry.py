"""The businesses that a config can name."""

from typing import Annotated

from pydantic import Field

from nestedscr.business.participating import Participating
from nestedscr.business.python import PythonBusiness
from nestedscr.business.savings_fund.model import SavingsFund
from nestedscr.business.variable_annuity.model import VariableAnnuity
from nestedscr.business.written_put import WrittenPut

BusinessChoice = Annotated[
    Participating | WrittenPut | VariableAnnuity | SavingsFund | PythonBusiness, Field(discriminator="model")
]
