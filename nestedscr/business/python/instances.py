"""From the `parameters` of a config to an instance of the user's class, and back."""

import json
from contextlib import suppress
from numbers import Real
from typing import Any

from pydantic import ValidationError, ValidationInfo

from nestedscr.business.base import Business
from nestedscr.business.python.errors import calling
from nestedscr.errors import InputError, did_you_mean
from nestedscr.parameters import MAX_TERM


def instance_of(found: type[Business], given: Any, info: ValidationInfo) -> Business:
    with calling(found.__name__, InputError, passing=ValidationError):
        own = given if type(given) is found else _validated(found, {} if given is None else given, info)
        term, years = own.term, own.curve_years
    if isinstance(term, bool) or not isinstance(term, Real) or term not in range(1, MAX_TERM + 1):
        raise InputError(f"the term is a whole number of years from 1 to {MAX_TERM}, not {term!r}", "term")
    if not isinstance(years, Real) or not 0 <= float(years) <= 1000:
        raise InputError(f"{found.__name__}.curve_years is a number of years up to 1000, not {years!r}")
    return own


def _validated(found: type[Business], given: Any, info: ValidationInfo) -> Business:
    try:
        return found.model_validate(given, context=info.context)
    except ValidationError as failure:
        # The config loader cannot know this class's fields, to offer them in place of an unknown one.
        for error in failure.errors():
            if error["type"] == "frozen_instance":
                raise InputError(
                    f"{found.__name__} assigns to self.{error['loc'][-1]}, but a business is frozen; "
                    "declare each parameter as a field, such as `term: int`, and leave out __init__"
                ) from None
            if error["type"] == "extra_forbidden" and len(error["loc"]) == 1:
                names = [field.alias or name for name, field in found.model_fields.items()]
                nearest = did_you_mean(error["loc"][0], names)
                raise InputError(
                    f"unknown key; {nearest}{found.__name__} has: {', '.join(names) or 'no fields'}",
                    error["loc"],
                ) from None
        raise


def as_section(value: Any) -> Any:
    """A user's instance as the section of a config that names it. Anything else stays as it is."""
    if not isinstance(value, Business) or type(value).__module__.startswith("nestedscr.business."):
        return value
    parameters: Any = value
    # Plain values let a sweep change one of them, but must be the whole of the instance.
    with suppress(TypeError, ValueError):
        plain = json.loads(json.dumps(value.model_dump(by_alias=True, round_trip=True, warnings=False)))
        parameters = plain if type(value).model_validate(plain) == value else value
    return {"model": "python", "class": type(value), "parameters": parameters}
