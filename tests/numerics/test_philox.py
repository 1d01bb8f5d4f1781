import numpy as np
import pytest
from scipy import stats

from nestedscr.numerics.philox import normals, philox, stream_key

SCENARIOS, PATHS, DRAWS = 500, 500, 16


@pytest.fixture(scope="module")
def sample():
    """Indexed by draw (years follow each other on this axis), scenario and path."""
    scenarios, paths = np.indices((SCENARIOS, PATHS), dtype=np.uint32).reshape(2, -1)
    return (
        normals(stream_key(0, "test"), scenarios, paths, DRAWS).astype(float).reshape(DRAWS, SCENARIOS, PATHS)
    )


@pytest.mark.parametrize(
    ("word", "expected"),
    [(0, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"), (0xFFFFFFFF, "408f276d 41c83b0e a20bc7c6 6d5451fd")],
)
def test_known_answers(word, expected):
    assert " ".join(f"{value:08x}" for value in philox(*[word] * 6)) == expected


@pytest.mark.parametrize(
    ("power", "mean", "variance"), [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96), (6, 15, 10170)]
)
def test_moments(sample, power, mean, variance):
    assert abs(np.mean(sample**power) - mean) < 4 * np.sqrt(variance / sample.size)


@pytest.mark.parametrize("threshold", [1, 2, 2.576, 3.5, 4.2])
def test_both_tails(sample, threshold):
    expected = sample.size * stats.norm.sf(threshold)
    for count in ((sample > threshold).sum(), (sample < -threshold).sum()):
        assert abs(count - expected) < 4 * np.sqrt(expected)


def test_the_whole_distribution(sample):
    counts, _ = np.histogram(stats.norm.cdf(sample), bins=1000, range=(0, 1))
    assert stats.chisquare(counts).pvalue > 1e-4


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("lag", [1, 2, 3, 4])
def test_neighbours_are_independent_in_sign_and_size(sample, axis, lag):
    for values in (sample, (sample**2 - 1) / np.sqrt(2)):
        moved = np.moveaxis(values, axis, 0)
        products = moved[lag:] * moved[:-lag]
        assert abs(products.mean()) < 4 / np.sqrt(products.size)


def test_a_path_can_be_replayed_on_its_own(sample):
    alone = normals(stream_key(0, "test"), np.array([7], np.uint32), np.array([123], np.uint32), 9)
    np.testing.assert_array_equal(alone[:, 0], sample[:9, 7, 123])


def test_every_bit_of_the_seed_and_the_stream_change_the_key():
    keys = [stream_key(seed, "a") for seed in (0, *(2**bit for bit in range(64)))] + [stream_key(0, "b")]
    assert len(set(keys)) == 66
