"""Keys that the configs of several commands share."""

from typing import Annotated

from pydantic import Field

from nestedscr.parameters import Integer, Number, percent_range

Name = Annotated[str, Field(min_length=1, max_length=255)]
Probability = Annotated[Number, percent_range(0.5, 0.99999)]
Seed = Annotated[Integer, Field(ge=0, le=2**64 - 1)]
