"""The sea bed's reflection on near traces: when it comes, and the pulse that they share."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.picking import first_breaks
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array, Gather

# Periods are those of the band's upper edge.
PICK_FRACTION = 0.3  # of a trace's largest arrival: the first that is so strong is the sea bed
RISE_PERIODS = 2.0  # from the start of a main pulse to its peak, at most
DIRECT_WAVE_PERIODS = 5.0  # after its time, within which the direct wave and its ghost have peaked
PICK_ERROR_PERIODS = 1.5  # how far a pick may be from the peak of the pulse
ENVELOPE_SMOOTHING_PERIODS = 0.35  # since a pulse's own ripple is no new event
NEW_EVENT_RATIO = 1.2  # a pulse that has grown again by this factor has met another reflection
ALIGN_ITERATIONS = 3  # of aligning the pulses with their stack


@dataclass(frozen=True, eq=False)
class Picks:
    """For each trace."""

    samples: Array  # of the reflection's peak
    direct: Array  # whether a direct wave came before it
    noise: Array  # the power of the water column


def stated_times(gather: Gather, velocity: float) -> Array:
    """When the headers' water depths put the reflection; NaN if they have none."""
    if gather.water_depths is None:
        return np.full(len(gather.data), np.nan)
    towed = np.nan_to_num(gather.sources[:, 2]) + np.nan_to_num(gather.receivers[:, 2])
    return np.asarray(np.hypot(gather.distances, gather.water_depths.sum(1) - towed) / velocity)


def picked(near: Gather, period: float, velocity: float) -> Picks:
    """The first strong arrival that is not the direct wave. `period` is in samples."""
    sample_times = near.times / near.dt
    # Bubbles and swell are slow, and would blur the main pulse.
    sharp = near.data - ndimage.gaussian_filter1d(near.data, period / 2, axis=1)
    size = _envelope(sharp)
    size *= np.sqrt(sample_times.clip(0))  # half the spreading: all of it would favour late noise
    passed = near.distances / velocity / near.dt + DIRECT_WAVE_PERIODS * period
    first = _first_peaks(size, period)
    # In very shallow water the reflection itself comes that early.
    stated = stated_times(near, velocity) / near.dt + RISE_PERIODS * period
    direct = (sample_times[first] < passed) & np.where(np.isnan(stated), near.raw, stated > passed)
    if direct.mean() > 0.5:
        first = _first_peaks(size * (sample_times > passed[:, None]), period)
    quiet = [
        trace[: max(int(n - RISE_PERIODS * period), 0)]
        for trace, n in zip(sharp, first, strict=True)
    ]
    # The median of a squared Gaussian is 0.455 of its mean.
    noise = [np.median(part**2) / 0.455 if len(part) else 0.0 for part in quiet]
    return Picks(first, direct, np.array(noise))


def _first_peaks(size: Array, period: float) -> Array:
    """Within a period of the first rise, so that a stronger bed just below is not taken."""
    rise = first_breaks(size, PICK_FRACTION)
    return np.asarray(rise + np.argmax(cut_out(size, rise, round(period) + 1), axis=1))


def cut_out(traces: Array, starts: Array, count: int) -> Array:
    """`count` samples of each trace from its own start, with zeros beyond the record."""
    index = starts[:, None] + np.arange(count)
    inside = (index >= 0) & (index < traces.shape[1])
    return np.asarray(np.take_along_axis(traces, index * inside, axis=1) * inside)


def stacked(windows: Array, gate: Array, period: float) -> tuple[Array, float]:
    """The pulse that windows share within a `gate`, and how far the median one strays from it.

    Each is aligned with the stack, and counts by how well it fits. So a wrong pick or a faulty
    channel does no harm.
    """
    count = windows.shape[1]
    windows = windows * ramp(count, round(period), round(period))
    spectra, s = fft.rfft(windows, 2 * count), 2j * np.pi * fft.rfftfreq(2 * count)
    lags = np.linspace(-PICK_ERROR_PERIODS * period, PICK_ERROR_PERIODS * period, 121)
    advance = np.exp(np.outer(s, lags))
    units = _unit(windows * gate)
    stack = units[np.argmax(np.median(units @ units.T, axis=1))]  # the most typical
    for _ in range(ALIGN_ITERATIONS):
        match = ((spectra * fft.rfft(stack, 2 * count).conj()) @ advance).real
        shifts = lags[np.argmax(match, axis=1)]
        moved = fft.irfft(spectra * np.exp(np.outer(shifts, s)))[:, :count] * gate
        units = _unit(moved)
        correlation = (units @ _unit(stack)).clip(0, 1)
        misfit = 1 - correlation**2
        weights = correlation / (misfit + np.median(misfit) + 1e-6) + 1e-30
        stack = weights @ units / weights.sum()
    return stack * np.median(moved @ stack) / (stack @ stack + 1e-300), np.median(misfit) ** 0.5


def until_next_event(pulse: Array, peak: int, period: float) -> Array:
    """The pulse, faded out where it grows again after its peak. A main pulse only dies away."""
    size = ndimage.gaussian_filter1d(_envelope(pulse), ENVELOPE_SMOOTHING_PERIODS * period) + 1e-300
    peak += int(np.argmax(size[peak : peak + round(period / 2) + 1]))
    growth = size[peak:] / np.minimum.accumulate(size[peak:])
    kept = np.minimum.accumulate(np.minimum(NEW_EVENT_RATIO / growth, 1)) ** 4
    return np.asarray(pulse * np.r_[np.ones(peak), kept])


def _envelope(traces: Array) -> Array:
    count = traces.shape[-1]
    length = fft.next_fast_len(count + count // 8)
    return np.asarray(abs(fft.ifft(fft.rfft(traces, length), length))[..., :count])


def _unit(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-300))
