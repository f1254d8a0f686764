"""How far the earth under a line departs from flat layers, as neighbouring shots show it."""

import numpy as np

from deghost_cli.geometry import cable_rows
from deghost_cli.recording import Recording

SAMPLED = 24, 4  # traces of a shot, and pairs of shots, that are compared
# The errors that were measured on modelled lines, as shares of the energy, with the shot interval
# x in wavelengths. A lone shot's is LONE_ERROR times the decorrelation over x squared, up to a
# limit. A common-receiver gather's comes from its aliases, and is ALIAS_ERROR times x^4.
LONE_ERROR, MAX_LONE_ERROR, ALIAS_ERROR = 0.3, 0.1, 4e-4
BLEND_RATIO = 2.5  # the factor within which two errors are near enough for a blend to beat both


def gain_from_neighbours(shots: list[Recording]) -> float:
    """The weight of common-receiver gathers, against lone shots, in taking off the source ghost.

    Over flat layers every shot is the same, and its own angles are the gun's.
    """
    pairs = [pair for pair in zip(shots, shots[1:], strict=False) if pair[0].count == pair[1].count]
    if not pairs:
        return 1.0
    wavelength = shots[0].velocity / np.median([shot.band.high for shot in shots])
    steps = [np.hypot(*(a.gather.sources - b.gather.sources)[0, :2]) for a, b in pairs]
    interval = float(np.median(steps)) / wavelength
    likeness = np.median([_likeness(*pair) for pair in pairs[:: len(pairs) // SAMPLED[1] + 1]])
    lone = min(
        -LONE_ERROR * np.log(np.clip(likeness, 1e-9, 1 - 1e-9)) / interval**2, MAX_LONE_ERROR
    )
    odds = np.log(lone / (ALIAS_ERROR * interval**4)) / np.log(BLEND_RATIO)
    return float(np.interp(odds, [-1, 1], [0, 1]))


def _likeness(one: Recording, other: Recording) -> float:
    """The correlation of two shots at equal offsets, with a gain in time."""
    rows = [np.concatenate(cable_rows(shot.gather)) for shot in (one, other)]
    step, gain = one.count // SAMPLED[0] + 1, one.gather.times.clip(0)
    # Differences keep the bubble, which shows no dips, from setting the measure.
    a, b = (
        np.diff(shot.data[some[::step]].astype(float)) * gain[1:]
        for shot, some in zip((one, other), rows, strict=True)
    )
    sizes = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
    return (
        float(np.median(np.sum(a * b, axis=1)[sizes > 0] / sizes[sizes > 0]))
        if sizes.any()
        else 0.0
    )
