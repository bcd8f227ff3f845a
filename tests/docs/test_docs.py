"""The manual's examples run, its links lead somewhere, and its verdicts are the code's."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import h5py
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pyerrors
import pytest

from xcorr import cli, synthetic

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
REAL_FILES = ["etas-Ds.h5", "real/wilson-loops.nc", "real/hubbard.nc"]


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """Each block's language and code. Blank lines make a traceback point into the page."""
    text = text_of(page)
    blocks = re.finditer(r"^```(python|console)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    return [(block[1], "\n" * text.count("\n", 0, block.start(2)) + block[2]) for block in blocks]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def meson(energy, seed):
    """It shares most of its noise with the other mesons."""
    shared = synthetic.ensemble(synthetic.exact([0.0], times=48), 0.05)
    mean = synthetic.exact([energy, energy + 0.6], times=48, period=48)
    return synthetic.ensemble(mean, 0.02, seed=seed) * shared.values


def write_configurations(folder, pion):
    for name in ("configs", "hadrons"):
        (folder / name).mkdir()
    for index in range(30):
        np.savetxt(folder / f"configs/pion.{4 * index}.dat", np.c_[np.arange(48), pion[index]])
        for hit, stem in enumerate(["pp_dt_0", "pp_dt_24"]):
            with h5py.File(folder / f"hadrons/{stem}.{index}.h5", "w") as file:
                file[f"{stem}/correlator"] = pion[2 * index + hit]


@pytest.fixture(scope="module")
def mock_files(tmp_path_factory):
    """A folder with the files that stand for the reader's own."""
    folder, pion = tmp_path_factory.mktemp("manual"), synthetic.pion()
    np.savetxt(folder / "pion.txt", pion)
    np.savetxt(folder / "bins.dat", pion.values.ravel())
    np.savetxt(folder / "means.txt", pion.spectral.jackknife(5))
    write_configurations(folder, pion.values)
    corr = pyerrors.Corr([pyerrors.Obs([column], ["B1"]) for column in pion.values.T])
    pyerrors.input.json.dump_to_json(corr, str(folder / "pion"))

    np.savez(folder / "mesons.npz", pion=meson(0.2, 1), kaon=meson(0.3, 2))
    moving = [meson(np.sqrt(0.2**2 + n2 * (2 * np.pi / 24) ** 2), n2 + 1) for n2 in range(4)]
    np.savez(folder / "momenta.npz", **{f"pi_p{n2}": da for n2, da in enumerate(moving)})
    for n2, da in enumerate(moving[:2]):
        da.expand_dims(momentum=[n2]).rename("pion").to_netcdf(folder / f"pion-p{n2}.nc")

    mean = synthetic.exact([0.3, 0.7, 1.3], overlaps=[[1, 0.8, 0.6], [1, -0.4, 0.2]], times=16)
    matrix = synthetic.ensemble(mean, 0.02).values
    elements = {"pi_ll": matrix[..., 0, 0], "pi_ls": matrix[..., 0, 1], "pi_ss": matrix[..., 1, 1]}
    np.savez(folder / "smeared.npz", **elements)
    synthetic.transition(samples=100).to_netcdf(folder / "nucleon.nc")
    return folder


@pytest.mark.filterwarnings("ignore::xcorr.AnalysisWarning", "error::RuntimeWarning:xcorr")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_examples_run(page, mock_files, tmp_path, monkeypatch, request):
    matplotlib.use("Agg")
    shutil.copytree(mock_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in examples(page):
        for path in REAL_FILES:
            if Path(path).name in code:
                shutil.copyfile(request.getfixturevalue("data_dir") / path, Path(path).name)
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        else:
            for line in code.strip().splitlines():
                assert cli.main(shlex.split(line.removeprefix("$ xcorr "))) == 0, line
        plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", text_of(page)):
        destination = page.parent / target if target else page
        assert destination.exists()
        assert not anchor or anchor in anchors(destination)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_modules_and_scripts_that_a_page_names_exist(page):
    folders = [ROOT, ROOT / "xcorr", ROOT / "examples" / "benchmarks"]
    for path in re.findall(r"(?<![\w/])([a-z][\w/]*\.py|[a-z][\w/]*/(?=`))", text_of(page)):
        assert path == "constants.py" or any((own / path).exists() for own in folders), path


def test_the_front_page_lists_every_page_once():
    listed = re.findall(r"^\| \[[^]]*\]\((docs/[^)#]*)\)", text_of(PAGES[0]), re.MULTILINE)
    assert sorted(listed) == sorted(map(name_of, PAGES[1:]))


def test_the_table_of_verdicts_is_that_of_the_declarations():
    expected = runpy.run_path(str(DOCS / "verdicts.py"))["page"]()
    assert text_of(DOCS / "verdicts.md") == expected, "run python docs/verdicts.py"
