from dataclasses import dataclass
from typing import Literal

from deghost_cli.estimate.soundings import Soundings
from deghost_cli.gather import Array
from deghost_cli.settings import Settings
from deghost_cli.waves.wavelets import Wavelets

Sides = tuple[float, float] | Literal["auto"] | None  # at the source and at the receivers


@dataclass(frozen=True, kw_only=True)
class DemultipleSettings(Settings):
    field: Literal["primaries", "multiples", "ghost", "data"] = "primaries"
    orders: tuple[int, ...] = ()  # none: all together
    subtract: Literal["matched", "direct", "adaptive", "model"] = "matched"
    deghost: bool = False
    water_depth: Sides = None
    soundings: Soundings | None = None
    reflectivity: Sides = "auto"
    wavelets: Wavelets | None = None
    guns: Array | None = None
    method: Literal["joint", "sequential"] = "joint"  # type: ignore[assignment]
