import numpy as np

from nestedscr.numerics import kernels, philox


def test_a_change_in_an_inlined_function_moves_the_cache(tmp_path):
    (tmp_path / "maths.py").write_text("@inlined\ndef f(): return 1")
    before = kernels.source_digest(tmp_path)
    (tmp_path / "plain.py").write_text("x = 1")
    assert kernels.source_digest(tmp_path) == before
    (tmp_path / "maths.py").write_text("@inlined\ndef f(): return 2")
    assert kernels.source_digest(tmp_path) != before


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
