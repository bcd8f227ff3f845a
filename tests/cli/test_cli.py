import inspect
import os
import re
import shlex
import signal
import socket
import stat
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr

import xcorr
from xcorr import atomic
from xcorr.accessor.dataarray import DataArrayAccessor
from xcorr.cli import cluster, flags, inputs, main

QUICK = "--period 48 --n-max 6 --replicas 30 --subreplicas 10"
QUICK_OPTIONS = {"n_max": 6, "replicas": 30, "subreplicas": 10}
PNG = b"\x89PNG"
OLDER = b"an older output"
posix = pytest.mark.skipif(os.name != "posix", reason="needs links, signals and terminals")


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys):
    return lambda line: Run(main(shlex.split(line)), *capsys.readouterr())


@pytest.fixture(autouse=True)
def mock_pion(tmp_path, monkeypatch):
    """The correlator in pion.txt, in an otherwise empty working folder."""
    monkeypatch.chdir(tmp_path)
    values = xcorr.synthetic.pion().values
    np.savetxt("pion.txt", values)
    return xcorr.correlator(values, period=48)


@pytest.fixture
def no_analysis(monkeypatch):
    monkeypatch.setattr(inputs, "read", lambda *_, **__: pytest.fail("refused too late"))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(done, words, status=1):
    assert done.status == status
    assert re.fullmatch(r"xcorr: error: [^\n]+\n", done.err)
    assert words in done.err
    assert "unexpected" not in done.err


def hide(monkeypatch, package):
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)


def start(line, before="", **streams):
    script = f"{before}\nimport sys, xcorr.cli\nsys.exit(xcorr.cli.main())"
    return subprocess.Popen([sys.executable, "-c", script, *shlex.split(line)], **streams)


def test_demo_finds_the_exact_energy(run):
    done = run("demo --directory new/folder")
    answer = xr.load_dataset("new/folder/xcorr-demo.nc")
    assert (done.status, done.err) == (0, "")
    assert abs(answer.energy - 0.6) < 2 * answer.error < 0.02
    assert f"energy  {answer.text.item()}\nexact   0.6," in done.out
    assert Path("new/folder/xcorr-demo.png").read_bytes().startswith(PNG)


def test_demo_without_matplotlib_says_how_to_get_the_plot(run, monkeypatch):
    hide(monkeypatch, "matplotlib")
    done = run("demo")
    assert done.status == 0
    assert "xcorr[plot]" in done.out
    assert sorted(os.listdir()) == ["pion.txt", "xcorr-demo.nc"]


def test_real_data_becomes_an_energy_a_plot_and_a_file(run, data_dir):
    source = shlex.quote(str(data_dir / "etas.data"))
    done = run(f"lanczos {source} --period 64 -o etas.nc --plot etas.png")
    assert (done.status, done.err) == (0, "")
    printed = float(done.out.splitlines()[-1].partition("(")[0])
    assert printed == pytest.approx(0.41618, abs=0.00024)  # corrfitter's, within two errors
    assert xr.load_dataset("etas.nc").sizes["n"] == 32
    assert Path("etas.png").read_bytes().startswith(PNG)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("spectrum --replicas 40 --subreplicas 10", {"replicas": 40, "subreplicas": 10}),
        (
            "fit --terms 2 --start 4 --stop 20 --sign 1",
            {"terms": 2, "start": 4, "stop": 20, "sign": 1},
        ),
        (
            "fit --terms ordinary=3,constant=0 --priors energy=0.15:0.05,gap=0.5:0.2,gap=0.6:0.3",
            {
                "terms": {"ordinary": 3, "constant": 0},
                "priors": {"energy": (0.15, 0.05), "gap": [(0.5, 0.2), (0.6, 0.3)]},
            },
        ),
    ],
)
def test_a_fit_prints_and_saves_what_the_library_gives(run, mock_pion, words, options):
    done = run(f"{words} pion.txt --period 48 -o out.nc")
    expected = getattr(mock_pion.spectral, words.split()[0])(**options)
    assert (done.status, done.err) == (0, "")
    assert expected.text.item() in done.out
    xr.testing.assert_allclose(xr.load_dataset("out.nc"), expected)
    assert expected.text.item() in run("info out.nc").out


