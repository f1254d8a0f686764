"""Ringing at the notch, which a wave leaves if its ghost has another delay than the model's.

A wave from the side has a shorter delay than its dip along the cable implies, so it has energy
where the model has a notch. The right filter about halves a wave's power, and the wrong one raises
it, at that wave alone. So ringing is the power by which the output exceeds the input locally.
"""

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.filters import low_cut
from deghost_cli.gather import Array, alive
from deghost_cli.recording import Recording

# Of the first notch's frequency. Lower down, even the right filter raises a grazing wave.
RINGING_BAND = 0.53
LOCAL_TRACES, LOCAL_PERIODS = 12, 15  # over which power is averaged, twice: about a ring's extent
RINGING_STRIDE = 4  # one trace in so many shows it well enough
# Shares of the input's energy: the most that a sound result shows, and the least that is poor.
CHANCE_RINGING, MAX_RINGING = 0.015, 0.03
WINDOW_ERROR = 0.2  # the share of the power by which a result from the windows' delays may be out


def ringing(recording: Recording, result: Array) -> float:
    """The energy by which a `result` locally exceeds its input, as a share of the input's."""
    data, result = recording.data[: recording.count : RINGING_STRIDE], result[::RINGING_STRIDE]
    # Deep events count as shallow ones do, and samples that were rebuilt count for nothing.
    gain = np.linspace(0, 1, data.shape[1], dtype=np.float32) / (abs(data).max() or 1)
    gain = gain * (alive(data)[:, None] if recording.usable is None else data != 0)
    # The input's whole band counts, or a resonance that lies in the notch would pass for ringing.
    before = _local_power(data * gain, recording, RINGING_STRIDE, band=0.0)
    after = _local_power(result * gain, recording, RINGING_STRIDE)
    return float((after - before).clip(0).sum() / (before.sum() + 1e-30))


def blended(by_cable: Array, by_window: Array, recording: Recording) -> Array:
    """The result from the cable's delays, but for the places where it rings.

    It is much the better of the two wherever its delays are right. So the result from the windows'
    delays takes over only where the two differ by more than its own error explains.
    """
    change, scale = by_window - by_cable, abs(by_window).max() or 1
    apart, whole = (_local_power(part / scale, recording) for part in (change, by_window))
    kept = np.minimum(WINDOW_ERROR * whole, apart) / (apart + 1e-30)
    return np.asarray(by_window - kept**2 * change)


def _local_power(
    traces: Array, recording: Recording, stride: int = 1, band: float = RINGING_BAND
) -> Array:
    """The smoothed power above `band` times the first notch, at every `stride`th receiver."""
    dt, count = recording.gather.dt, traces.shape[1]
    if band:
        nfft = fft.next_fast_len(count, real=True)
        delays = 2 * recording.receivers.positions[::stride, 2:] / recording.velocity
        gains = low_cut((fft.rfftfreq(nfft, dt) * delays).astype(np.float32), band)
        traces = fft.irfft(fft.rfft(traces, nfft) * gains, nfft)[:, :count]
    size = LOCAL_TRACES // stride, int(LOCAL_PERIODS / (recording.band.high * dt))
    level = ndimage.uniform_filter(traces**2, size)
    return np.asarray(ndimage.uniform_filter(level, size).clip(0))
