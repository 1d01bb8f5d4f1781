"""The config of `nestedscr explain`, which the command makes from its arguments."""

from typing import Annotated

from pydantic import Field

from nestedscr.config.fields import CommonKeys, Name


class ExplainConfig(CommonKeys):
    """Two stored runs, and the steps in which to go from the first to the second."""

    name: Name = "explain"
    """Names the folder that holds this config's runs. The command takes the second run's name."""
    runs: tuple[str, str]
    """The folders of the earlier run and of the later one."""
    steps: Annotated[tuple[Name, ...], Field(min_length=1, max_length=100)] | None = None
    """Usual steps or config keys, in the order wanted. The default is all the usual steps."""
    changes: tuple[str, ...] = ()
    """The values of `--set`, which apply to every recalculation."""
