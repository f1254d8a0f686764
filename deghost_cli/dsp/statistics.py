"""Robust statistics."""

import numpy as np

from deghost_cli.gather import Array

NEIGHBOUR_TRACES = 4  # on each side: their median stands up to three faulty channels in a row
QUIET_QUANTILE = 0.2  # of a record's times: the level there is that of the noise


def median(values: Array) -> Array:
    """Along the last axis. Sorting is several times quicker than numpy's median."""
    ranked, count = np.sort(np.ascontiguousarray(values)), values.shape[-1]
    return np.asarray((ranked[..., (count - 1) // 2] + ranked[..., count // 2]) / 2)


def quiet_level(levels: Array) -> np.float32:
    return np.float32(np.sort(levels)[int(QUIET_QUANTILE * len(levels))])


def weighted_median(values: Array | list[float], weights: Array) -> float:
    order = np.argsort(values, axis=None)
    middle = np.searchsorted(np.cumsum(weights.ravel()[order]), weights.sum() / 2)
    return float(np.ravel(values)[order][middle])


def pair_slopes(x: Array, y: Array, least: float = 0.0) -> Array:
    """The slopes between all the pairs of points that are over `least` apart in x."""
    first, second = np.triu_indices(len(x), 1)
    across, up = x[second] - x[first], y[second] - y[first]
    return np.asarray(up[abs(across) > least] / across[abs(across) > least])


def theil_sen(x: Array, y: Array) -> float:
    """The median of those slopes, which a few odd points do not sway; 0 if x is constant."""
    return float(np.median(slopes)) if len(slopes := pair_slopes(x, y)) else 0.0


def running_quantile(values: Array, reach: int = NEIGHBOUR_TRACES, rank: float = 0.5) -> Array:
    """The running median along a cable, or another quantile, of (trace, anything).

    The median follows a steady trend exactly, and takes no notice of a few odd traces.
    """
    padded = np.pad(values, ((reach, reach), (0, 0)), mode="reflect")
    if (2 * reach + 1, rank) == (9, 0.5):
        return _median_of_nine(padded)
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0)
    return np.sort(np.ascontiguousarray(around), axis=-1)[..., round(2 * reach * rank)]


def _median_of_nine(values: Array) -> Array:
    """Paeth's sorting network down the rows, which is twenty times quicker than a sort."""
    low, middle, high = _sorted(values[:-2], values[1:-1], values[2:])
    return _sorted(
        np.maximum(np.maximum(low[:-6], low[3:-3]), low[6:]),
        _sorted(middle[:-6], middle[3:-3], middle[6:])[1],
        np.minimum(np.minimum(high[:-6], high[3:-3]), high[6:]),
    )[1]


def _sorted(one: Array, two: Array, three: Array) -> tuple[Array, Array, Array]:
    low, high = np.minimum(one, two), np.maximum(one, two)
    return np.minimum(low, three), np.maximum(low, np.minimum(high, three)), np.maximum(high, three)


def significant(value: float, scatter: float) -> float:
    """The share of a value that is believed: none within its scatter, and soon nearly all."""
    return max(1 - (scatter / max(value, 1e-12)) ** 4, 0)
