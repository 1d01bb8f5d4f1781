"""A real Dask scheduler and worker processes, started here on loopback."""

import json
import subprocess
import sys
from contextlib import contextmanager

from tests.running import wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def _dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def worker(folder, address):
    """Without a nanny, so that it stays dead when it is killed."""
    return _dask(folder, "worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", folder)


def wait_for_two(address):
    import distributed

    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)


@contextmanager
def two_workers(folder):
    """The scheduler's address, and one of the workers."""
    file = folder / "scheduler.json"
    with _dask(folder, "scheduler", "--port", "0", "--scheduler-file", file):
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with worker(folder, address) as first, worker(folder, address):
            wait_for_two(address)
            yield address, first
