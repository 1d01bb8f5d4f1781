"""Independent pieces of work, such as sweep points or stresses, carried out side by side.

One piece seldom fills a cluster: between its rounds of tasks it works out the next round, and the workers
wait. So each piece gets a lane, which is a thread of this process, and all lanes send tasks to one executor.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from typing import TypeVar

Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Lane:
    place: tuple[int, ...] = ()
    """The number of the piece, after those of the pieces that it is part of. It never depends on `width`."""
    width: int = 1
    """How many pieces may run at once inside this one."""
    stops: tuple[threading.Event, ...] = ()
    """One is set when the work beside it has failed, or the run is interrupted."""
    is_beside_others: bool = False


class Stopped(BaseException):
    """Ends a piece whose outcome is no longer wanted."""


_LANE = ContextVar("lane", default=Lane())  # noqa: B039


def current_lane() -> Lane:
    return _LANE.get()


@contextmanager
def _entered(lane: Lane) -> Iterator[None]:
    token = _LANE.set(lane)
    try:
        yield
    finally:
        _LANE.reset(token)


@contextmanager
def lanes(width: int) -> Iterator[None]:
    """Let `side_by_side` run so many pieces at once. Elsewhere it runs them one after another."""
    with _entered(replace(current_lane(), width=max(width, 1))):
        yield


def stop_if_unwanted() -> None:
    """For an executor to call while it waits."""
    if any(stop.is_set() for stop in current_lane().stops):
        raise Stopped


def side_by_side(pieces: Sequence[Callable[[], Outcome]]) -> list[Outcome]:
    """Each piece's outcome, in their order.

    A piece must send the same tasks whichever goes first, since its checkpoints are known by their order. So
    pieces must not share a valuation that the first to need it works out: make that one beforehand.
    """
    outer, stop = current_lane(), threading.Event()
    at_once = max(min(outer.width, len(pieces)), 1)

    def carry_out(number: int) -> Outcome:
        is_beside_others = outer.is_beside_others or at_once > 1
        with _entered(
            Lane((*outer.place, number), outer.width // at_once, (*outer.stops, stop), is_beside_others)
        ):
            stop_if_unwanted()
            return pieces[number]()

    if at_once == 1:
        return [carry_out(number) for number in range(len(pieces))]
    pool = ThreadPoolExecutor(at_once)
    try:
        futures = [pool.submit(copy_context().run, carry_out, number) for number in range(len(pieces))]
        done, _ = wait(futures, return_when=FIRST_EXCEPTION)
        return [future.result() for future in futures if future in done]
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
