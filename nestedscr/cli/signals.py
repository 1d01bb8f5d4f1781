"""Stops the process promptly on SIGINT, SIGTERM and SIGHUP, with its run marked as interrupted.

The handler raises KeyboardInterrupt, which closes everything in order. Python runs handlers only between
bytecodes, and compiled code can swallow the exception, so a thread ends the process if that takes too long.
"""

import os
import signal
import socket
import sys
import threading
import time

GRACE_SECONDS = 0.75

_received: list[int] = []
_announced = threading.Event()
_interruption = KeyboardInterrupt()
"""One object for the handler and the thread: a run notes on it how to go on, whichever stops the run."""


def received() -> int | None:
    """The signal that asked the process to stop, if one has."""
    return _received[0] if _received else None


def catch_signals() -> None:
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    alarm, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.detach(), warn_on_full_buffer=False)
    for number in numbers:
        signal.signal(number, _interrupt)
    threading.Thread(target=_enforce, args=(alarm, numbers), daemon=True).start()


def announce(error: BaseException) -> None:
    """Say that the command was interrupted, and how to go on."""
    if not _announced.is_set():
        _announced.set()
        print("Interrupted.", *getattr(error, "__notes__", ()), file=sys.stderr, flush=True)


def leave_if_signalled() -> None:
    """Skip the interpreter's own tidying up, which takes seconds on a busy machine."""
    if _received:
        os._exit(128 + _received[0])


def _interrupt(number: int, _: object) -> None:
    if not _received:
        _received.append(number)
        raise _interruption


def _enforce(alarm: socket.socket, numbers: list[signal.Signals]) -> None:
    while (number := alarm.recv(1)[0]) not in numbers:
        pass
    time.sleep(GRACE_SECONDS)
    try:
        for writer in list(getattr(sys.modules.get("nestedscr.store.writer"), "OPEN_RUNS", ())):
            writer.abandon(_interruption)
        if sys.stderr.isatty():
            sys.stderr.write("\r\x1b[2K\x1b[?25h")  # Clear the progress bar, and show the cursor that it hid.
        announce(_interruption)
    finally:
        os._exit(128 + number)
