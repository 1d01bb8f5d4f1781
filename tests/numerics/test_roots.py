import math

import pytest

from nestedscr.numerics.roots import root_between


@pytest.mark.parametrize(
    ("function", "root", "most_calls"),
    [
        (lambda x: math.exp(x) - 2, math.log(2), 12),
        (lambda x: 1e-200 * (1 - x**3), 1, 14),
        (lambda x: (x - 0.3) ** 9, 0.3, 50),
        (lambda x: -1 if x < 2.5 else 1, 2.5, 50),
        (lambda x: x + 3, -3, 2),
    ],
    ids=["smooth", "tiny", "flat", "step", "at an end"],
)
def test_the_root_is_found_quickly_or_at_worst_by_bisection(function, root, most_calls):
    calls = []
    found = root_between(lambda x: calls.append(x) or function(x), -3, 4, 1e-12)
    assert found == pytest.approx(root, abs=2e-12) and len(calls) <= most_calls


def test_ends_of_one_sign_are_refused():
    with pytest.raises(ValueError, match="one sign"):
        root_between(math.exp, 0, 1, 1e-6)
