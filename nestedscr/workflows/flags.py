"""Checks of a command's flags, which are typed as text and have no place in a config."""

from typing import Any

from pydantic import TypeAdapter, ValidationError

from nestedscr.errors import InputError
from nestedscr.market.market import Market


def flag_value(flag: str, kind: Any, given: object) -> Any:
    """A flag's value, which may be typed as in a config: 1e5, 100_000 or 0.1%."""
    try:
        return TypeAdapter(kind).validate_python(given)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
        raise InputError(f"{flag} {given}: {reason}") from None


def given_paths(kind: Any, paths: object, market: Market) -> int | None:
    """The value of --paths, if it was given."""
    if paths is None:
        return None
    if market.stored_paths is not None:
        raise InputError(
            f"--paths: the paths are the {market.stored_paths.count:,} of `market.scenarios`; for fewer, "
            "set its `count`"
        )
    return int(flag_value("--paths", kind, paths))
