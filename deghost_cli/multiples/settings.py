"""What steers a demultiple."""

from dataclasses import dataclass
from typing import Literal

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.multiples.soundings import Soundings
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.settings import Settings

Sides = tuple[float, float] | Literal["auto"] | None  # at the source and at the receivers


@dataclass(frozen=True, kw_only=True)
class DemultipleSettings(Settings):
    multiples: Literal["water-layer", "all"] = "water-layer"
    field: Literal["primaries", "multiples", "ghost", "data"] = "primaries"
    orders: tuple[int, ...] = ()  # none: all together
    subtract: Literal["matched", "direct", "adaptive", "model"] = "matched"
    deghost: bool = False
    water_depth: Sides = None
    soundings: Soundings | None = None
    reflectivity: Sides = "auto"
    wavelets: Wavelets | None = None
    guns: Array | None = None
    method: Literal["auto", "joint", "sequential"] = "auto"  # type: ignore[assignment]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.orders and self.multiples == "all":
            raise DeghostError("`orders` are the water layer's; leave them out, or `multiples`")
