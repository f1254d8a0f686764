"""Electrical pulses that leak into every channel at once: the time break, and later spikes.

They are far broader in band than the shot, so they would be taken to set the band that is inverted.
"""

import numpy as np
from scipy import ndimage

from deghost_cli.gather import Array

BREAK_SECONDS = 0.02  # about time zero, where no reflection can be
MIN_TRACES, MIN_SAMPLES = 8, 5  # on fewer, noise could be alike by chance
MIN_COMMON_SHARE = 0.7  # of the usual trace's energy there, which one pulse must explain
MIN_PEAK_SHARE = 0.03  # of the usual trace's peak: a fainter pulse does no harm
# Of the differences that are compared: they leave out the swell, and later the reflections too.
BREAK_ORDER, SPIKE_ORDER = 2, 4
SCANNED_TRACES = 16
SPIKE_RATIO = 10  # of its power, to what differs between traces and to the samples about it
SURROUNDING_SAMPLES = 101
# Of the energy of its fourth differences to its second's. A band that is flat up to 0.6 of the
# Nyquist frequency has this much, and a white one has 11.7.
MIN_BAND_RATIO = 5
MAX_VELOCITY_RATIO = 2  # of a reflection's stacking velocity to the water's


def time_break(data: Array, times: Array, arrivals: Array) -> Array | None:
    """What the time break adds to live traces whose direct waves are due at `arrivals`, if any."""
    # Half of the direct wave's time leaves room for its onset, and for wrong offsets.
    held = np.flatnonzero(abs(times) < min(BREAK_SECONDS, np.median(arrivals) / 2))
    if len(data) < MIN_TRACES or len(held) < MIN_SAMPLES:
        return None
    # A trace that the direct wave reaches too soon takes the usual gain.
    pulses = _common_pulse(data, held, arrivals > times[held[-1]] * 2, BREAK_ORDER)
    if pulses is None:
        return None
    added = np.zeros_like(data)
    added[:, held] = pulses - pulses[:, -1:]
    return added


def common_spikes(data: Array, times: Array, arrivals: Array) -> Array | None:
    """The same for spikes later in the record, where a reflection could not be so flat."""
    if len(data) < MIN_TRACES or len(times) < SURROUNDING_SAMPLES:
        return None
    near, far = np.quantile(arrivals, [0.25, 0.75])
    added = None
    for held in _spiked_samples(data[:: max(len(data) // SCANNED_TRACES, 1)].astype(float)):
        moveout = np.ptp(np.hypot(times[held[0]], np.array([near, far]) / MAX_VELOCITY_RATIO))
        pulses = _common_pulse(data, held, np.ones(len(data), bool), SPIKE_ORDER)
        if pulses is not None and moveout > times[1] - times[0]:
            added = np.zeros_like(data) if added is None else added
            added[:, held] = pulses - np.linspace(pulses[:, 0], pulses[:, -1], len(held), axis=1)
    return added


def _spiked_samples(traces: Array) -> list[Array]:
    """Runs of samples in which the traces share a lone pulse that is broad in band."""

    def level(steps: Array) -> Array:
        padded = np.pad(steps**2, (traces.shape[1] - len(steps)) // 2)
        return np.asarray(ndimage.correlate1d(padded, np.ones(MIN_SAMPLES)))

    steps = np.diff(traces, SPIKE_ORDER)
    common = np.median(steps, axis=0)
    shared, own = level(common), level(np.median(abs(steps - common), axis=0))
    around = ndimage.median_filter(shared + own, SURROUNDING_SAMPLES)
    # No recording is silent, so a spike among zeros is somebody's test of an impulse response.
    spiked = (shared > SPIKE_RATIO * np.maximum(own, around)) & (around > 0)
    lower = level(np.median(np.diff(traces, SPIKE_ORDER - 2), axis=0))
    labels, count = ndimage.label(ndimage.maximum_filter1d(spiked, MIN_SAMPLES))
    runs = (np.flatnonzero(labels == n + 1) for n in range(count))
    return [
        run
        for run in runs
        if len(run) > SPIKE_ORDER and shared[run].sum() > MIN_BAND_RATIO * lower[run].sum()
    ]


def _common_pulse(data: Array, held: Array, clear: Array, order: int) -> Array | None:
    """The pulse at the samples `held`, with each trace's gain, if the `clear` traces share one."""
    pulse = np.median(data[:, held], axis=0).astype(float)
    steps, common = np.diff(data[:, held].astype(float), order), np.diff(pulse, order)
    usual_peak = np.median(abs(np.diff(data[::4], order)).max(axis=1))
    if not abs(common).max() > MIN_PEAK_SHARE * usual_peak:
        return None
    gains = np.where(clear, steps @ common / (common @ common), 1)
    shares = gains**2 * (common @ common) / (np.sum(steps**2, axis=1) + 1e-60)
    return np.outer(gains, pulse) if np.median(shares[clear]) >= MIN_COMMON_SHARE else None
