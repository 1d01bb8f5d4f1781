import threading
from functools import partial

import numpy as np
import pytest

from nestedscr.execution.executor import Threads
from nestedscr.execution.lanes import current_lane, lanes, side_by_side, stop_if_unwanted
from nestedscr.store.checkpoints import Checkpointed
from tests.running import wait_for
from tests.workflows.test_resume import Scale


def test_pieces_run_at_once_and_share_the_width():
    everyone = threading.Barrier(4, timeout=30)

    def inner():
        everyone.wait()
        return current_lane().place, current_lane().width

    with lanes(4):
        outcomes = side_by_side(2 * [partial(side_by_side, [inner, inner])])
    assert outcomes == [[((0, 0), 1), ((0, 1), 1)], [((1, 0), 1), ((1, 1), 1)]]


def test_one_failure_stops_the_pieces_beside_it():
    def fail():
        raise ValueError("the cause")

    with lanes(2), pytest.raises(ValueError, match="the cause"):
        side_by_side([partial(wait_for, stop_if_unwanted, seconds=600), fail])


def test_checkpoints_of_lanes_are_found_again_at_any_width(tmp_path):
    def attempt(width, models):
        executor = Checkpointed(Threads(), tmp_path)
        with lanes(width):
            found = side_by_side([lambda m=m: next(executor.map(m, [Scale(np.ones(1))])) for m in models])
        executor.save()
        return [float(result[0][0]) for result in found]

    assert attempt(3, [2, 3, 4]) == attempt(1, 3 * [None]) == [2, 3, 4]
