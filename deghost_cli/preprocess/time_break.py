"""The time break: the trigger's electrical pulse, which leaks into every channel at time zero.

It is far broader in band than the shot, so it would be taken to set the band that is inverted.
"""

import numpy as np

from deghost_cli.gather import Array

BREAK_SECONDS = 0.02  # about time zero: later on, a flat event may be a reflection
MIN_TRACES, MIN_SAMPLES = 8, 5  # on fewer, noise could be alike by chance
MIN_COMMON_SHARE = 0.7  # of the usual trace's energy there, which one pulse must explain
MIN_PEAK_SHARE = 0.03  # of the usual trace's peak: a fainter pulse does no harm


def time_break(data: Array, times: Array, arrivals: Array) -> Array | None:
    """What the time break adds to live traces whose direct waves are due at `arrivals`, if any."""
    # Half of the direct wave's time leaves room for its onset, and for wrong offsets.
    held = np.flatnonzero(abs(times) < min(BREAK_SECONDS, np.median(arrivals) / 2))
    if len(data) < MIN_TRACES or len(held) < MIN_SAMPLES:
        return None
    pulse = np.median(data[:, held], axis=0).astype(float)
    # Second differences leave out the swell and each channel's bias.
    steps, common = np.diff(data[:, held].astype(float), 2), np.diff(pulse, 2)
    if not abs(common).max() > MIN_PEAK_SHARE * np.median(abs(np.diff(data[::4], 2)).max(axis=1)):
        return None
    # A trace that the direct wave reaches too soon takes the usual gain.
    clear = arrivals > times[held[-1]] * 2
    gains = np.where(clear, steps @ common / (common @ common), 1)
    shares = gains**2 * (common @ common) / (np.sum(steps**2, axis=1) + 1e-60)
    if np.median(shares[clear]) < MIN_COMMON_SHARE:
        return None
    added = np.zeros_like(data)
    added[:, held] = np.outer(gains, pulse - pulse[-1])
    return added
