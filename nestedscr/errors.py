"""The failures that users see as a message instead of a traceback."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_LIKENESS = 0.75
"""What is left of a word of four letters after one slip. Unrelated names seldom reach it."""
_SHORTEST_ABBREVIATION = 3


class NestedScrError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(NestedScrError, ValueError):
    """A config, file or argument cannot be used. Commands exit with 2.

    It is a ValueError so that pydantic reports it at the model that raised it. `key` is the path from that
    model to the value at fault, which lets the config loader name the exact line.
    """

    def __init__(self, message: str, key: str | tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.key: tuple[str | int, ...] = (key,) if isinstance(key, str) else key


class RunError(NestedScrError):
    """A run that had started cannot give a result. Commands exit with 1."""


@contextmanager
def within(*section: str | int) -> Iterator[None]:
    """Put `section` before the key of an InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(str(error), (*section, *error.key)) from None


@contextmanager
def failing_as(label: str) -> Iterator[None]:
    """Put `label`, such as an estimator's name, before the message of a RunError that is raised inside."""
    try:
        yield
    except RunError as error:
        error.args = (f"{label}: {error}",)
        raise


def misspelt_name(typed: object, names: Iterable[str]) -> str | None:
    """The name that `typed` is a slip for, if it is close to any."""
    by_letters = {name.casefold(): name for name in names}
    close = get_close_matches(str(typed)[:80].casefold(), by_letters, 1, _LIKENESS)
    return by_letters[close[0]] if close else None


def did_you_mean(typed: object, names: Iterable[str]) -> str:
    """The start of a hint for a slip or an abbreviation. A far-fetched guess misleads, so it may be empty."""
    names, word = list(names), str(typed).casefold()
    longer = [name for name in names if name.startswith(word) or word in name.split("_")]
    is_short_for_one = len(longer) == 1 and len(word) >= _SHORTEST_ABBREVIATION
    meant = misspelt_name(typed, names) or (longer[0] if is_short_for_one else None)
    return f"did you mean {meant}? " if meant else ""
