"""The package's folders are small, and its imports point down, without any circle."""

import ast
import collections
import graphlib
from pathlib import Path

import pytest

import xcorr

ROOT = Path(xcorr.__file__).parent
MOST_FILES = 16

# From the top down. A part imports only from later rows, and from its own row without a circle.
LAYERS = [
    "__main__",
    "cli",
    "__init__",
    "accessor",
    "plot io synthetic",
    "methods",
    "statistics execution",
    "fitting variational diagnostics",
    "resampling",
    "model",
    "messages extras version atomic",
    "kernels",
]
ON_PLAIN_ARRAYS = ["kernels", "fitting", "variational"]

MODULES = {path.relative_to(ROOT).with_suffix("").parts: path for path in ROOT.rglob("*.py")}


def imported_names(path):
    """Late imports and those for type checking count too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ((*node.module.split("."), alias.name) for alias in node.names)


def module_of(name):
    candidates = [name, (*name, "__init__"), name[:-1], (*name[:-1], "__init__")]
    return next(candidate for candidate in candidates if candidate in MODULES)


NAMES = {module: set(imported_names(path)) for module, path in MODULES.items()}
IMPORTS = {
    (module, module_of(name[1:]))
    for module, names in NAMES.items()
    for name in names
    if name[0] == "xcorr"
}


@pytest.mark.parametrize("root", [ROOT, Path(__file__).parent], ids=["source", "tests"])
def test_no_folder_has_more_than_sixteen_files(root):
    counts = collections.Counter(path.parent for path in root.rglob("*.py"))
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}


def test_every_folder_says_what_belongs_there():
    for folder in {path.parent for path in MODULES.values()}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8")))


def test_there_is_no_circle_between_modules_or_folders():
    """Each import is an arrow between the two entries of the folder in which their paths part."""
    arrows = collections.defaultdict(set)
    for pair in IMPORTS:
        depth = 1 + sum(pair[0][:n] == pair[1][:n] for n in range(1, len(pair[0]) + 1))
        importer, imported = ("/".join(module[:depth]) for module in pair)
        arrows[importer].add(imported)
    try:
        graphlib.TopologicalSorter(arrows).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def test_imports_point_down():
    depth = {name: row for row, names in enumerate(LAYERS) for name in names.split()}
    assert {module[0] for module in MODULES} == set(depth)
    assert {pair for pair in IMPORTS if depth[pair[0][0]] > depth[pair[1][0]]} == set()


def test_numerics_know_neither_xarray_nor_dask():
    numerics = {module: names for module, names in NAMES.items() if module[0] in ON_PLAIN_ARRAYS}
    used = {(module, name[0]) for module, names in numerics.items() for name in names}
    assert {pair for pair in used if pair[1] in ("xarray", "dask")} == set()
