"""The businesses that a config can name. Importing a class here registers it."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from nestedscr.business import company
from nestedscr.business.base import Business
from nestedscr.business.products.non_profit.model import NonProfit
from nestedscr.business.products.participating import Participating
from nestedscr.business.products.savings_fund.model import SavingsFund
from nestedscr.business.products.variable_annuity.model import VariableAnnuity
from nestedscr.business.products.with_profits.model import WithProfits
from nestedscr.business.products.written_put import WrittenPut
from nestedscr.business.python import PythonBusiness
from nestedscr.parameters import one_of

if TYPE_CHECKING:
    FundChoice = Business
else:
    FundChoice = one_of(Business, "model", globals())


class Company(company.FundsTogether):
    """Funds of any kind on one market and the same paths. Their own funds add up."""

    model: Literal["company"] = "company"
    funds: Annotated[dict[company.FundName, FundChoice], Field(min_length=1, max_length=company.MAX_FUNDS)]
    """A business under each name. One that ends hands its assets to the shareholders."""


if TYPE_CHECKING:
    BusinessChoice = Business
else:
    BusinessChoice = one_of(Business, "model", globals())
