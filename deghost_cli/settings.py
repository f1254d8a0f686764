"""Settings that mean the same to every method. They carry the names of the options."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from deghost_cli.limits import check_fields
from deghost_cli.physics.water import Water, sigma_of_wave_height

Depth = float | Literal["auto"] | None  # None: as the gather has it


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the user asks for. Each attribute is the commands' option of that name.

    Attributes
    ----------
    side : {"receiver", "source", "both"}
        The ghosts to remove.
    receiver_depth, source_depth : float or "auto", optional
        Metres in place of the gather's depths, or "auto" to find them from the notches.
    output_depth : float, optional
        A flat datum for the output, in metres.
    velocity, density : float
        Of the water, in m/s and kg/m3.
    source_type : {"point", "line"}
        A line source is for data from 2D modelling.
    calibrate : bool
        Whether to find the second sensor's gain, sign and response.
    surface_reflectivity : float
        The sea surface's reflection coefficient at zero frequency.
    sigma, wave_height : float, optional
        The sea's roughness, in hertz or as a significant wave height in metres. Give one or
        neither; with neither it is estimated.
    direct_wave : {"remove", "ignore"}
        Whether to fit the direct wave and subtract it.
    cables : {"auto", "together", "apart"}
        Whether several cables are inverted together, in 3D.
    method : {"fit", "sum", "integral"}
        The tau-p inversion, or the closed form of `deghost_kw` or of `deghost_xw`.
    low_cut : float or "auto"
        Where the output's band begins, in hertz.
    bad_channels : {"rebuild", "zero", "ignore"}
        What becomes of the channels that are found to be bad.
    neighbours : int or "auto"
        The shots on each side that help a shot.
    """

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
