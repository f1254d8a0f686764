"""The Universal Transverse Mercator projection on WGS 84, by Krüger's series."""

import numpy as np

from deghost_cli.gather import Array

RADIUS, FLATTENING, SCALE = 6378137.0, 1 / 298.257223563, 0.9996


def projected(degrees: Array) -> tuple[Array, str]:
    """Rows of longitude and latitude as metres in the zone of the first, and that zone's name."""
    east, north = degrees[np.isfinite(degrees).all(axis=1) & degrees.any(axis=1)][0]
    zone = int((east + 180) % 360 // 6) + 1
    longitude, latitude = np.radians(degrees - [6 * zone - 183, 0]).T
    n = FLATTENING / (2 - FLATTENING)
    eccentricity = 2 * np.sqrt(n) / (1 + n)
    conformal = np.sinh(
        np.arcsinh(np.tan(latitude)) - eccentricity * np.arctanh(eccentricity * np.sin(latitude))
    )
    sphere = np.arctan2(conformal, np.cos(longitude)) + 1j * np.arcsinh(
        np.sin(longitude) / np.hypot(conformal, np.cos(longitude))
    )
    series = n / 2 - 2 * n**2 / 3 + 5 * n**3 / 16, 13 * n**2 / 48 - 3 * n**3 / 5, 61 * n**3 / 240
    plane = sphere + sum(term * np.sin(2 * k * sphere) for k, term in enumerate(series, 1))
    plane *= SCALE * RADIUS / (1 + n) * (1 + n**2 / 4)
    places = np.c_[5e5 + plane.imag, plane.real + 1e7 * (north < 0)]
    return places, f"UTM zone {zone}{'S' if north < 0 else 'N'} on WGS 84"
