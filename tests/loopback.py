"""A real Dask scheduler and worker processes, started here on loopback."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.running import wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def _dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    # Dask's profiler samples every thread, which is wasted work with hundreds of them.
    environment = os.environ | {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def scheduler(folder, *options):
    """Its address. It listens on a free port of loopback, whatever host the options name."""
    file = folder / "scheduler.json"
    with _dask(folder, "scheduler", *options, "--port", "0", "--scheduler-file", file):
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield json.loads(file.read_text())["address"]


def worker(folder, address, threads=1, options=()):
    """One process without a nanny, so that it stays dead when it is killed."""
    own = ("--nworkers", 1, "--nthreads", threads, "--no-nanny", "--local-directory", folder)
    return _dask(folder, "worker", address, *options, *own)


def wait_for_workers(address, count):
    import distributed

    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(count, timeout=120)


@contextmanager
def scheduler_with(workers, threads=1):
    """The scheduler's address, and the first of its workers."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        address = stack.enter_context(scheduler(folder))
        started = [stack.enter_context(worker(folder, address, threads)) for _ in range(workers)]
        wait_for_workers(address, workers)
        yield address, started[0]
