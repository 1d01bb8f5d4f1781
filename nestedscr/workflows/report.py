"""`report`: the page of a run, written as the run ends or made again later."""

from nestedscr.store.stored import StoredRun
from nestedscr.store.writer import RunWriter


def is_wanted(run: StoredRun) -> bool:
    return bool(run.config["report"])


def write_report(writer: RunWriter) -> None:
    """The last step of a command."""
