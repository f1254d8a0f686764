"""Tapers."""

import numpy as np

from deghost_cli.gather import Array


def ramp(count: int, rise: int, fall: int) -> Array:
    """Ones, with squared-sine ends of the given lengths."""
    steps = np.arange(count) + 0.5
    edge = np.minimum(steps / max(rise, 1e-9), (count - steps) / max(fall, 1e-9))
    return (np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2).astype(np.float32)


def smooth_step(values: Array) -> Array:
    """Zero up to 0, and one from 1 on, with a squared sine between."""
    return np.asarray(np.sin(np.pi / 2 * values.clip(0, 1), dtype=np.float32) ** 2)
