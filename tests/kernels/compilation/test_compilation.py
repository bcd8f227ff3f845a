"""Kernels release the GIL, are cached, use vectors, and work where nothing can be written."""

import gc
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import caching

from xcorr import synthetic
from xcorr.kernels.bootstrap import means
from xcorr.kernels.compilation import decorators as compilation
from xcorr.kernels.compilation import internals, notice
from xcorr.kernels.compilation.lanes import conj, of_width, real, where
from xcorr.kernels.lanczos import block, spaced, tridiagonal

KERNELS = [tridiagonal._solve, spaced._solve, block._solve, means.draw]


def test_kernels_release_the_gil_and_cannot_allocate():
    for kernel in KERNELS:
        assert kernel.targetoptions["nogil"]
        assert kernel.targetoptions["_nrt"] is False


@pytest.fixture
def define(tmp_path, monkeypatch):
    """Defines one kernel anew, as each process does."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def define():
        def double(x):
            return 2 * x

        return compilation.kernel(double)

    return define


def test_a_kernel_is_loaded_from_the_cache_the_second_time(define):
    first, second = define(), define()
    assert (first(2), second(3)) == (4, 6)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda content: b""),
        ("nbi", lambda content: content[:40]),
        ("nbc", lambda content: content[:400]),
        ("nbc", lambda content: bytes(len(content))),
        ("nbc", flip_a_bit),
    ],
)
def test_a_damaged_cache_is_rebuilt(define, tmp_path, suffix, damage):
    define()(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    first, second = define(), define()
    assert (first(2), second(3)) == (4, 6)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)


def test_the_code_of_another_signature_is_not_taken(define, tmp_path):
    assert (define()(1), define()(0.25)) == (2, 0.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert define()(0.25) == 0.5


def test_changed_internals_of_numba_leave_its_own_cache(define, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(caching, "CompileResultCacheImpl", None)
        first, second = define(), define()
    assert type(second._cache) is caching.FunctionCache
    assert (first(2), second(3), len(second.stats.cache_hits)) == (4, 6, 1)


def test_kernels_work_without_numbas_undocumented_options(tmp_path):
    script = """
import numba, numpy
known = numba.core.cpu.CPUTargetOptions, numba.core.compiler.Compiler
del numba.core.cpu.CPUTargetOptions, numba.core.compiler.Compiler
from xcorr.kernels.compilation import decorators, lanes
numba.core.cpu.CPUTargetOptions, numba.core.compiler.Compiler = known
assert decorators.INLINED == {"error_model": "numpy"}
square = decorators.routine(lambda x: x * x)
def squares(x):
    lanes.store(x, 0, square(lanes.load(x, 0)))
x = lanes.workspace(1) + numpy.arange(lanes.WIDTH)
decorators.kernel(squares)(x)
assert x[0, 3] == 9
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    assert internals.known_options(forceinline=True, abolished=True) == {"forceinline": True}


@pytest.mark.parametrize("changed", [False, True])
def test_a_routine_gets_no_machine_code_unless_numba_has_changed(define, monkeypatch, changed):
    if changed:
        monkeypatch.setattr(internals, "_library_for_inlining", lambda *_: object())
    halve = compilation.routine(lambda x: x / 2)

    def quarter(x):
        return halve(halve(x))

    assert compilation.kernel(quarter)(2.0) == 0.5
    assert ("available_externally" in halve.inspect_llvm(halve.signatures[0])) != changed


@pytest.mark.filterwarnings("error")
def test_a_wait_for_the_compiler_gets_one_line_and_the_cache_none(define, monkeypatch, capsys):
    monkeypatch.setattr(notice, "_PAUSE_SECONDS", 60.0)
    for lines in (1, 0):
        monkeypatch.setattr(notice, "_last_compiled", -np.inf)
        assert (define()(1), define()(0.25)) == (2, 0.5)
        assert capsys.readouterr().err.count("xcorr: compiling") == lines
    assert gc.isenabled()


def test_a_full_disk_only_loses_the_cache(define, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", refuse)
    assert define()(2) == 4


def test_without_compilation_the_replicas_and_energies_are_the_same(tmp_path):
    options = {"n_max": 4, "replicas": 20, "subreplicas": 5}
    script = f"""
import sys, numpy, xcorr
pion = xcorr.synthetic.pion()
results = [pion.spectral.lanczos(solver=solver, **{options}) for solver in ("dense", "auto")]
means = pion.spectral.bootstrap(3)
numpy.savez(sys.argv[1], *(result.energy_replicas for result in results), means)
"""
    saved, environment = tmp_path / "saved.npz", os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script, saved], env=environment, check=True)
    dense, automatic, means = np.load(saved).values()
    expected = synthetic.pion().spectral.lanczos(**options).energy_replicas
    np.testing.assert_allclose([dense, automatic], [expected, expected], rtol=1e-8)
    np.testing.assert_allclose(means, synthetic.pion().spectral.bootstrap(3), rtol=1e-12)


def test_the_fingerprint_follows_what_a_file_imports_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(compilation, "_ROOT", tmp_path)
    (tmp_path / "top.py").write_text("from xcorr.kernels import (\n    middle,\n)\n")
    (tmp_path / "middle.py").write_text("from xcorr.kernels.bottom import other\n")
    (tmp_path / "bottom.py").write_text("other = 1\n")
    before = compilation.fingerprint(tmp_path / "top.py")
    (tmp_path / "other.py").write_text("unrelated = 1\n")
    assert compilation.fingerprint(tmp_path / "top.py") == before
    (tmp_path / "bottom.py").write_text("other = 2\n")
    assert compilation.fingerprint(tmp_path / "top.py") != before


def test_a_kernel_works_without_any_writable_folder(monkeypatch):
    def refuse(self):
        raise PermissionError("read-only file system")

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)

    def triple(x):
        return 3 * x

    compiled = compilation.kernel(triple)
    assert compiled(2) == 6
    assert compiled.stats.cache_path is None


@pytest.mark.parametrize("width", [8, 16])
def test_lanes_are_vectors_that_compute_what_numpy_does(width):
    workspace, _, _, load, store = of_width(width)

    @numba.njit
    def combine(z):
        a, b = load(z, 0), load(z, 1)
        store(z, 2, where(real(a) > 0.0, a * conj(b), 2.0 * a - b))

    z = workspace(3, dtype=complex)
    z[:] = np.random.default_rng(0).normal(size=(3, width, 2)) @ [1, 1j]
    expected = np.where(z[0].real > 0, z[0] * z[1].conj(), 2 * z[0] - z[1])
    combine(z)
    np.testing.assert_allclose(z[2], expected)
    assert f"<{2 * width} x double>" in "".join(combine.inspect_llvm().values())
