"""Chooses where tasks run."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from threadpoolctl import threadpool_limits

from nestedscr.errors import InputError
from nestedscr.execution.cpus import usable_cpus
from nestedscr.execution.executor import Executor, Threads
from nestedscr.execution.lanes import lanes

MAX_WORKERS = 1024


@contextmanager
def computing(workers: int | None = None, cluster: str | None = None) -> Iterator[Executor]:
    """Threads or a Dask cluster. BLAS keeps to one thread, since its sums depend on their number."""
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers: expected a number from 1 to {MAX_WORKERS}, not {workers}")
    # The limit reaches only libraries that are loaded, and SciPy has a BLAS of its own.
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1):
        if cluster is None:
            yield Threads(workers or usable_cpus())
            return
        if find_spec("distributed") is None:
            raise InputError("--cluster needs Dask; install it with: pip install 'nestedscr[cluster]'")
        from nestedscr.execution.cluster import connect

        with connect(cluster, workers or usable_cpus()) as executor, lanes(executor.lanes):
            yield executor
