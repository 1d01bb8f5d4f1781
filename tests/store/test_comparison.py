import numpy as np
import pytest

from nestedscr.store.comparison import judge
from nestedscr.store.repeats import Group


def group(*scrs, error=1.0):
    return Group("a", 0, {}, [{"scr": scr, "own_funds": 100.0, "standard_error": error} for scr in scrs])


def failure_rate(rows, shift, trials=4000):
    draws = np.random.default_rng(1).standard_normal((trials, rows, 2))
    draws[:, 0, 1] += shift * 2**0.5
    verdicts = (judge([("a", group(a), group(b)) for a, b in trial]) for trial in draws.tolist())
    return np.mean([any(movement.moved for movement in verdict) for verdict in verdicts])


@pytest.mark.parametrize("rows", [1, 6])
def test_chance_passes_and_a_shift_of_six_errors_fails(rows):
    assert failure_rate(rows, shift=0) < 0.01
    assert failure_rate(rows, shift=6) > 0.99


def test_repeats_are_judged_by_the_error_of_their_mean():
    assert not judge([("a", group(0.0), group(3.0))])[0].moved
    assert judge([("a", group(*[0.0] * 4), group(*[3.0] * 4))])[0].moved


def test_without_an_error_only_rounding_is_allowed():
    assert not judge([("a", group(1.0, error=None), group(1.0 + 1e-12))])[0].moved
    assert judge([("a", group(1.0, error=None), group(1.001))])[0].moved
