import pytest

cluster = pytest.importorskip("nestedscr.execution.cluster")


def batch_sizes(tasks, seconds, threads):
    found = list(cluster.waves(range(tasks), lambda _: seconds, lambda: threads))
    assert [task for wave in found for batch in wave for task in batch] == list(range(tasks))
    return [[len(batch) for batch in wave] for wave in found]


def test_a_larger_cluster_gets_longer_batches():
    assert batch_sizes(6, 0.15, 2) == 3 * [[1, 1]]
    first, *_ = batch_sizes(100_000, 0.15, 1000)
    assert len(first) == 1000 and set(first) <= {39, 40}


def test_a_small_job_is_spread_as_far_as_its_messages_pay():
    assert batch_sizes(10, 0.15, 1000) == [10 * [1]]
    assert batch_sizes(12, 0.001, 2) == [[6, 6]]


def test_tasks_of_unknown_or_great_length_travel_alone():
    assert batch_sizes(5, None, 3) == batch_sizes(5, 60.0, 3) == [[1, 1, 1], [1, 1]]
