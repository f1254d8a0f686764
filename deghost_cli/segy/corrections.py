"""Blank, outlying and rounded header values, corrected from their neighbours."""

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.geometry import continued, unrounded

FEWEST = 8  # traces, for any to be called an outlier
MAX_OUTLIER_FRACTION = 0.1  # of the values: more are no accident, but the spread's own shape
MAX_RUN_TRACES = 3  # in a row, that may be outliers together
FAR_OUTLIER_STEPS = 20  # out of line, at which a position is wrong even if it might have been meant
COARSE_STEP_QUANTA = 3  # up to which a step cannot be told from a gap


def interpolated(known: Array, where: Array) -> Array:
    """Rows for every trace, from those of the traces `where` they are known."""
    rows, every = np.flatnonzero(where), np.arange(len(where))
    if len(rows) == len(where):
        return known
    return np.stack([continued(every, rows, column) for column in known.T], axis=1)


def _if_rare(wild: Array) -> Array:
    return wild & (wild.sum() <= max(1, int(MAX_OUTLIER_FRACTION * len(wild))))


def wild_depths(depths: Array) -> Array:
    """Those that stand out from their neighbours by a metre, a fifth, and the usual roughness."""
    if len(depths) < FEWEST or not np.ptp(depths):
        return np.zeros(len(depths), bool)
    padded = np.r_[depths[[2, 1]], depths, depths[[-2, -3]]]
    around = np.lib.stride_tricks.sliding_window_view(padded, 5)
    typical = np.median(around, axis=1)
    tolerance = np.maximum(np.maximum(typical / 5, 1), 6 * np.quantile(abs(np.diff(depths)), 0.7))
    return _if_rare(abs(depths - typical) > tolerance)


def without_wild(
    places: Array, channels: Array, quantum: float, agreed: Array | None = None
) -> tuple[Array, Array]:
    """Complex positions in trace order, with the outliers corrected; and which those were.

    `agreed` says which another field confirms, if there is one.
    """
    count, corrected = len(places), places.copy()
    wild = np.zeros(count, bool)
    if count < FEWEST:
        return places, wild
    if abs(np.sign(np.diff(channels)).sum()) < count - 1:
        channels = np.arange(count)
    jumps = abs(np.diff(places) / np.diff(channels))
    step = max(float(np.quantile(jumps, 0.6)), 2 * quantum, 0.5)
    runs = np.split(np.arange(count), np.flatnonzero(jumps > 2 * step) + 1)
    long = [run for run in runs if len(run) > MAX_RUN_TRACES]
    suspects = [row for run in runs if len(run) <= MAX_RUN_TRACES for row in run]
    if not long or len(suspects) > MAX_RUN_TRACES + MAX_OUTLIER_FRACTION * count:
        return places, wild
    for row in suspects:
        before = [(run[-MAX_RUN_TRACES - 1], run[-1], len(run)) for run in long if run[-1] < row][
            -1:
        ]
        after = [(run[MAX_RUN_TRACES], run[0], len(run)) for run in long if run[0] > row][:1]
        guesses = []
        for inner, edge, length in before + after:
            rate = (places[edge] - places[inner]) / (channels[edge] - channels[inner])
            guess = places[edge] + rate * (channels[row] - channels[edge])
            error = places[row] - guess
            # Between two cables, the one coordinate that is sound shows which is its own.
            rank = abs(error) > 1.5 * step, round(min(abs(error.real), abs(error.imag)) / step)
            guesses.append((rank, length, guess, error * np.conj(guess - places[edge])))
        _, _, corrected[row], outward = min(guesses, key=lambda guess: guess[:2])
        off = abs(places[row] - corrected[row]) / step
        # A receiver may truly lie past the end of its cable, beyond a gap.
        in_line = outward.real > 3 * abs(outward.imag) and len(guesses) == 1
        if agreed is not None and agreed[row]:
            wild[row] = off > (FAR_OUTLIER_STEPS + count if in_line else FAR_OUTLIER_STEPS)
        else:
            wild[row] = off > (FAR_OUTLIER_STEPS if in_line and agreed is None else 1.5)
    # Traces that only changed places in the file each lie where another was expected.
    swapped = abs(places[wild][:, None] - corrected[wild]).min(axis=1, initial=np.inf) < step / 2
    wild[wild] = ~swapped
    return np.where(wild, corrected, places), wild


def is_coarse(vectors: Array, quantum: float) -> bool:
    steps = np.hypot(*np.diff(vectors, axis=0).T)
    return len(vectors) >= FEWEST and bool(np.median(steps) <= COARSE_STEP_QUANTA * quantum * 1.001)


def evened(vectors: Array, channels: Array, quantum: float) -> Array:
    """Positions that are too coarse for their groups, as smooth curves in the channel's number."""
    vectors, steps = vectors.copy(), np.hypot(*np.diff(vectors, axis=0).T)
    for rows in np.split(
        np.arange(len(vectors)), np.flatnonzero(steps > 2 * COARSE_STEP_QUANTA * quantum) + 1
    ):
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
            apart = steps[steps > 0]  # sensors may share a place
            typical = apart[apart < 1.5 * np.median(apart)].mean()
            channels = np.r_[0, np.cumsum(np.rint(steps / typical))]
            for axis in (0, 1):
                vectors[rows, axis] = unrounded(vectors[rows, axis], channels, quantum)
    return vectors