@pytest.mark.parametrize("command", flags.commands())
def test_every_parameter_of_the_library_is_a_flag(command):
    method = getattr(DataArrayAccessor, command.replace("-", "_"))
    data = ("initial", "final") if command == "matrix-element" else ()
    assert {"self", "progress", *data, *flags.of_method(flags.commands()[command])} == {
        *inspect.signature(method).parameters
    }
    assert {"path", *flags.READING} == set(inspect.signature(xcorr.read).parameters)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("lanczos", {}),
        ("lanczos --state 0,1 --pivot 0.14,0.7", {"state": [0, 1], "pivot": [0.14, 0.7]}),
        ("lanczos --t0 1..2,5 --block auto", {"t0": [1, 2, 5], "block": "auto"}),
        ("lanczos --filter zcw --threshold 1e-3", {"filter": "zcw", "threshold": 1e-3}),
        ("lanczos --no-bias-correction --seed 3", {"bias_correction": False, "seed": 3}),
        ("lanczos --chunks sample=100 --t0 1", {"t0": 1}),
        ("pgevm --dt 2 --delta 2 --variant c", {"dt": 2, "delta": 2, "variant": "c"}),
    ],
)
def test_flags_give_what_the_library_gives(run, mock_pion, words, options):
    done = run(f"{words} pion.txt {QUICK} -o result.nc")
    expected = getattr(mock_pion.spectral, words.split()[0])(**QUICK_OPTIONS, **options)
    assert done.status == 0
    xr.testing.assert_allclose(xr.load_dataset("result.nc"), expected, rtol=1e-9)
    assert done.out.startswith(f"{expected.spectral.table()}\n\nestimate:\n")


def test_symmetrized_effective_mass(run, mock_pion):
    run("effective-mass pion.txt --period 48 --symmetrize cosh --kind log -o mass.nc")
    mean = mock_pion.values.mean(axis=0)
    expected = np.log((mean[5] + mean[43]) / (mean[6] + mean[42]))
    assert xr.load_dataset("mass.nc").energy_raw.sel(time=5) == pytest.approx(expected)


def test_folded_data_is_unfolded_for_lanczos(run, mock_pion):
    np.savetxt("folded.txt", mock_pion.spectral.symmetrize(fold=True))
    run("lanczos folded.txt --period 48 --symmetrize cosh --subreplicas 4 -o result.nc")
    expected = mock_pion.spectral.symmetrize().spectral.lanczos(subreplicas=4)
    np.testing.assert_allclose(xr.load_dataset("result.nc").energy, expected.energy)


def test_an_uncorrelated_fit_is_the_weighted_mean(run):
    done = run("effective-mass pion.txt --period 48 --fit 10 18 --no-correlated -o mass.nc")
    plateau = xr.load_dataset("mass.nc").sel(time=slice(10, 18))
    printed = float(done.out.splitlines()[-1].partition("(")[0])
    assert printed == pytest.approx(np.average(plateau.energy, weights=plateau.error**-2), abs=1e-4)


def test_a_scan_is_fitted_at_the_last_n_that_its_range_reaches(run):
    np.savetxt("short.txt", np.loadtxt("pion.txt")[:, :12])
    done = run("pgevm short.txt --t0 0..8 --fit 2 5 --subreplicas 20 --plot scan.svg")
    assert done.status == 0
    assert "t0 = 2..5 at n = 3:" in done.out  # the times 5 to 11 allow three steps


def test_a_failed_fit_keeps_the_result(run):
    done = run("effective-mass pion.txt --period 48 --fit 10 99 -o mass.nc")
    assert_refused(done, "the range 10 to 99")
    assert xr.load_dataset("mass.nc").sizes["time"] == 47


def test_info(run, mock_pion):
    np.savez("many.npz", pion=mock_pion.values, cube=np.ones((3, 4, 5)))
    done = run("info many.npz --first-time 1")
    assert done.status == 0
    assert re.search(r"pion\n +sample +300\n +time +48 \(1 to 48\)", done.out)
    assert re.search(r"cube\n +not read: .*--dims", done.out)
    mock_pion.to_netcdf("pion.nc")
    assert re.search(r"netCDF.*period +48\n", run("info pion.nc").out, re.DOTALL)


