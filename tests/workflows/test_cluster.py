"""A real scheduler and two worker processes, started here on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

import nestedscr
from nestedscr.errors import InputError, RunError
from nestedscr.store.comparison import compare
from nestedscr.workflows.progress import Progress
from tests.running import After, every_estimator, wait_for, write

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("nestedscr.simulation.cluster")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

OWN_MODULE = """
from nestedscr import Business, Flows

class Fund(Business):
    term: int
    last_good_year: int = 100

    def start(self, market):
        return {"assets": 100.0}

    def step(self, state, market):
        if state["assets"].size > 1000 and market.year > self.last_good_year:
            raise ValueError("it is too late")
        state["assets"] *= market.equity_growth
        paid = 0.1 * state["assets"]
        state["assets"] -= paid
        return Flows(policyholders=paid, shareholders=0.0)
"""


@contextmanager
def dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def two_workers(folder):
    file = folder / "scheduler.json"
    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", file):
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = ["worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", folder]
        with dask(folder, *worker) as first, dask(folder, *worker):
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, first


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with two_workers(tmp_path_factory.mktemp("cluster")) as started:
        yield started


def test_workers_need_no_copy_of_a_users_class(running, tmp_path, monkeypatch):
    config, module = write(tmp_path), write(tmp_path, OWN_MODULE, "own_fund.py")
    monkeypatch.syspath_prepend(tmp_path)
    from own_fund import Fund

    def run(business, **options):
        return nestedscr.run(config, tmp_path, overrides={"business": business}, **options)

    expected = run(Fund(term=3))
    assert not compare(expected, run(Fund(term=3), cluster=running[0]), exact=True).differs
    with pytest.raises(RunError, match="it is too late"):
        run(Fund(term=3, last_good_year=2), cluster=running[0])
    by_file = {"model": "python", "class": "own_fund.py:Fund", "parameters": {"term": 3}}
    stored = run(by_file, cluster=running[0], progress=Removing(module))
    assert not compare(expected, stored, exact=True).differs


class Removing(Progress):
    def __init__(self, path):
        self.path = path

    def begin(self, *_):
        self.path.unlink()


def test_other_versions_are_refused_before_anything_is_stored(running, tmp_path, monkeypatch):
    ours = cluster.versions()
    monkeypatch.setattr(cluster, "versions", lambda: ours | {"numpy": "1.0"})
    with pytest.raises(InputError, match=r"worker tcp://127.0.0.1:\d+: numpy 1.0 against"):
        nestedscr.run(write(tmp_path), tmp_path / "runs", cluster=running[0])
    assert not (tmp_path / "runs").exists()


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
            nestedscr.run(write(tmp_path), tmp_path / "runs", cluster=address)
    assert not (tmp_path / "runs").exists()


def test_every_estimator_gives_the_threads_bits_also_when_a_worker_is_killed(running, tmp_path):
    (address, worker), config = running, write(tmp_path)
    overrides = {"estimators": every_estimator(400_000)}
    expected = nestedscr.run(config, tmp_path, overrides=overrides)
    for progress in (None, After(200_000, worker.kill)):
        stored = nestedscr.run(config, tmp_path, overrides=overrides, cluster=address, progress=progress)
        assert compare(expected, stored, exact=True).mismatches == []
    assert worker.wait() != 0
