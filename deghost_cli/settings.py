"""Settings that mean the same to every method. They carry the names of the options."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from deghost_cli.limits import check_fields
from deghost_cli.physics.water import Water, sigma_of_wave_height

Depth = float | Literal["auto"] | None  # None: as the gather has it


@dataclass(frozen=True, kw_only=True)
class Settings:
    side: Literal["receiver", "source", "both"] = "receiver"
    receiver_depth: Depth = None
    source_depth: Depth = None
    output_depth: float | None = None
    velocity: float = 1500.0
    density: float = 1000.0
    source_type: Literal["point", "line"] = "point"
    calibrate: bool = False
    surface_reflectivity: float = -1.0
    sigma: float | None = None
    wave_height: float | None = None
    direct_wave: Literal["remove", "ignore"] = "remove"
    cables: Literal["auto", "together", "apart"] = "auto"
    method: Literal["fit", "sum", "integral"] = "fit"
    low_cut: float | Literal["auto"] = "auto"
    bad_channels: Literal["rebuild", "zero", "ignore"] = "rebuild"
    neighbours: int | Literal["auto"] = "auto"

    def __post_init__(self) -> None:
        check_fields(self)

    def reach(self, usual: int) -> int:
        """The shots on each side that help a shot, in a stage for which `usual` are enough."""
        return usual if self.neighbours == "auto" else int(self.neighbours)

    @property
    def water(self) -> Water:
        sigma = self.sigma or inf
        if self.wave_height is not None:
            sigma = sigma_of_wave_height(self.wave_height, self.velocity)
        return Water(self.velocity, self.density, self.surface_reflectivity, sigma)

    @property
    def sea_given(self) -> bool:
        return self.sigma is not None or self.wave_height is not None

    @property
    def line(self) -> bool:
        return self.source_type == "line"