def test_info_repeats_what_the_analysis_printed(run):
    printed = run(f"lanczos pion.txt {QUICK} --seed 7 -o result.nc").out
    shown = run("info result.nc").out
    assert shown.endswith(printed)
    assert re.search(r"seed +7\n", shown)


def test_warnings_are_plain_lines(run):
    np.savetxt("few.txt", np.loadtxt("pion.txt")[:8])
    done = run(f"lanczos few.txt {QUICK}")
    assert done.status == 0
    assert "fewer than ten blocks" in done.err
    assert all(line.startswith("xcorr: warning: ") for line in done.err.splitlines())


@pytest.mark.parametrize(
    ("line", "words", "status"),
    [
        ("lanczos", "required: FILE", 2),
        ("lanczo pion.txt", "invalid choice", 2),
        ("lanczos pion.txt --per 48", "--per", 2),
        ("lanczos pion.txt --dt 2", "xcorr lanczos --help", 2),
        ("lanczos --state pion.txt", "--state", 2),
        ("lanczos pion.txt --t0 4..2", "--t0", 2),
        ("lanczos pion.txt --t0 0..99999999999999999999", "--t0", 2),
        ("lanczos pion.txt --chunks sample=0", "--chunks", 2),
        ("lanczos pion.txt -o ''", "empty", 2),
        ("effective-mass pion.txt --svd-cut 0.1", "add --fit", 2),
        ("effective-mass pion.txt --fit 9 3", "START is after STOP", 2),
        ("lanczos missing.txt", "missing.txt: no such file", 1),
        ("lanczos seed=3.txt", "seed=3.txt: no such file", 1),
        ("lanczos pion.txt --period 24", "correct --period", 1),
        ("lanczos pion.txt --n-max 99", "use --n-max 24 or less", 1),
        ("lanczos pion.txt --threshold 0.1", "--filter zcw", 1),
        ("lanczos pion.txt --replicas 100000000000", "out of memory", 1),
        ("info pion.txt --variable Ds", "choose with --variable", 1),
        ("demo --directory pion.txt", "pion.txt", 1),
    ],
)
def test_bad_input_gives_one_line(run, line, words, status):
    done = run(line)
    assert_refused(done, words, status)
    assert done.out == ""


def test_a_path_that_looks_like_an_option_is_not_respelled(run):
    Path("seed=3.txt").write_text("")
    assert_refused(run("lanczos seed=3.txt"), "seed=3.txt")


@pytest.mark.parametrize(
    ("package", "flag", "extra"),
    [("matplotlib", "--plot a.png", "plot"), ("distributed", "--scheduler x", "distributed")],
)
def test_a_missing_extra_is_named_first(run, monkeypatch, no_analysis, package, flag, extra):
    hide(monkeypatch, package)
    assert_refused(run(f"lanczos pion.txt {flag}"), f"xcorr[{extra}]")


@posix
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pion.txt -o folder/../pion.txt", "is the input"),
        ("pion.txt -o soft.nc", "is the input"),
        ("soft.nc -o pion.txt", "is the input"),
        ("pion.txt --plot hard.png", "is the input"),
        ("'*.txt' -o other.txt", "is the input"),
        ("-o other.txt pion.txt", "holds data"),
        ("pion.txt -o new.png --plot ./new.png", "the same file"),
        ("pion.txt -o dangling.nc --plot new.png", "the same file"),
        ("pion.txt -o missing/result.nc", "folder does not exist"),
        ("pion.txt -o folder", "names a folder"),
        ("pion.txt -o new/", "names a folder"),
        ("pion.txt -o fifo", "not a regular file"),
        ("pion.txt --plot plot.doc", ".png"),
    ],
)
def test_outputs_are_refused_before_the_analysis(run, no_analysis, line, words):
    np.savetxt("other.txt", np.loadtxt("pion.txt")[:20])
    os.mkdir("folder")
    os.mkfifo("fifo")
    os.symlink("pion.txt", "soft.nc")
    os.symlink("new.png", "dangling.nc")
    os.link("pion.txt", "hard.png")
    before = contents()
    assert_refused(run(f"lanczos {line}"), words)
    assert contents() == before


