"""Keys that the configs of several commands share."""

from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, ModelWrapValidatorHandler, model_validator

from nestedscr.cautions import CODES, Caution
from nestedscr.cautions.record import Notices, notices_of
from nestedscr.errors import InputError, did_you_mean
from nestedscr.parameters import Day, Integer, Number, Parameters, parse_number, percent_range, valued_on

Name = Annotated[str, Field(min_length=1, max_length=255)]
Probability = Annotated[Number, percent_range(0.5, 0.99999)]
Seed = Annotated[Integer, Field(ge=0, le=2**64 - 1)]

UNIT_SIZES = {"units": 1, "thousands": 10**3, "millions": 10**6, "billions": 10**9}


def _as_unit(given: Any) -> str:
    """`million` and 1e6 both become `millions`."""
    text = str(given).strip().casefold()
    for name, size in UNIT_SIZES.items():
        if text in (name, name.removesuffix("s")) or parse_number(text) == size:
            return name
    raise ValueError(f"expected one of {', '.join(UNIT_SIZES)}, not {str(given)[:40]!r}")


def _known_code(code: str) -> str:
    if code not in CODES:
        hint = f"{did_you_mean(code, CODES)}a warning shows its code in brackets"
        raise ValueError(f"no warning has the code {code[:60]!r}; {hint}")
    return code


Codes = Annotated[
    tuple[Annotated[str, AfterValidator(_known_code)], ...],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given or ()),
]


class WarningRules(Parameters):
    """What to do with warnings, by their [codes](warnings.md)."""

    accept: Codes = ()
    """Codes that you have looked into. Their warnings stay on record, but are no longer raised."""
    breach: Codes = ()
    """Codes whose warnings are breaches, so that the command exits with 3."""

    @model_validator(mode="after")
    def _each_code_has_one_rule(self) -> Self:
        for code in self.breach:
            if code in self.accept:
                raise InputError(f"{code} is also under `accept`; list it only once", "breach")
        return self


class CommonKeys(Parameters):
    """What the config of every command may say."""

    name: Name
    valuation_date: Day | None = None
    """The date of the balance sheet, such as 2025-12-31. Ages and maturity dates are counted from it."""
    currency: Annotated[str, Field(min_length=1, max_length=30)] | None = None
    """The currency of all amounts, such as EUR. It labels the results, and converts nothing."""
    unit: Annotated[str, BeforeValidator(_as_unit)] | None = None
    """What all amounts are counted in: units, thousands, millions or billions. It scales nothing."""
    warnings: WarningRules | None = None
    """Accepts warnings, or makes them breaches."""
    report: bool = True
    """Writes report.html. `--no-report` sets it to false."""

    def notices(self, warnings: Iterable[Caution]) -> Notices:
        """The warnings under this config's rules, for a command that stores no run."""
        return notices_of(warnings, self.warnings.model_dump() if self.warnings else None)

    @model_validator(mode="wrap")
    @classmethod
    def _tell_sections_the_date(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        with valued_on(given.get("valuation_date") if isinstance(given, dict) else None):
            return validate(given)
