"""Writing a picture to a file, which is either complete or as it was."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from xcorr import atomic
from xcorr.atomic import PathLike
from xcorr.plot import report
from xcorr.plot.drawing.backend import Figure, matplotlib

FORMATS = ("png", "pdf", "svg", "eps")

_DPI = 150
_LONGEST_SIDE = 12_000  # pixels, which picture viewers still open


def format_of(path: PathLike, name: str = "path") -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise ValueError(f"{name} {path} must end in one of .{', .'.join(FORMATS)}")
    return ending


def _unshown_figure() -> Figure:
    """A figure that pyplot does not know, so that no display is looked for."""
    return matplotlib("figure").Figure()


def write(path: PathLike, draw: Callable[[Figure], Any]) -> Any:
    """Have `draw` fill a figure, save that, and return what `draw` did."""
    file_format, figure = format_of(path), _unshown_figure()
    drawn = draw(figure)
    dpi = min(_DPI, _LONGEST_SIDE / max(figure.get_size_inches()))
    with atomic.replacing(os.path.expanduser(path)) as draft:
        figure.savefig(draft, format=file_format, dpi=dpi)
    return drawn


def write_report(result: xr.Dataset, path: PathLike, label: str | None = None) -> Figure:
    """A PDF gets a page for each channel, other formats one picture. Returns the first page."""
    if format_of(path) != "pdf":
        return write(path, lambda figure: report.plot_report(result, figure, label))
    pdf = matplotlib("backends.backend_pdf")
    channels, first = report.channels_of(report.checked(result)), None
    with atomic.replacing(os.path.expanduser(path)) as draft, pdf.PdfPages(draft) as pages:
        for channel in channels:
            page = report.plot_report(channel, _unshown_figure(), label)
            pages.savefig(page)
            first = first or page
    assert first is not None
    return first
