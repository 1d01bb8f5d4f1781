"""The executor for a Dask cluster.

One client and one scheduler handle every message, at a few milliseconds each, and that would leave most of a
large cluster idle. So tasks travel in waves: a batch for each thread of the cluster, and the larger the
cluster, the longer the batches. Timing decides only which tasks travel together, never what they compute.
"""

import asyncio
import hashlib
import logging
import os
import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import cloudpickle
import distributed

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.execution import shipping
from nestedscr.execution.environment import differences, machine
from nestedscr.execution.executor import Result, Task, in_standard_layout
from nestedscr.execution.lanes import stop_if_unwanted

CONNECT_SECONDS = 10.0
WORKER_WAIT_SECONDS = 60.0

_MESSAGE_SECONDS = 0.003
"""About what one batch costs the client or the scheduler."""
_LEAST_BATCH_SECONDS = 0.15
"""Even on a small cluster, shorter batches would spend a noticeable share of their time in transit."""
_MOST_IN_BATCH = 200
_WAVES_AHEAD = 3
"""Enough that a worker has its next batch while the slowest of an earlier wave is awaited."""
_MOST_LANES = 16
"""The lanes share this process's interpreter, so more would only wait for each other."""
_POLL_SECONDS = 0.2

Batch = list[Task[Any]]


@contextmanager
def connect(address: str, workers: int) -> Iterator["Cluster"]:
    """The scheduler at `address`; for `local`, a new one on loopback with `workers` processes."""
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        # Versions are checked here in any case, and a large book has to travel somehow.
        warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
        warnings.filterwarnings("ignore", "Sending large graph")
        if address == "local":
            address = stack.enter_context(_local_cluster(workers)).scheduler_address
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"--cluster: cannot reach a Dask scheduler at {address} ({error}); expected `local`, or the "
                "address that `dask scheduler` printed, such as tcp://scheduler:8786"
            ) from None
        stack.callback(client.close)
        yield Cluster(client, address)


def _local_cluster(workers: int) -> Any:
    # A signal may end this process before Dask has closed, and Python's tracker then warns as it tidies up.
    os.environ.setdefault("PYTHONWARNINGS", "ignore::UserWarning:multiprocessing.resource_tracker")
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


@dataclass
class _Shipment:
    """A model that the scheduler holds, and can hand to any worker again."""

    model: Any
    token: str
    package: Any
    pace: dict[type, float] = field(default_factory=dict)
    """By kind of task, the seconds that a path has lately taken. A task without paths counts as one."""

    def seconds(self, task: Task[Any]) -> float | None:
        return self.pace[type(task)] * max(task.paths, 1) if type(task) in self.pace else None


@dataclass(frozen=True)
class _Wave:
    batches: list[Batch]
    answers: Future[list[bytes]]


