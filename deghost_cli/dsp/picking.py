"""The first-break picker, and the refinement of a peak between samples."""

import numpy as np

from deghost_cli.gather import Array


def first_breaks(size: Array, share: float, floor: Array | float = 0.0) -> Array:
    """The first sample of each trace that exceeds a `share` of its peak, and the noise `floor`.

    `size` is (..., time): an amplitude, an envelope or an energy. A trace that never does gives 0.
    """
    level = np.maximum(share * size.max(axis=-1, keepdims=True), floor)
    return np.asarray(np.argmax(size > level, axis=-1))


def vertex(before: Array, at: Array, after: Array) -> Array:
    """Where the parabola through three successive samples peaks, in samples from the middle one."""
    return np.asarray((before - after) / (2 * (before + after - 2 * at) - 1e-30))
