"""Timers and memory gauges that the benchmarks share."""

import os
import statistics
import subprocess
import time

from nestedscr.estimators.base import Target
from nestedscr.execution.executor import Threads, perform
from nestedscr.simulation.simulation import Simulation


def seconds(function, repeats=1):
    """The least wall-clock time of some calls: other work on the machine only ever adds to it."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(*timers, rounds=3):
    """The median seconds that each timer returns. They take turns, so that a busy spell slows them all.

    The least would favour the shorter task, which can fit into a quiet moment.
    """
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def estimator_seconds(estimator, model, workers=1, repeats=1):
    """With the kernels loaded, as a result's `seconds` is."""
    model.warm_up()
    return seconds(lambda: estimator.estimate(Simulation(model, 1, Threads(workers)), Target()), repeats)


def peak_megabytes(*command):
    """The peak resident memory of a command that succeeds."""
    process = subprocess.Popen(
        [str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{command} exited with {process.returncode}")
    return usage.ru_maxrss / 1024


class _PathTimer:
    """An executor that adds up the time of the tasks that project inner paths."""

    seconds = 0.0

    def map(self, model, tasks):
        for task in tasks:
            start = time.process_time()
            result = perform(task, model)
            self.seconds += (time.process_time() - start) * (task.paths > 0)
            yield result


def share_in_kernels(estimator, model):
    """Of a run's CPU time. Run a small one first, so that loading the kernels does not count."""
    timer, start = _PathTimer(), time.process_time()
    estimator.estimate(Simulation(model, 1, timer), Target())
    return timer.seconds / (time.process_time() - start)
