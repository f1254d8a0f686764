"""Longitude and latitude."""

import numpy as np

from deghost_cli.gather import Array

UNIT_CODES = {2: "arc-seconds", 3: "degrees", 4: "DMS"}
DEGREES_PER_UNIT = {"arc-seconds": 1 / 3600, "degrees": 1.0, "DMS": 1.0}
METRES_PER_UNIT = {"arc-seconds": 31.0, "degrees": 31.0 * 3600, "DMS": 31.0}  # at most


def in_degrees(angles: Array, unit: str) -> Array:
    if unit == "DMS":
        size = abs(angles)
        angles = np.sign(angles) * (size // 1e4 + size % 1e4 // 100 / 60 + size % 100 / 3600)
    return angles * DEGREES_PER_UNIT[unit]


def projected(corners: Array, unit: str) -> Array | None:
    """Longitudes and latitudes as metres east and north of the first source, on WGS 84."""
    degrees = in_degrees(corners, unit)
    if abs(degrees[:, 1::2]).max() > 90 or abs(degrees).max() > 360:
        return None
    latitude = np.radians(degrees[0, 1])
    squash = 1 - 0.00669438 * np.sin(latitude) ** 2
    radii = 6378137 * np.array([np.cos(latitude) / squash**0.5, 0.99330562 / squash**1.5])
    apart = (degrees - np.tile(degrees[0, :2], 2) + 180) % 360 - 180
    return np.asarray(np.radians(apart) * np.tile(radii, 2))
