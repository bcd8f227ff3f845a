"""The report on an answer: a page for each channel, filled by the module of its method."""

import math
from collections.abc import Hashable

import xarray as xr

from xcorr.messages import option
from xcorr.model.names import STATE
from xcorr.model.outputs import method_of
from xcorr.model.results import is_result
from xcorr.plot import fits, three_point, words
from xcorr.plot.drawing.backend import Figure
from xcorr.plot.drawing.page import MARGIN, WIDTH, Page
from xcorr.plot.drawing.panels import Target, empty_figure, is_axes
from xcorr.plot.drawing.series import joined, split

MOST_TILED = 12  # pages in one picture

# By method: the module with its `checked`, `lay_out` and `describe`
MODULES = {"fit": fits, "spectrum": fits, "matrix_element": three_point}


def _channel_sizes(result: xr.Dataset) -> dict[Hashable, int]:
    return {d: size for d, size in result[method_of(result).main.name].sizes.items() if d != STATE}


def checked(result: xr.Dataset) -> xr.Dataset:
    """The computed result, if a report can be made of it."""
    module = MODULES.get(result.attrs["method"]) if is_result(result) else None
    if module is None:
        raise ValueError(
            "a report needs a result of spectrum(), fit() or matrix_element(), with its "
            "attributes: call one of those on the correlator, or use plot() without 'report'"
        )
    return module.checked(result)


def channels_of(result: xr.Dataset) -> list[xr.Dataset]:
    sizes = _channel_sizes(result)
    result = result.assign_coords({dim: result[dim].values for dim in sizes})
    return [channel.data for channel in split(result, sizes)]


def check_tiles(count: int, parameter: str = "path") -> None:
    if count > MOST_TILED:
        raise ValueError(
            f"{count} channels are too many for one picture, which takes {MOST_TILED}: select "
            f"some, or give each a page with {option(parameter, 'report.pdf')}"
        )


def _fill(page: Page, channel: xr.Dataset, label: str | None) -> float:
    """Lay a channel out on a page, and return the height that it takes."""
    if title := joined(label, words.channel_name(channel)):
        page.title(title)
    MODULES[channel.attrs["method"]].lay_out(page, channel)
    page.note(words.of_options(channel), color="0.35")
    return page.height + MARGIN


def plot_report(result: xr.Dataset, target: Target, label: str | None) -> Figure:
    """All its pages in one figure."""
    result = checked(result)
    check_tiles(math.prod(_channel_sizes(result).values()))
    if is_axes(target):
        raise ValueError("a report has several panels: give an empty Figure as ax, or leave it out")
    channels = channels_of(result)
    height = max(_fill(Page(), channel, label) for channel in channels)
    columns = 1 if len(channels) <= 4 else 2
    size = columns * WIDTH, math.ceil(len(channels) / columns) * height
    figure = empty_figure(target, size, "none")
    for i, channel in enumerate(channels):
        _fill(Page(figure, size, (i % columns * WIDTH, i // columns * height)), channel, label)
    return figure
