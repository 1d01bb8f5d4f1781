import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nestedscr.numerics.moments import Moments


@given(st.lists(st.floats(-100, 100), min_size=2, max_size=40), st.data())
def test_merged_pieces_equal_the_whole_even_far_from_zero(values, data):
    values = np.array(values) + 1e9
    cut = data.draw(st.integers(0, values.size))
    pieces = Moments.of_runs(values, np.array([cut, values.size - cut]))
    whole = pieces[:1] + pieces[1:]
    np.testing.assert_allclose(whole.mean, values.mean(), rtol=1e-14)
    np.testing.assert_allclose(whole.variance, values.var(ddof=1) / values.size, rtol=1e-6, atol=1e-6)


def test_one_unit_has_no_variance_and_equal_units_have_none_left():
    moments = Moments.of_runs(np.array([5.0, 0.1, 0.1, 0.1]), np.array([1, 3]))
    np.testing.assert_array_equal(moments.variance, [np.nan, 0])


def test_samples_join_those_at_their_places_and_leave_the_others():
    moments = Moments.of_runs(np.array([1.0, 3.0, 7.0, 9.0, 4.0]), np.array([2, 2, 1]))
    moments.absorb_at(np.array([2, 0]), Moments.of_runs(np.array([6.0, 8.0, 5.0]), np.array([2, 1])))
    np.testing.assert_allclose(
        [moments.units, moments.mean, moments.squares], [[3, 2, 3], [3, 8, 6], [8, 2, 8]]
    )
