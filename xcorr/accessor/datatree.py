"""`.spectral` on a DataTree: each method applied to every node."""

import functools
from collections.abc import Callable
from typing import Any

import xarray as xr

from xcorr.accessor.dataset import DatasetAccessor
from xcorr.accessor.three_point import ThreePointMethods
from xcorr.messages import warnings_about
from xcorr.model.names import CHAIN, INSERTION, PERIOD, REWEIGHTING, SAMPLE, TIME
from xcorr.model.results import is_result

_FOR_ONE_NODE = ("plot",)


def _has_dimension(dataset: xr.Dataset, dim: str) -> bool:
    return any(dim in da.dims for da in dataset.values())


def _with_inherited_labels(node: xr.DataTree) -> xr.Dataset:
    """The node's data. A tree hands down only the coordinates of dimensions by itself."""
    dataset = node.to_dataset()
    for parent in node.parents:
        above = parent.to_dataset()
        # Weights and chains beside correlators are theirs. Alone, they are for the nodes below.
        shared = SAMPLE in dataset.dims and not _has_dimension(above, TIME)
        for name in (PERIOD, CHAIN, REWEIGHTING) if shared else (PERIOD,):
            if name in above.variables and name not in dataset.variables:
                dataset = dataset.assign_coords({name: above.variables[name]})
    return dataset


@xr.register_datatree_accessor("spectral")
class DataTreeAccessor:
    """The methods of a Dataset, applied to each node that holds correlators or a result.

    They return a tree with the same paths, except that ``table()`` gives one text and
    ``to_gvar()`` and ``to_dataframe()`` a dict by path. A ``period`` holds for every node below
    its own, and so do ``reweighting`` and ``chain`` in a node without correlators.

    Examples
    --------
    >>> import xarray as xr
    >>> from xcorr import synthetic
    >>> tree = xr.DataTree.from_dict(
    ...     {f"L{t}": xr.Dataset({"pion": synthetic.exact([0.2], times=t)}) for t in (8, 12)}
    ... )
    >>> masses = tree.spectral.effective_mass()
    >>> masses["L12"].energy.sel(variable="pion", time=5).values.round(8).item()
    0.2
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self._tree = tree

    def __dir__(self) -> list[str]:
        return [
            name for name in dir(DatasetAccessor) if name[0] != "_" and name not in _FOR_ONE_NODE
        ]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name in _FOR_ONE_NODE:
            raise AttributeError(
                f"{name}() is for one node: use tree[path].to_dataset().spectral.{name}()"
            )
        if name not in dir(self):
            raise AttributeError(f".spectral has no method {name!r}")
        method = getattr(DatasetAccessor, name)
        dim = INSERTION if hasattr(ThreePointMethods, name) else TIME

        @functools.wraps(method)
        def on_nodes(*arguments: Any, **options: Any) -> Any:
            answers = self._answers(lambda node: method(node, *arguments, **options), dim)
            return self._joined(answers)

        return on_nodes

    def _answers(self, method: Callable[[DatasetAccessor], Any], dim: str) -> dict[str, Any]:
        """The answer of each node that has a result, or a variable with the dimension `dim`."""
        answers = {}
        for node in self._tree.subtree:
            dataset, path = _with_inherited_labels(node), node.relative_to(self._tree)
            if not (is_result(dataset) or _has_dimension(dataset, dim)):
                continue
            try:
                with warnings_about(node.path):
                    answers[path] = method(DatasetAccessor(dataset))
            except ValueError as error:
                raise ValueError(f"{node.path}: {error}") from error
        if not answers:
            raise ValueError(
                f"no node holds a result, or a variable with a {dim!r} dimension: rename the one "
                "that holds Euclidean time"
            )
        return answers

    def _joined(self, answers: dict[str, Any]) -> Any:
        """The nodes' answers as one: a tree of results, one text, or else a dict by path."""
        first = next(iter(answers.values()))
        if isinstance(first, str):
            return "\n\n".join(f"{path}:\n{text}" for path, text in answers.items())
        if not isinstance(first, xr.Dataset | xr.DataArray):
            return answers
        nodes = {n.relative_to(self._tree): xr.Dataset(attrs=n.attrs) for n in self._tree.subtree}
        for path, answer in answers.items():
            nodes[path] = answer.to_dataset() if isinstance(answer, xr.DataArray) else answer
        try:
            return xr.DataTree.from_dict(nodes, name=self._tree.name)
        except ValueError as error:
            raise ValueError(
                "a node's result has other labels than that of a node above it, which a tree "
                "cannot hold: keep the correlators in nodes that have no children"
            ) from error
