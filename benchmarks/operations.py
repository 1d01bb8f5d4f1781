"""What surrounds the simulation: start-up, checkpoints and Dask."""

import os
import pickle
import subprocess
import tempfile
import time
from pathlib import Path

import nestedscr
from benchmarks.measure import seconds
from nestedscr.estimators.base import Target
from nestedscr.estimators.nested import Nested
from nestedscr.execution.executor import Threads
from nestedscr.simulation.simulation import Simulation
from nestedscr.store.checkpoints import Checkpointed
from tests.cases import BASE
from tests.loopback import two_workers
from tests.running import COMMAND, ROOT
from tests.verify.figures import measured, within

SIZES = {"outer": 320_000, "inner": 300, "time_zero": 1_500_000}


def _config(**sizes):
    estimators = [{"method": "nested", **sizes}]
    return {"market": BASE.market, "business": BASE.business, "estimators": estimators, "report": False}


def bench_start_up():
    def command(*arguments, **environment):
        subprocess.run([*COMMAND, *arguments], env=os.environ | environment, capture_output=True, check=True)

    yield within("seconds for --help", seconds(lambda: command("--help"), 5), high=0.5)
    with tempfile.TemporaryDirectory() as name:
        run = ["run", ROOT / "configs/base.yaml", "--out", name]
        cache = str(Path(name, "cache"))
        yield within(
            "seconds for a first run, with compiling and the report",
            seconds(lambda: command(*run, NESTEDSCR_CACHE=cache)),
            high=30,
        )
        yield measured(
            "seconds for the same run again", seconds(lambda: command(*run, NESTEDSCR_CACHE=cache))
        )


class _Recording:
    """Computes each map once, and keeps its tasks and results."""

    def __init__(self, executor):
        self.executor, self.maps = executor, []

    def map(self, model, tasks):
        tasks = list(tasks)
        self.maps.append((tasks, list(self.executor.map(model, tasks))))
        return iter(self.maps[-1][1])


class _Replaying:
    def __init__(self, maps):
        self.results = (result for _, results in maps for result in results)

    def map(self, model, tasks):
        return (next(self.results) for _ in tasks)


def bench_checkpoints():
    """Timed apart from the simulation, whose own time varies by more than they cost."""
    model, recording = BASE.projection(), _Recording(Threads(2))
    model.warm_up()
    plain = seconds(lambda: Nested(**SIZES).estimate(Simulation(model, 1, recording), Target()))

    def checkpoint(folder):
        executor = Checkpointed(_Replaying(recording.maps), Path(folder, "checkpoints"))
        for tasks, _ in recording.maps:
            list(executor.map(model, tasks))
            executor.save()
        executor.discard()

    with tempfile.TemporaryDirectory() as name:
        cost = seconds(lambda: checkpoint(name), 3)
    yield within("checkpointing every task of the base case: percent of its time", 100 * cost / plain, high=5)


def bench_cluster_speed():
    config = _config(outer=1_000_000, inner=1000, time_zero=2_000_000)
    with tempfile.TemporaryDirectory() as name:
        rows = [nestedscr.run(config, name, workers=2, cluster=where).rows[0] for where in (None, "local")]
    yield measured("a billion paths on 2 threads: seconds", rows[0]["seconds"])
    yield within("on 2 Dask workers: times as long", rows[1]["seconds"] / rows[0]["seconds"], high=1.25)
    yield within("difference in the SCR", rows[1]["scr"] - rows[0]["scr"], 0, 0)


def bench_cluster_traffic():
    """The client and the scheduler each handle every task, so the busier of them bounds the speed-up."""
    from nestedscr.execution.cluster import connect

    model = BASE.projection()
    with (
        tempfile.TemporaryDirectory() as name,
        two_workers(Path(name)) as (address, _),
        connect(address, 2) as cluster,
    ):

        def clocks():
            workers = sum(cluster.client.run(time.process_time).values())
            return workers, cluster.client.run_on_scheduler(time.process_time), time.process_time()

        simulation = Simulation(model, 1, recording := _Recording(cluster))
        plan = Nested(**SIZES).plans(simulation).inner
        scenarios = simulation.scenarios(320_000, "outer")
        simulation.value(scenarios[:10_000], 100, "warming", plan)
        before = clocks()
        simulation.value(scenarios, 400, "inner", plan)
        tasks, results = recording.maps[-1]
        worker, scheduler, client = (
            (now - then) / len(tasks) for now, then in zip(clocks(), before, strict=True)
        )
    traffic = sum(len(pickle.dumps(each)) for each in (*tasks, *results)) / len(tasks)
    yield measured("a task: milliseconds on a worker", 1000 * worker)
    yield measured("a task: milliseconds on the scheduler", 1000 * scheduler)
    yield measured("a task: milliseconds on the client", 1000 * client)
    yield measured("a task: kilobytes out and back", traffic / 1000)
    for cores in (100, 1000):
        speed_up = min(cores, worker / max(scheduler, client))
        yield measured(f"estimate for {cores:,} cores: times as fast as one", speed_up)
        yield measured(f"estimate for {cores:,} cores: MB a second", speed_up * traffic / worker / 1e6)
