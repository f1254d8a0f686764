"""Faults of a whole shot: a gun that did not fire, and a record that was clipped."""

from collections.abc import Sequence

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.report import Report

MISFIRE_RATIO = 0.1  # of the neighbours' amplitude: an array that loses guns keeps far more
LEVEL_TRACES = 24  # on which that is measured
MIN_CLIPPED_PAIRS = 3  # of samples in a row at the record's extreme: rounding can give one or two


def peak_level(data: Array) -> float:
    """The usual peak of some live traces' differences, which leave out the swell."""
    return float(np.median(abs(np.diff(data[:: len(data) // LEVEL_TRACES + 1])).max(axis=1)))


def misfired(level: float, levels: Sequence[float], report: Report) -> bool:
    """Whether a shot's `peak_level` is far under the `levels` of it and its neighbours."""
    ratio = level / (float(np.median(levels)) or np.nan)
    if ratio < MISFIRE_RATIO:
        report.doubt(
            "misfire",
            f"the amplitude is only {ratio:.1%} of its neighbours'",
            "if the gun did not fire, set the shot's traces to zero",
        )
    return bool(ratio < MISFIRE_RATIO)


def check_clipping(data: Array, report: Report) -> None:
    """Doubt a shot whose sound traces stay at its greatest or least value."""
    pairs = np.zeros(len(data), int)
    for peaks, extreme in ((data.max(axis=1), max), (data.min(axis=1), min)):
        if limit := extreme([*peaks, 0]):
            rows = np.flatnonzero(peaks == limit)
            at = data[rows] == limit
            pairs[rows] += np.sum(at[:, 1:] & at[:, :-1], axis=1)
    if pairs.sum() >= MIN_CLIPPED_PAIRS:
        report.doubt(
            "clipped",
            f"{np.count_nonzero(pairs)} traces are clipped, and will ring",
            "use the unclipped record, or set those traces to zero",
        )
