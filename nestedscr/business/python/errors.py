"""Tells a failure in the user's code with the user's frames, and none of ours."""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pydantic

from nestedscr.errors import NestedScrError

_HIDDEN = (Path(__file__).parents[2], Path(pydantic.__file__).parent)
_MOST_FRAMES = 20
_NEEDS_INTEGERS = re.compile(r"ufunc '(bitwise_\w+|invert)'|arrays used as indices must be")
_FLOATS = (
    "The state holds floats, even where start gives True, False or a whole number. Read a flag as "
    'state["hit"] > 0, as in state["hit"] = (state["hit"] > 0) | condition, and an index with .astype(int).'
)


class Mistake(Exception):
    """The user's code broke a rule of `Business`. Its message needs no name of an exception before it."""


def users_traceback(error: BaseException) -> str:
    """The exception as Python prints it, less the frames of this package and of the import machinery."""
    report = traceback.TracebackException.from_exception(error, compact=True)
    link: traceback.TracebackException | None = report
    while link is not None:
        frames = [frame for frame in link.stack if _is_users(frame.filename)]
        link.stack = traceback.StackSummary.from_list(frames[-_MOST_FRAMES:])
        link = link.__cause__ or link.__context__
    if isinstance(error, Mistake):
        return "\n".join([str(error), "".join(report.stack.format())]).rstrip()
    return f"it raised {type(error).__name__}\n" + "".join(report.format()).rstrip() + _advice(error)


def _advice(error: BaseException) -> str:
    is_about_floats = isinstance(error, TypeError | IndexError) and _NEEDS_INTEGERS.search(str(error))
    return f"\n{_FLOATS}" if is_about_floats else ""


def _is_users(filename: str) -> bool:
    path = Path(filename)
    is_import = filename.startswith("<frozen ") or path.parent.name == "importlib"
    return not is_import and not any(map(path.is_relative_to, _HIDDEN))


@contextmanager
def calling(place: str, kind: type[NestedScrError], passing: type[Exception]) -> Iterator[None]:
    """Raise a failure of the user's code as an error of this kind. Ours, and `passing`, go through."""
    try:
        yield
    except (NestedScrError, MemoryError, passing):
        raise
    except (Exception, SystemExit) as error:
        raise kind(f"{place}: {users_traceback(error)}") from None