def test_a_read_only_output_is_refused(run, no_analysis):
    Path("result.nc").write_bytes(OLDER)
    Path("result.nc").chmod(0o444)
    if os.access("result.nc", os.W_OK):
        pytest.skip("this user may write any file")
    assert_refused(run("lanczos pion.txt -o result.nc"), "read-only")


@posix
def test_replacing_treats_permissions_and_links_as_open_does():
    Path("plain").write_text("")
    Path("older").write_bytes(OLDER)
    Path("older").chmod(0o640)
    os.symlink("older", "link")
    for name in ("new", "link"):
        with atomic.replacing(name) as draft:
            draft.write_text("new")
    assert os.stat("new").st_mode == os.stat("plain").st_mode
    assert stat.S_IMODE(os.stat("older").st_mode) == 0o640
    assert Path("link").is_symlink()
    assert Path("older").read_text() == "new"


@pytest.mark.parametrize(
    ("error", "words"),
    [(RuntimeError("NetCDF: HDF error"), "cannot write result.nc"), (MemoryError(), "memory")],
)
def test_a_failed_write_leaves_the_older_file(run, monkeypatch, error, words):
    def fail(_, path, **__):
        path.write_text("half")
        raise error

    Path("result.nc").write_bytes(OLDER)
    before = contents()
    monkeypatch.setattr(xr.Dataset, "to_netcdf", fail)
    assert_refused(run("effective-mass pion.txt --period 48 -o result.nc"), words)
    assert contents() == before


@posix
def test_sigterm_in_mid_write_leaves_the_older_file():
    Path("result.nc").write_bytes(OLDER)
    before = contents()
    terminate = "import os, signal; os.fsync = lambda _: signal.raise_signal(signal.SIGTERM)"
    with start(
        "effective-mass pion.txt --period 48 -o result.nc", terminate, stderr=subprocess.PIPE
    ) as child:
        assert child.communicate(timeout=120)[1] == b""
    assert child.returncode == -signal.SIGTERM
    assert contents() == before


@posix
def test_a_terminal_shows_progress_and_ctrl_c_ends_it():
    before = contents()
    screen, terminal = os.openpty()
    # A test run in the background would pass on an ignored SIGINT.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    line = "lanczos pion.txt --replicas 5000 --subreplicas 5000 -o result.nc"
    with start(line, listen, stderr=terminal) as child, open(screen, "rb", 0) as display:
        os.close(terminal)
        try:
            shown = b""
            while b"Completed" not in shown:
                shown += display.read(100)
            child.send_signal(signal.SIGINT)
            assert child.wait(timeout=60) == -signal.SIGINT
        finally:
            child.kill()
    assert contents() == before


@posix
def test_closed_pipes_lose_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    line = "effective-mass pion.txt --progress -o mass.nc --plot mass.png"
    with start(line, stdout=writer, stderr=writer) as child:
        os.close(writer)
        assert child.wait(timeout=120) == 0  # a complaint at Python's exit would make it 120
    assert sorted(os.listdir()) == ["mass.nc", "mass.png", "pion.txt"]


def test_help_does_not_load_numba():
    command = [sys.executable, "-X", "importtime", "-m", "xcorr", "lanczos", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--period" in done.stdout
    assert "xcorr.cli" in imported
    assert not imported & {"numba", "matplotlib", "distributed"}


def test_version(run):
    assert run("--version") == (0, f"xcorr {xcorr.__version__}\n", "")


def test_a_cluster_does_the_work_and_gives_the_same_result(run, mock_pion):
    distributed = pytest.importorskip("distributed")
    expected = mock_pion.spectral.lanczos(**QUICK_OPTIONS)
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **loopback) as local:
        done = run(f"lanczos pion.txt {QUICK} --scheduler {local.scheduler_address} -o result.nc")
        assert local.scheduler.n_tasks > 0
    assert done.status == 0
    xr.testing.assert_allclose(xr.load_dataset("result.nc"), expected, rtol=1e-10)


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer(run, monkeypatch, no_analysis, listening):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if listening:
            mute.listen()
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        done = run(f"lanczos pion.txt --scheduler {address}")
    assert_refused(done, f"no dask scheduler answers at {address}")
