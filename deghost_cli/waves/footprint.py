"""What the edges of a spread do to a flat reflector's image (Castillo and Sollner, equation 1)."""

import numpy as np
from scipy import special

from deghost_cli.gather import Array


def edge_filter(a: Array, b: Array, curvature: Array | float, hertz: float) -> Array:
    """The image as a share of an endless spread's, at distances `a` and `b` inside the two edges.

    `curvature` is the difference between the second derivatives of the diffraction's and the
    reflection's times. The paper's f and g approximate the Fresnel integrals that are used here.
    """
    sine, cosine = special.fresnel(np.array([a, b]) * np.sqrt(2 * hertz * curvature))
    return np.asarray(np.sum(cosine + 1j * sine, axis=0) / (1 + 1j))


def footprints(across: Array, width: float, depth: float, hertz: float,
               velocity: float) -> dict[str, Array]:
    """The filter at distances from the sail line, for imaging with primaries and with multiples.

    A primary reaches a receiver twice as far out as its reflector. With multiples every receiver
    is a source as well, so the whole width of the spread is lit from straight above.
    """
    cosine = depth / np.hypot(depth, across)
    return {"primaries": edge_filter(width / 2 - 2 * across, width / 2 + 2 * across,
                                     cosine**3 / (2 * velocity * depth), hertz),
            "multiples": edge_filter(width / 2 - across, width / 2 + across,
                                     2 / (velocity * depth), hertz)}
