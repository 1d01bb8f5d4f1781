"""The failures that users see as a message instead of a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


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
        raise InputError(str(error), (*section, *error.key)) from None
