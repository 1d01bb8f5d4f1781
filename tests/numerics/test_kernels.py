import sys
import types

import numpy as np
import pytest

from nestedscr.business.python import sources
from nestedscr.numerics import kernels, philox

SOURCE = """
from nestedscr.numerics.kernels import inlined, kernel

OFFSET = 1

@inlined
def twice(x):
    return 2 * x

@kernel
def result(x):
    return twice(x) + OFFSET
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Defines the kernel afresh, as a new process would. Gives its result, and whether it was compiled."""
    monkeypatch.setattr(kernels, "cache_folder", lambda: tmp_path)

    def call(source=SOURCE):
        module, compiled = types.ModuleType("some_kernels"), []
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(source, vars(module))
        with kernels.on_compile(lambda: compiled.append(True)):
            return module.result(10), bool(compiled)

    return call


def test_a_kernel_is_compiled_again_only_when_something_that_it_uses_changes(call):
    assert call() == (21, True)
    assert call("# A comment moves every line.\nUNUSED = 3\n" + SOURCE) == (21, False)
    assert call(SOURCE.replace("2 * x", "3 * x")) == (31, True)
    assert call(SOURCE.replace("OFFSET = 1", "OFFSET = 2")) == (22, True)


@pytest.mark.parametrize("kept", [0, 0.5, 1], ids=["emptied", "truncated", "overwritten"])
def test_a_damaged_file_in_the_cache_is_compiled_again(call, tmp_path, kept):
    call()
    (file,) = tmp_path.iterdir()
    content = file.read_bytes()
    file.write_bytes((content[:999] + b"damage" + content[1005:])[: int(kept * len(content))])
    assert (call(), call()) == ((21, True), (21, False))


def test_a_cache_that_can_no_longer_be_written_costs_only_time(call, tmp_path):
    tmp_path.rmdir()
    assert call() == (21, True)


def test_a_kernel_compiles_and_says_so_where_no_cache_can_be_made(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NESTEDSCR_CACHE", str(tmp_path / "file"))
    monkeypatch.setattr(kernels, "cache_folder", kernels.cache_folder.__wrapped__)
    double, said = kernels.kernel(lambda x: 2 * x), []
    with kernels.on_compile(lambda: said.append("compiling")):
        assert (double(2), double(2.5)) == (4, 5)
    assert said == ["compiling"]


def test_interleaving_changes_no_bit(monkeypatch):
    monkeypatch.setattr(kernels, "cache_folder", lambda: None)
    paths = np.arange(2047, dtype=np.uint32)
    plain, interleaved = np.zeros((2, 8, paths.size), np.float32)
    kernels.kernel(philox.fill_normals.py_func)(plain, paths // 7, paths, 0, 1, 2)
    philox.fill_normals(interleaved, paths // 7, paths, 0, 1, 2)
    assert plain.all()
    assert np.array_equal(plain, interleaved)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_file_of_a_users_own_kernel_is_compiled_again(tmp_path, monkeypatch, suffix):
    text = "import numba\n@numba.njit(cache=True)\ndef double(x):\n    return 2 * x\n"
    monkeypatch.setattr(sources, "cache_folder", lambda: tmp_path)
    (tmp_path / "own.py").write_text(text)

    def double():
        return sources.Sources({"own.py": text}, tmp_path).module("own.py").double(4)

    double()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:30])
    assert double() == 8
