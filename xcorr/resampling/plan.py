"""How to draw replicas."""

from dataclasses import dataclass

from xcorr.messages import choice, integer
from xcorr.model import defaults


@dataclass(frozen=True, kw_only=True)
class Resampling:
    """The options of a bootstrap. `subreplicas` is None if it has no inner level."""

    replicas: int = defaults.REPLICAS
    subreplicas: int | None = None
    block: int | str = defaults.BLOCK
    seed: int = defaults.SEED

    def __post_init__(self) -> None:
        checked = {"replicas": 2, "seed": 0}
        if self.subreplicas is not None:
            checked["subreplicas"] = 1
        if isinstance(self.block, str):
            choice("block", self.block, ["auto"])
        else:
            checked["block"] = 1
        for name, minimum in checked.items():
            object.__setattr__(self, name, integer(name, getattr(self, name), minimum))
