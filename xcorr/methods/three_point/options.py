"""The options of `matrix_element`, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xcorr.fitting.three_point.analysis import Choices
from xcorr.messages import integer, option
from xcorr.methods.fit.options import FitOptions

_OF_EACH_SIDE = ("terms", "start", "stop", "priors", "sign")


@dataclass(frozen=True, kw_only=True)
class ElementOptions:
    """The arguments of the accessor's `matrix_element`, as they were given."""

    skip: Any
    excited_width: Any
    terms: Any
    start: Any
    stop: Any
    priors: Any
    sign: Any
    covariance: str
    part: str
    on_invalid: str
    progress: bool

    def _of_side(self, name: str, row: int) -> Any:
        """An option's value for the initial (`row` 0) or the final state. One value serves both."""
        given = getattr(self, name)
        if isinstance(given, tuple | list) and len(given) != 2:
            raise ValueError(
                f"{option(name, given)} is not valid: give one for both sides, or a pair for the "
                "initial and the final state"
            )
        return given[row] if isinstance(given, tuple | list) else given

    def side(self, row: int) -> FitOptions:
        """The options for the initial (0) or the final (1) two-point function."""
        own = {name: self._of_side(name, row) for name in _OF_EACH_SIDE}
        shared: dict[str, Any] = {"on_invalid": self.on_invalid, "progress": self.progress}
        return FitOptions(state=0, together=None, covariance=self.covariance, **shared, **own)

    def choices(self) -> Choices:
        width = self.excited_width
        if np.ndim(width) == 0 and np.asarray(width).dtype.kind in "iuf" and 0 < width < np.inf:
            width = float(width)
        elif width is not None:
            raise ValueError(
                f"{option('excited_width', width)} is not valid: give a positive number"
            )
        return Choices(None if self.skip is None else integer("skip", self.skip, 0), width)

    def recorded(self) -> dict[str, Any]:
        """The options as attributes of a result. Pairs and dicts become text."""
        names = ("skip", "excited_width", *_OF_EACH_SIDE, "covariance", "part", "on_invalid")
        given = {name: getattr(self, name) for name in names}
        return {k: str(v) if isinstance(v, Mapping | tuple | list) else v for k, v in given.items()}
