import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import qmc

from nestedscr.numerics import sobol
from nestedscr.numerics.sobol import MAX_DIMENSIONS, MAX_POINTS, sobol_normals


def points(count, dimensions, scramblings=1, first=0):
    numbers = np.arange(scramblings)
    runs = np.zeros(scramblings, np.uint32), numbers, 0 * numbers + first, 0 * numbers + count
    return sobol_normals((1, 2), *runs, dimensions).astype(float).reshape(dimensions, scramblings, count)


def test_the_unscrambled_points_are_scipys():
    theirs = (qmc.Sobol(MAX_DIMENSIONS, scramble=False).random(MAX_POINTS).T * 2**16).astype(np.uint16)
    reversal = np.array([int(f"{word:016b}"[::-1], 2) for word in range(2**16)])
    assert np.array_equal(sobol._reversed_points(), reversal[theirs])


def test_scrambling_keeps_one_point_in_each_cell():
    uniform = ndtr(points(256, 64)[:, 0])
    assert (np.sort((uniform * 256).astype(int)) == np.arange(256)).all()
    assert len({*zip(*(uniform[:2] * 16).astype(int), strict=True)}) == 256


def test_each_point_is_normal_and_its_dimensions_independent_over_scramblings():
    sample = points(3, 4, scramblings=100_000)
    error = 4 / np.sqrt(100_000)
    for point in sample.transpose(2, 0, 1):
        assert np.abs(point.mean(axis=1)).max() < error
        assert np.abs(np.cov(point) - np.eye(4)).max() < error * np.sqrt(2)


def test_the_error_of_a_smooth_integral_falls_at_the_rate_of_nested_scrambling():
    errors = [ndtr(points(count, 2, 200)).prod(axis=0).mean(axis=1).std() for count in (64, 4096)]
    assert np.log(errors[0] / errors[1]) / np.log(64) > 1.3


def test_drawing_in_pieces_equals_drawing_at_once():
    np.testing.assert_array_equal(points(37, 5, first=63), points(100, 5)[..., 63:])


def test_a_scrambling_has_a_limit():
    with pytest.raises(ValueError, match="at most"):
        points(2, 1, first=MAX_POINTS - 1)
