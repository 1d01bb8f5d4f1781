"""The tables that `nestedscr proxy` reads."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from nestedscr.inputs.tables.table_file import Name, TableFile
from nestedscr.parameters import Parameters


class ProxyFile(TableFile):
    """A table, which may be given by its file's name alone."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | Path) else given

    def is_same_table(self, other: "ProxyFile") -> bool:
        keys = ("file", "sheet", "where", "transpose")
        return all(getattr(self, key) == getattr(other, key) for key in keys)


class KeyedFile(ProxyFile):
    """A table with a row per scenario."""

    key_column: Name | None = None
    """Names each scenario. By default, the column called `scenario`, `key`, `id`, `stress` or the like."""


class ValueFile(KeyedFile):
    """A figure for each scenario. It may be given by its file's name alone."""

    value_column: Name | None = None
    """Holds the figure. Needed only if it has an unusual name and is not the only other column of numbers."""


class ValuedScenarios(Parameters):
    """Scenarios, and the own funds in one year that the other system found in them."""

    scenarios: KeyedFile
    """A key and a column for each risk factor."""
    results: ValueFile
    """A key and own funds, and perhaps a column `standard_error`. It may be the same file."""
    standard_errors: ValueFile | None = None
    """The results' standard errors, where they have a file of their own."""
    match: Literal["key", "position"] = "key"
    """How rows are paired between these files."""


class FittingScenarios(ValuedScenarios):
    """The scenarios and results that a proxy is fitted on."""

    factor_columns: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    """The risk factors. By default those of `market` or `factors`, or else every other column of numbers."""
