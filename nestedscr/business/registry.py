"""The businesses that a config can name."""

from typing import Annotated

from pydantic import Field

from nestedscr.business.participating import Participating
from nestedscr.business.written_put import WrittenPut

BusinessChoice = Annotated[Participating | WrittenPut, Field(discriminator="model")]
