import numpy as np
import pytest

from nestedscr.numerics.arrays import for_kernel


def test_an_array_that_suits_a_kernel_is_not_copied():
    values = np.ones((2, 3))
    assert for_kernel(values) is values


@pytest.mark.parametrize(
    "values",
    [np.arange(6.0)[::2], np.arange(6.0).reshape(2, 3).T, np.arange(3), np.broadcast_to(np.arange(3.0), 3)],
    ids=["strided", "transposed", "integers", "read-only"],
)
def test_any_other_array_is_copied_into_one_that_does(values):
    ready = for_kernel(values)
    assert ready.flags.c_contiguous and ready.flags.writeable and ready.dtype == np.float64
    np.testing.assert_array_equal(ready, values)
