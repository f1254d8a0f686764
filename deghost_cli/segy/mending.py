"""Blank, wild and rounded header values, set in line with the sound ones about them."""

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.geometry import unrounded

FEWEST = 8  # traces, for any to be called the odd one out
RARE = 0.1  # of the values: more than that are no accident, but the spread's own shape
FAR = 20  # steps from every other receiver, at which one at the end of a cable is astray
COARSE = 3  # quanta in a step, up to which a step cannot be told from a gap


def interpolated(known: Array, where: Array) -> Array:
    """Rows for every trace, from those of the traces `where` they are known."""
    rows, every = np.flatnonzero(where), np.arange(len(where))
    if len(rows) in (1, len(where)):
        return np.broadcast_to(known, (len(where), known.shape[1]))
    after = np.searchsorted(rows, every).clip(1, len(rows) - 1)
    share = (every - rows[after - 1]) / (rows[after] - rows[after - 1])
    return known[after - 1] + share[:, None] * (known[after] - known[after - 1])


def _if_rare(wild: Array) -> Array:
    return wild & (wild.sum() <= max(1, int(RARE * len(wild))))


def wild_depths(depths: Array) -> Array:
    """Those that stand out from their neighbours by a metre, a fifth, and the usual roughness."""
    if len(depths) < FEWEST or not np.ptp(depths):
        return np.zeros(len(depths), bool)
    padded = np.r_[depths[[2, 1]], depths, depths[[-2, -3]]]
    around = np.lib.stride_tricks.sliding_window_view(padded, 5)
    usual = np.median(around, axis=1)
    room = np.maximum(np.maximum(usual / 5, 1), 6 * np.quantile(abs(np.diff(depths)), 0.7))
    return _if_rare(abs(depths - usual) > room)


def without_wild(places: Array, quantum: float, denied: Array) -> tuple[Array, Array]:
    """Complex positions in trace order, with any that is astray put back; and which those were.

    Less is needed against one that another field has `denied`.
    """
    count = len(places)
    if count < FEWEST:
        return places, np.zeros(count, bool)
    jumps = abs(np.diff(places))
    step = max(float(np.quantile(jumps, 0.7)), 2 * quantum, 0.5)
    if jumps.max() <= 2 * step:
        return places, np.zeros(count, bool)
    mended, wild = places.copy(), np.zeros(count, bool)
    nearer = np.minimum(np.r_[np.inf, jumps], np.r_[jumps, np.inf])
    suspects = _if_rare(nearer > 1.5 * step)
    sound = np.flatnonzero(~suspects)
    for row in np.flatnonzero(suspects):
        at = int(np.searchsorted(sound, row))
        alone = abs(np.delete(places, row) - places[row]).min()
        pairs = [sound[max(n, 0) : n + 2] for n in (at - 1, at - 2, at)]
        pairs = [pair for pair in pairs if len(pair) == 2]
        rates = [(pair, np.diff(places[pair])[0] / np.diff(pair)[0]) for pair in pairs]
        for pair, rate in [(pair, rate) for pair, rate in rates if abs(rate) <= 1.3 * step][:1]:
            mended[row] = places[pair[0]] + rate * (row - pair[0])
            between = pair[0] < row < pair[1]
            # Two traces that only changed places in the file each lie a step from others.
            wild[row] = alone > FAR * step or between and not 0.5 * step < alone < 1.5 * step
    wild |= denied & (mended != places)
    return np.where(wild, mended, places), wild


def is_coarse(vectors: Array, quantum: float) -> bool:
    steps = np.hypot(*np.diff(vectors, axis=0).T)
    return len(vectors) >= FEWEST and bool(np.median(steps) <= COARSE * quantum * 1.001)


def evened(vectors: Array, channels: Array, quantum: float) -> Array:
    """Positions that are too coarse for their groups, as smooth curves in the channel's number."""
    vectors, steps = vectors.copy(), np.hypot(*np.diff(vectors, axis=0).T)
    for rows in np.split(np.arange(len(vectors)), np.flatnonzero(steps > 2 * COARSE * quantum) + 1):
        for axis in (0, 1):
            vectors[rows, axis] = unrounded(vectors[rows, axis], channels[rows], quantum)
    return vectors


def smoothed(vectors: Array, labels: Array, quantum: float) -> Array:
    """Each cable without the rounding of its positions, whose steps show its gaps."""
    vectors = vectors.copy()
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        steps = np.hypot(*np.diff(vectors[rows], axis=0).T)
        if len(rows) >= FEWEST and np.median(steps) > 2 * quantum:
            usual = steps[steps < 1.5 * np.median(steps)].mean()
            channels = np.r_[0, np.cumsum(np.rint(steps / usual))]
            for axis in (0, 1):
                vectors[rows, axis] = unrounded(vectors[rows, axis], channels, quantum)
    return vectors
