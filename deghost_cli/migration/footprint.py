"""What the edges of a spread do to a flat reflector's image (Castillo and Sollner, equation 1)."""

import numpy as np
from scipy import special

from deghost_cli.gather import Array


def edge_filter(c1: Array, c2: Array) -> Array:
    """The image as a share of an endless spread's: (F(C1) + F(C2)) / (1 + i).

    F is the complex Fresnel integral, which the paper's f and g approximate. C1 and C2 are negative
    beyond their edges.
    """
    sine, cosine = special.fresnel(np.array([c1, c2]))
    return np.asarray(np.sum(cosine + 1j * sine, axis=0) / (1 + 1j))


def footprints(
    across: Array, width: float, depth: float, hertz: float, velocity: float
) -> dict[str, Array]:
    """The filter at distances from the sail line, for imaging with primaries and with multiples.

    C = a sqrt(omega tau'' / pi) is the parabolic form of sqrt(2 omega tau / pi), where tau is how
    far the diffraction lags the reflection at the edge. The exact lag is used, since a shallow
    reflector is far from parabolic. With multiples every receiver is a source as well.
    """
    primaries: list[Array] = []
    multiples: list[Array] = []
    for side in (1, -1):
        edge, y = width / 2, side * across
        ray = np.hypot(edge - y, depth)
        for found, inside, path in (
            (primaries, edge - 2 * y, np.hypot(y, depth) + ray - np.hypot(edge, 2 * depth)),
            (multiples, edge - y, 2 * (ray - depth)),
        ):
            found.append(np.sign(inside) * 2 * np.sqrt(hertz * path.clip(0) / velocity))
    return {"primaries": edge_filter(*primaries), "multiples": edge_filter(*multiples)}
