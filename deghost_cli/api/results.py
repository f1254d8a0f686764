"""What the methods give that is not a gather."""

from dataclasses import dataclass

from deghost_cli.gather import Array


@dataclass(frozen=True, eq=False)
class Wavelet:
    """A source's signature: the pressure at 1 m from time zero, without its ghost."""

    data: Array
    dt: float
    number: int = 0  # of the shot
    far_field: Array | None = None  # straight down, with the ghost
    angles: Array | None = None  # degrees from the vertical, positive towards the tail
    pattern: Array | None = None  # a signature for each angle
    misfit: float | None = None  # how far the separate estimates stray, as a share of it


@dataclass(frozen=True, eq=False)
class Image:
    """A depth image, with its traces in the order that the command writes them."""

    data: Array  # (traces, depths), from z = 0
    dz: float
    positions: Array  # (traces, 2), in metres on the map
    illumination: Array  # the source field's energy, like `data`
