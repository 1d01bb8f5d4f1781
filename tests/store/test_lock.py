import errno

import pytest

import nestedscr
from tests.running import After, run_folders, write

fcntl = pytest.importorskip("fcntl")


@pytest.mark.parametrize("answer", [errno.ENOLCK, errno.ENOSYS])
def test_a_run_goes_on_where_the_disk_has_no_locks(tmp_path, monkeypatch, answer):
    def flock(*_):
        raise OSError(answer, "no locks")

    monkeypatch.setattr(fcntl, "flock", flock)
    seen = []
    looking = After(0, lambda: seen.append(nestedscr.load_run(run_folders(tmp_path)[0]).status))
    run = nestedscr.run(write(tmp_path), tmp_path, workers=1, progress=looking)
    assert (seen, run.status) == (["running"], "complete")
