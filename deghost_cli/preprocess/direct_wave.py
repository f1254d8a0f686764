"""The direct wave: fit the source's signature to it, and take it out.

It never comes up from below, so it does not obey the ghost model, which would blow it up.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import DampedFFT, delayed
from deghost_cli.dsp.picking import first_breaks
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array, Gather, alive
from deghost_cli.geometry import group_interval
from deghost_cli.physics.direct_wave import Signature, source_distances
from deghost_cli.physics.green import reference_wave
from deghost_cli.physics.water import Water
from deghost_cli.preprocess.false_direct_wave import is_distant
from deghost_cli.preprocess.signature_fit import PULSE_PERIODS, Convolution, direct_alone, fit
from deghost_cli.recording import Recording

FITTED_TRACES = 20  # traces fitted
MIN_STEP_GROUPS = 0.7  # between their distances: a cable in line with the gun loses no trace
SIGNATURE_PERIODS = 140  # its length, in periods of the band's upper edge
NEAR_FIELD_WAVELENGTHS = 3  # within which the fit is as good as on the nearest traces
MIN_CORRELATION = 0.77  # of the first lobe with its model; a shallow sea bed in its place has less
MIN_MODEL_ENERGY = 0.01  # of the first arrival's: a fainter model has failed to fit it
MAX_MISFIT = 2.0  # times the model's energy, which arrays and wrong offsets can leave of it
MUTED_FRACTION = 4e-3  # a first arrival under this share of its trace's peak is what a mute left


def fit_signature(pressure: Recording, water: Water) -> Signature | None:
    """The signature that the nearest traces show, or None if no direct wave is there."""
    data, stations, band = pressure.data, pressure.sensors, pressure.band
    times, dt, line = pressure.gather.times, pressure.gather.dt, pressure.line_source
    arrival = source_distances(stations) / water.velocity
    rows = np.flatnonzero(
        alive(data)
        & (arrival < times[-1])
        & (arrival > times[0] - dt)
        & (arrival > 0.05 / band.high)
    )
    rows = rows[np.argsort(arrival[rows], kind="stable")]
    if len(rows) < 3:
        return None
    rows = rows[_fitted(arrival[rows] * water.velocity, pressure.gather)]
    # The fit is sampled more coarsely, in time since each trace's arrival.
    period = 1 / band.high
    step = max(dt, min(0.45 / band.top, period / 2))
    lead = int(3 * period / step) + 2
    count = lead + int(min(SIGNATURE_PERIODS * period, times[-1] - arrival[rows[0]]) / step) + 1
    count = fft.next_fast_len(count, real=True)
    coarse = fft.next_fast_len(2 * int((times[-1] - times[0]) / step) + 2 * count, real=True)
    fine = round(coarse * step / dt)
    step = fine * dt / coarse
    s = DampedFFT(coarse, step, 0.0).s
    scale = float(abs(data[rows]).max())
    start = arrival[rows] - lead * step
    spectra = fft.rfft(data[rows] / scale, fine)[:, : len(s)] * delayed(s, times[0] - start).T
    observed = fft.irfft(spectra, coarse)[:, :count] * coarse / fine
    trace_times = start[:, None] + step * np.arange(count)
    recorded = (trace_times >= times[0]) & (trace_times <= times[-1])
    onset = slice(0, lead + int(PULSE_PERIODS * period / step))
    if (
        np.median(abs(observed[:, onset]).max(axis=1) * scale / abs(data[rows]).max(axis=1))
        < MUTED_FRACTION
    ):
        return None
    s = DampedFFT(2 * count, step, 4.0).s
    green = reference_wave(s, stations[rows], water, line) * delayed(s, -arrival[rows])
    green *= ramp(len(s), 0, len(s) // 10)[:, None]
    lags = fft.fftfreq(2 * count, 1 / (2 * count))
    pulses = fft.irfft(green.T, 2 * count) * np.exp(s[0].real * step * lags)
    convolution = Convolution(pulses)
    timing = trace_times / step, lead, period / step
    samples = fit(convolution, observed, recorded, *timing, water.reflectivity)
    first = observed[:, onset], convolution.forward(samples)[:, onset], period / step
    if _first_lobe_correlation(*first) < MIN_CORRELATION:
        return None
    s = DampedFFT(coarse, step, 0.0).s
    spectrum = (
        fft.rfft(samples, coarse)
        * ramp(len(s), 0, len(s) // 10)
        * np.exp(-s * (round(lead * step / dt) * dt - lead * step))
    )
    samples = fft.irfft(spectrum, fine)[: int(count * step / dt)] * scale * fine / coarse
    alone = direct_alone(convolution, observed, lead, period / step)[onset].mean()
    return Signature(samples, dt, round(lead * step / dt), _match(*first, alone))


def _fitted(distances: Array, gather: Gather) -> Array:
    """Which traces to fit, of some whose `distances` are in order.

    Only its moveout tells the direct wave from reflections, and abeam of the gun there is little.
    There the traces are taken about a group apart in distance.
    """
    nearest = distances[:FITTED_TRACES]
    if not is_distant(nearest):
        return np.arange(len(nearest))
    step = min(MIN_STEP_GROUPS * group_interval(gather), np.ptp(distances) / len(nearest)) + 1e-9
    return np.unique((distances - distances[0]) // step, return_index=True)[1][:FITTED_TRACES]


def _first_lobe_correlation(observed: Array, model: Array, period: float) -> float:
    """Of the usual trace with its model.

    A shallow sea bed's reflection gains on the direct wave's time. Fitted in its place, it comes
    ahead of its model on all but the nearest traces.
    """
    scores, ends = [], first_breaks(abs(model), 0.3) + int(period / 2) + 1
    for trace, fitted, end in zip(observed, model, ends, strict=True):
        a, b = trace[:end], fitted[:end]
        # Positions in the field are a little off, so the correlation may take a small shift.
        peak = np.correlate(np.pad(a, int(period / 10) + 1), b).max()
        scores.append(peak / np.sqrt(a @ a * max(b @ b, MIN_MODEL_ENERGY * (a @ a)) + 1e-60))
    return float(np.median(scores))


def _match(observed: Array, model: Array, period: float, alone: float) -> float:
    """The share of the main pulse that the model explains on the nearest traces.

    The pulse is taken only to its peak, since a shallow sea bed may follow at once.
    Unless the direct wave is `alone`, what is far stronger than the model is a reflection.
    """
    pulse = np.arange(model.shape[1]) < np.argmax(abs(model), axis=1)[:, None] + period / 2
    whole, own, left = (
        np.sum(x**2 * pulse, axis=1) + 1e-30 for x in (observed, model, observed - model)
    )
    own_error = max(alone, 1 / (1 + (np.median(left / own) / MAX_MISFIT) ** 4))
    return float(1 - own_error * min(np.median((left / whole)[:8]), 1))


def subtracted(data: Array, model: Array, match: float, distances: Array, period: float) -> Array:
    """The data less the modelled direct wave, and less what a poor model leaves of the real one.

    Arrays of guns and hydrophones make a field record's direct wave differ from a point
    source's, the more so with distance. What is left is faded where it is no larger than the
    error to be expected. `distances` are in wavelengths, and `period` is in samples.
    """
    left = data - model
    if not model.any():
        return left
    error = (1 - match) * (
        distances / max(np.sort(distances)[:8].mean(), NEAR_FIELD_WAVELENGTHS)
    ).clip(1) ** 2 + 1e-4
    scale = abs(model).max() or 1.0
    # Each trace has the direct wave in a short window of its own.
    held = model != 0
    size = int(held.sum(axis=1).max())
    starts = np.minimum(np.argmax(held, axis=1), data.shape[1] - size)
    own = np.arange(len(data)), starts
    near, modelled = (sliding_window_view(part, size, 1, writeable=True) for part in (left, model))
    level, expected = (_envelope(part[own] / scale, 2 * period) for part in (near, modelled))
    expected *= 10 * np.minimum(error, 2)[:, None]
    level = level**2 + 1e-36
    near[own] *= level / (level + expected**2)
    return left


def _envelope(values: Array, width: float) -> Array:
    size = 2 * round(1.2 * width) + 1
    return ndimage.uniform_filter1d(ndimage.uniform_filter1d(values**2, size), size).clip(0)
