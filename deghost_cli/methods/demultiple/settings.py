from dataclasses import dataclass
from typing import Literal

from deghost_cli.estimate.sea_bed import Sides
from deghost_cli.gather import Array
from deghost_cli.settings import Settings
from deghost_cli.waves.wavelets import Wavelets


@dataclass(frozen=True, kw_only=True)
class DemultipleSettings(Settings):
    field: Literal["primaries", "multiples", "ghost", "data"] = "primaries"
    orders: tuple[int, ...] = ()  # none: all together
    subtract: Literal["direct", "adaptive", "model"] = "direct"
    deghost: bool = False
    water_depth: Sides = None
    reflectivity: Sides = "auto"
    wavelets: Wavelets | None = None
    guns: Array | None = None
    method: str = "joint"  # or "sequential"
