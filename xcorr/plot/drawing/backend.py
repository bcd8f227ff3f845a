"""matplotlib, which is an extra: its modules on demand, and its types for annotations."""

from types import ModuleType
from typing import TYPE_CHECKING, Any

from xcorr.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.lines import Line2D
else:
    Axes = Figure = SubFigure = Line2D = Any


def matplotlib(module: str, purpose: str = "plot()") -> ModuleType:
    return require(f"matplotlib.{module}", "plot", purpose)
