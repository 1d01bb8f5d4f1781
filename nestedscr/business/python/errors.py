"""Tells a failure in the user's code with the user's frames, and none of ours."""

import traceback
from pathlib import Path

import pydantic

_HIDDEN = (Path(__file__).parents[2], Path(pydantic.__file__).parent)
_MOST_FRAMES = 20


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
    return f"it raised {type(error).__name__}\n" + "".join(report.format()).rstrip()


def _is_users(filename: str) -> bool:
    path = Path(filename)
    is_import = filename.startswith("<frozen ") or path.parent.name == "importlib"
    return not is_import and not any(map(path.is_relative_to, _HIDDEN))
