"""What dask runs: a function of one correlator, for each correlator of a chunk."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xcorr.execution.forecast import Stopwatch
from xcorr.kernels.threads import one_blas_thread
from xcorr.messages import Spelling, spelled_by
from xcorr.model.outputs import Output
from xcorr.resampling.element import InvalidDataError, check_blocks, check_weights
from xcorr.resampling.inputs import Layout


def _without_list_nesting(chunk: Any) -> np.ndarray:
    while isinstance(chunk, list):  # dask wraps the axes that it contracts
        (chunk,) = chunk
    return np.asarray(chunk)


@dataclass(frozen=True, kw_only=True)
class ChunkTask:
    """Called with its slices, the chunks of the inputs in `names`, and those of further arguments.

    The first `rank` axes of each count the correlators; the inputs in `shared` have none. Of an
    input that is given whole, the task takes its slices.
    `along` is the dimension of the replicas, if they are shared out between tasks. With no
    `outputs`, the function's answers are kept as objects.
    """

    function: Callable[..., Any]
    layout: Layout
    shared: dict[str, Any]
    names: tuple[str, ...]
    rank: int
    outputs: Sequence[Output] | None
    sizes: Mapping[str, int]
    along: tuple[str, ...]
    tolerant: bool
    fewest_blocks: int
    spelling: Spelling
    stopwatch: Stopwatch

    def __call__(self, slices: Any, *chunks: Any) -> np.ndarray | dict[str, np.ndarray]:
        arrays = [_without_list_nesting(chunk) for chunk in chunks]
        inputs, arguments = dict(zip(self.names, arrays, strict=False)), arrays[len(self.names) :]
        numbers = inputs.pop("numbers", None)
        shape = inputs["values"].shape[: self.rank]

        def part(array: np.ndarray, index: tuple[int, ...]) -> Any:
            if slices is not None:
                sizes = zip(slices, array.shape, shape, strict=False)
                array = array[
                    tuple(own if has > wants else slice(None) for own, has, wants in sizes)
                ]
            return np.broadcast_to(array, shape + array.shape[self.rank :])[index]

        with spelled_by(self.spelling), one_blas_thread(), self.stopwatch.timing():
            answers = [
                self._answer(
                    self.shared | {name: part(array, index) for name, array in inputs.items()},
                    [part(array, index) for array in arguments],
                    numbers,
                )
                for index in np.ndindex(shape)
            ]
        if self.outputs is None:
            return np.fromiter(answers, object, len(answers)).reshape(shape)
        leading = shape if numbers is None else (*shape, len(numbers))
        bundle = {out.name: out.blank(leading + out.shape(self.sizes)) for out in self.outputs}
        for index, answer in zip(np.ndindex(shape), answers, strict=True):
            for name, values in bundle.items() if answer is not None else ():
                values[index] = answer[name]
        return bundle

    def _answer(
        self, inputs: dict[str, Any], arguments: list[Any], numbers: np.ndarray | None
    ) -> Any:
        """The function's answer for one correlator, or None if its data is invalid."""
        if any(argument is None for argument in arguments):  # an earlier task found invalid data
            return None
        try:
            if numbers is not None:
                element = self.layout.element(**inputs, first=int(numbers[0]))
                return self.function(element, *arguments, numbers=numbers)
            element = self.layout.element(**inputs)
            if self.layout.draws_blocks and (samples := element.ensemble.samples()):
                check_blocks(len(samples.values), samples.count, samples.block, self.fewest_blocks)
                check_weights(samples)
            return self.function(element, *arguments)
        except InvalidDataError as error:
            if not self.tolerant:
                raise InvalidDataError(f"{inputs['name']}{error}") from None
        return None
