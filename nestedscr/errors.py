"""The failures that users see as a message instead of a traceback."""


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