class Cluster:
    """Several lanes may call `map` at once."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self._threads, self._counted_at = 0, 0.0
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(f"--cluster: {address} has no workers; start `dask worker {address}`") from None
        self.warnings = self._check_workers()
        self.lanes = min(self.workers, _MOST_LANES)
        self._shipments: deque[_Shipment] = deque(maxlen=self.lanes + 1)
        self._shipping = threading.Lock()

    @property
    def workers(self) -> int:
        """The threads of all workers, counted every few seconds."""
        if time.monotonic() - self._counted_at > 2:
            self._threads, self._counted_at = sum(self.client.nthreads().values()), time.monotonic()
        return self._threads

    def __str__(self) -> str:
        return f"the Dask cluster at {self.address} (threads: {self.workers})"

    def _check_workers(self) -> list[Caution]:
        try:
            answers = self.client.run(shipping.introduce)
        except Exception as error:
            raise InputError(
                f"--cluster: a worker of {self.address} cannot load nestedscr ({error}); install the same "
                "versions of Python, Dask and nestedscr on every machine"
            ) from None
        for worker, (theirs, _) in answers.items():
            if changes := differences(shipping.software(), theirs):
                raise InputError(f"--cluster: {shipping.mismatch(worker, changes)}")
        unlike = sum(bool(differences(machine(), theirs)) for _, theirs in answers.values())
        note = f"{unlike} workers have another kind of CPU, so results repeat only within Monte Carlo error"
        return [Caution("mixed_cpus", note)] if unlike else []

    def map(self, model: Any, tasks: Iterable[Task[Result]]) -> Iterator[Result]:
        pending: deque[_Wave] = deque()
        try:
            shipment = self._ship(model)
            for batches in waves(tasks, shipment.seconds, lambda: max(self.workers, 1)):
                pending.append(self._send(batches, shipment))
                while pending and (len(pending) >= _WAVES_AHEAD or pending[0].answers.done()):
                    yield from self._collect(pending[0], shipment)
                    pending.popleft()
            while pending:
                yield from self._collect(pending[0], shipment)
                pending.popleft()
        except (
            CancelledError,
            distributed.KilledWorker,
            distributed.client.ClosedClientError,
            OSError,
        ) as error:
            raise ConnectionError(f"the Dask cluster at {self.address} failed: {error}") from None
        finally:
            for wave in pending:
                wave.answers.cancel()

    def _ship(self, model: Any) -> _Shipment:
        with self._shipping:
            for shipment in self._shipments:
                if shipment.model is model:
                    return shipment
            package = shipping.pack(model)
            # Submitted rather than scattered, so that it outlives the workers that held it.
            held = self.client.submit(bytes, package, pure=False)
            self._shipments.append(_Shipment(model, hashlib.sha256(package).hexdigest(), held))
            return self._shipments[-1]

    def _send(self, batches: list[Batch], shipment: _Shipment) -> _Wave:
        pickled = [cloudpickle.dumps(batch) for batch in batches]
        model = {"token": shipment.token, "package": shipment.package}
        futures = self.client.map(shipping.run_batch, pickled, pure=False, **model)

        async def gather() -> Any:
            return await self.client.gather(futures, asynchronous=True)

        return _Wave(batches, asyncio.run_coroutine_threadsafe(gather(), self.client.loop.asyncio_loop))

    def _collect(self, wave: _Wave, shipment: _Shipment) -> Iterator[Any]:
        staffed_at = time.monotonic()
        while not wait([wave.answers], _POLL_SECONDS).done and not wave.answers.cancelled():
            stop_if_unwanted()
            if self.workers:
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > WORKER_WAIT_SECONDS:
                raise ConnectionError("it has no workers left")
        stop_if_unwanted()
        for batch, answers in zip(wave.batches, wave.answers.result(), strict=True):
            for task, (result, seconds) in zip(batch, pickle.loads(answers), strict=True):
                # A worker's first task also loads the kernels, so one slow task moves the pace only a little.
                pace = seconds / max(task.paths, 1)
                known = shipment.pace.get(type(task), pace)
                shipment.pace[type(task)] = min(pace, 0.8 * known + 0.2 * pace)
                yield in_standard_layout(result)


def waves(
    tasks: Iterable[Task[Any]], seconds_of: Callable[[Task[Any]], float | None], threads: Callable[[], int]
) -> Iterator[list[Batch]]:
    """The tasks in their order, in waves of at most one batch for each thread.

    A full wave lasts twice as long as its messages take. The last one is spread over as many threads as pay
    for their messages. A task of unknown length travels alone.
    """
    tasks = iter(tasks)
    while True:
        width = threads()
        longest = max(2 * width * _MESSAGE_SECONDS, _LEAST_BATCH_SECONDS)
        taken: list[tuple[Task[Any], float]] = []
        total = 0.0
        for task in tasks:
            seconds = min(max(seconds_of(task) or longest, longest / _MOST_IN_BATCH), longest)
            taken.append((task, seconds))
            if (total := total + seconds) >= 0.999 * width * longest:
                break
        if not taken:
            return
        # With b batches, the messages take b m and the work takes total / b. Their sum is least at this b.
        count = min(width, max(round((total / _MESSAGE_SECONDS) ** 0.5), 1))
        batches: list[Batch] = [[] for _ in range(count)]
        before = 0.0
        for task, seconds in taken:
            batches[int(count * (before + seconds / 2) / total)].append(task)
            before += seconds
        yield [batch for batch in batches if batch]
