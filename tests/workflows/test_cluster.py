import os
import socket
import threading

import pytest

import nestedscr
from nestedscr.errors import InputError, RunError
from nestedscr.estimators.nested import Nested
from nestedscr.store.comparison import compare
from nestedscr.workflows.progress import Progress
from tests.loopback import scheduler_with
from tests.running import After, every_estimator, interrupt, run_folders, write

cluster = pytest.importorskip("nestedscr.execution.cluster")
pytestmark = pytest.mark.xdist_group("cluster")

OWN_MODULE = """
import os

from nestedscr import Business, Flows

class Fund(Business):
    term: int
    only_process: int = 0

    def start(self, market):
        return {"assets": 100.0}

    def step(self, state, market):
        if self.only_process not in (0, os.getpid()):
            raise ValueError("this is a worker")
        state["assets"] *= market.equity_growth
        paid = 0.1 * state["assets"]
        state["assets"] -= paid
        return Flows(policyholders=paid, shareholders=0.0)
"""


@pytest.fixture(scope="module")
def running():
    with scheduler_with(2) as started:
        yield started


def test_workers_need_no_copy_of_a_users_class(running, tmp_path, monkeypatch):
    config, module = write(tmp_path), write(tmp_path, OWN_MODULE, "own_fund.py")
    monkeypatch.syspath_prepend(tmp_path)
    from own_fund import Fund

    def run(business, **options):
        return nestedscr.run(config, tmp_path, overrides={"business": business}, **options)

    expected = run(Fund(term=3))
    assert not compare(expected, run(Fund(term=3), cluster=running[0]), exact=True).differs
    with pytest.raises(RunError, match="this is a worker"):
        run(Fund(term=3, only_process=os.getpid()), cluster=running[0])
    by_file = {"model": "python", "class": "own_fund.py:Fund", "parameters": {"term": 3}}
    stored = run(by_file, cluster=running[0], progress=Removing(module))
    assert not compare(expected, stored, exact=True).differs


class Removing(Progress):
    def __init__(self, path):
        self.path = path

    def begin(self, *_):
        self.path.unlink()


def test_other_versions_are_refused_before_anything_is_stored(running, tmp_path, monkeypatch):
    ours = cluster.shipping.versions()
    monkeypatch.setattr(cluster.shipping, "versions", lambda: ours | {"numpy": "1.0"})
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


def test_points_and_repeats_run_side_by_side_and_resume_on_threads(running, tmp_path, monkeypatch):
    config, study = write(tmp_path), {"sweep": {"grid": {"business.strike": [90, 110]}}, "repeats": 2}
    expected = nestedscr.run(config, tmp_path / "whole", overrides=study)
    together, estimate = threading.Barrier(2, timeout=60), Nested.estimate

    def in_pairs(*arguments):
        together.wait()
        return estimate(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Nested, "estimate", in_pairs)
        stored = nestedscr.run(config, tmp_path / "whole", overrides=study, cluster=running[0])
    assert compare(expected, stored, exact=True).mismatches == []
    with pytest.raises(KeyboardInterrupt):
        options = {"overrides": study, "cluster": running[0], "progress": After(300_000, interrupt)}
        nestedscr.run(config, tmp_path / "cut", **options)
    resumed = nestedscr.resume(run_folders(tmp_path / "cut")[0])
    assert compare(expected, resumed, exact=True).mismatches == []


def test_every_estimator_gives_the_threads_bits_also_when_a_worker_is_killed(running, tmp_path):
    (address, worker), config = running, write(tmp_path)
    overrides = {"estimators": every_estimator(200_000), "capital": {"rules": 2016, "max_paths": 1024}}
    expected = nestedscr.run(config, tmp_path, overrides=overrides)
    progress = After(sum(expected.results["paths"].to_pylist()) * 0.6, worker.kill)
    stored = nestedscr.run(config, tmp_path, overrides=overrides, cluster=address, progress=progress)
    assert compare(expected, stored, exact=True).mismatches == []
    assert worker.wait(30) != 0
