"""The executor for a Dask cluster. Workers get the model over the network, and need no shared disk."""

import hashlib
import io
import logging
import os
import pickle
import sys
import sysconfig
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle
import distributed
from threadpoolctl import threadpool_limits

from nestedscr.cautions import Caution
from nestedscr.errors import InputError, NestedScrError, RunError
from nestedscr.execution.environment import differences, machine, versions
from nestedscr.execution.executor import Result, Task, in_standard_layout, perform

CONNECT_SECONDS = 10.0
WORKER_WAIT_SECONDS = 60.0

# A message costs Dask a few milliseconds, so tasks shorter than this travel together.
_BATCH_SECONDS = 0.15
_MOST_IN_BATCH = 200
_AHEAD_PER_THREAD = 3
_MODELS_KEPT = 4

_worker_models: dict[str, Any] = {}


@contextmanager
def connect(address: str, workers: int) -> Iterator["Cluster"]:
    """The scheduler at `address`; for `local`, a new one on loopback with `workers` processes."""
    with ExitStack() as stack:
        if address == "local":
            address = stack.enter_context(_local_cluster(workers)).scheduler_address
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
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
    future: Any
    seconds_per_path: float | None = None


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self._shipments: deque[_Shipment] = deque(maxlen=_MODELS_KEPT)
        self._threads, self._counted_at = 0, 0.0
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise InputError(f"--cluster: {address} has no workers; start `dask worker {address}`") from None
        self.warnings = self._check_workers()

    def __str__(self) -> str:
        return f"the Dask cluster at {self.address} (threads: {self._count_threads()})"

    def _check_workers(self) -> list[Caution]:
        try:
            answers = self.client.run(_introduce)
        except Exception as error:
            raise InputError(
                f"--cluster: a worker of {self.address} cannot load nestedscr ({error}); install the same "
                "versions of Python, Dask and nestedscr on every machine"
            ) from None
        for worker, (theirs, _) in answers.items():
            if changes := differences(_software(), theirs):
                raise InputError(f"--cluster: {_mismatch(worker, changes)}")
        unlike = sum(bool(differences(machine(), theirs)) for _, theirs in answers.values())
        note = f"{unlike} workers have another kind of CPU, so results repeat only within Monte Carlo error"
        return [Caution("mixed_cpus", note)] if unlike else []

    def map(self, model: Any, tasks: Iterable[Task[Result]]) -> Iterator[Result]:
        shipment = self._ship(model)
        pending: deque[Any] = deque()
        try:
            for batch in _batches(tasks, lambda: shipment.seconds_per_path):
                arguments = shipment.token, shipment.future, cloudpickle.dumps(batch)
                pending.append(self.client.submit(_run_batch, *arguments, pure=False))
                if len(pending) >= _AHEAD_PER_THREAD * max(self._count_threads(), 1):
                    yield from self._collect(pending.popleft(), shipment)
            while pending:
                yield from self._collect(pending.popleft(), shipment)
        except (
            CancelledError,
            distributed.KilledWorker,
            distributed.client.ClosedClientError,
            OSError,
        ) as error:
            raise ConnectionError(f"the Dask cluster at {self.address} failed: {error}") from None

    def _ship(self, model: Any) -> _Shipment:
        for shipment in self._shipments:
            if shipment.model is model:
                return shipment
        payload = pickle.dumps((_software(), _pickle_model(model)))
        token = hashlib.sha256(payload).hexdigest()
        # Submitted rather than scattered, so that it outlives the workers that held it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._shipments.append(_Shipment(model, token, self.client.submit(bytes, payload, pure=False)))
        return self._shipments[-1]

    def _collect(self, future: Any, shipment: _Shipment) -> list[Any]:
        staffed_at = time.monotonic()
        while True:
            try:
                results, paths, seconds = future.result(timeout=5)
                break
            except TimeoutError:
                if future.done() and future.status == "error":
                    raise
            if self._count_threads():
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > WORKER_WAIT_SECONDS:
                raise ConnectionError("it has no workers left")
        if paths:
            shipment.seconds_per_path = seconds / paths
        # Arrays that have crossed the network may be read-only.
        return list(map(in_standard_layout, results))

    def _count_threads(self) -> int:
        if time.monotonic() - self._counted_at > 2:
            self._threads, self._counted_at = sum(self.client.nthreads().values()), time.monotonic()
        return self._threads


def _batches(tasks: Iterable[Task[Any]], pace: Callable[[], float | None]) -> Iterator[list[Task[Any]]]:
    """Timing decides only which tasks travel together, never what they compute."""
    batch: list[Task[Any]] = []
    paths = 0
    for task in tasks:
        batch.append(task)
        paths += task.paths
        seconds = pace()
        if (
            seconds is None
            or not task.paths
            or paths * seconds >= _BATCH_SECONDS
            or len(batch) == _MOST_IN_BATCH
        ):
            yield batch
            batch, paths = [], 0
    if batch:
        yield batch


def _pickle_model(model: Any) -> bytes:
    """Classes from a user's own files travel with their code; installed ones are only named."""
    installed = [Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    registered = cloudpickle.list_registry_pickle_by_value()

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            module = sys.modules.get(value.__module__) if isinstance(value, type | FunctionType) else None
            file = Path(getattr(module, "__file__", None) or sys.prefix)
            is_installed = "site-packages" in file.parts or any(map(file.is_relative_to, installed))
            if (
                module
                and file.suffix == ".py"
                and not is_installed
                and module.__name__.split(".")[0] != "nestedscr"
            ):
                cloudpickle.register_pickle_by_value(module)
            return super().reducer_override(value)

    buffer = io.BytesIO()
    try:
        Pickler(buffer).dump(model)
    except (pickle.PicklingError, TypeError) as error:
        raise RunError(f"the model cannot be sent to the cluster: {error}") from None
    finally:
        for name in cloudpickle.list_registry_pickle_by_value() - registered:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    return buffer.getvalue()


def _software() -> dict[str, str]:
    return versions() | {"python": "{}.{}".format(*sys.version_info), "dask": distributed.__version__}


def _mismatch(worker: str, changes: list[str]) -> str:
    return f"versions differ between here and the worker {worker}: {', '.join(changes)}"


def _introduce() -> tuple[dict[str, str], dict[str, str]]:
    return _software(), machine()


def _run_batch(token: str, payload: bytes, batch: bytes) -> tuple[list[Any], int, float]:
    """On a worker: the tasks' results, their paths and their time."""
    model = _worker_models.get(token) or _unpack(token, payload)
    tasks = pickle.loads(batch)
    start = time.perf_counter()
    results = [perform(task, model) for task in tasks]
    return results, sum(task.paths for task in tasks), time.perf_counter() - start


def _unpack(token: str, payload: bytes) -> Any:
    """Versions are checked again here, for workers that join during a run."""
    software, pickled = pickle.loads(payload)
    if changes := differences(software, _software()):
        raise RunError(_mismatch(distributed.get_worker().address, changes))
    try:
        model = pickle.loads(pickled)
    except NestedScrError:
        raise
    except Exception as error:
        raise RunError(f"a worker cannot load the model: {error}") from None
    threadpool_limits(1)
    for oldest in list(_worker_models)[:-_MODELS_KEPT]:
        with suppress(KeyError):
            del _worker_models[oldest]
    _worker_models[token] = model
    return model
