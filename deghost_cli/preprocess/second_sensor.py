"""A geophone is trusted as far as it is quiet. Elsewhere, what the pressure predicts stands in."""

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import running_quantile
from deghost_cli.dsp.stft import Gabor, stft
from deghost_cli.gather import Array, alive
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.report import Report

HOP_PERIODS = 20  # periods of the band's upper edge from one cell to the next
SAMPLED_TRACES = 32  # traces that show a sensor's steady noise
MIN_NOISE_RATIO = 3.0  # times the hydrophone's noise: only beyond this can pressure alone do better
MIN_NOISE_SHARE = 1.5e-3  # the share of the energy under which such noise is left alone
QUIET_CELL_RATIO = 2.0  # noise stands this far above the lowest of a trace's cells
SIGNIFICANT_RATIO = 5.0  # times what is expected: a power that chance does not give
SMOOTHED_TRACES = 9  # traces over which powers are taken to be steady


def is_noisy(shot: Preprocessed) -> bool:
    """Whether the second sensor has so much noise that the pressure's prediction can better it."""
    return _excess(shot) > MIN_NOISE_SHARE


def blended(shot: Preprocessed, expected: Array, report: Report) -> Preprocessed:
    """The shot with a Wiener blend of its second sensor and the pressure's prediction of that."""
    recording = shot.recording
    count, gather = recording.count, recording.gather
    actual, live = recording.data[count:], alive(recording.data[count:])
    if not live.any():
        return shot
    samples, scale = actual.shape[1], abs(expected).max() or 1.0
    gabor = Gabor(
        samples, gather.dt, min(round(HOP_PERIODS / (recording.band.high * gather.dt)), samples)
    )
    stray = (actual - expected) * (True if recording.usable is None else recording.usable[count:])
    cells, ideal = (gabor.forward(part[live] / scale) for part in (stray, expected))
    notch = recording.velocity / (2 * recording.receivers.positions[:, 2].mean())
    trust = _trust(power(cells), power(ideal), gabor.hertz / notch)
    data = recording.data.copy()
    data[count:][live] -= gabor.inverse(cells * (1 - trust)) * np.float32(scale)
    strong = power(ideal).sum(axis=2, keepdims=True)
    heard = np.sum(trust * strong, axis=(0, 1)) > strong.sum() / 2
    lowest = gabor.hertz[heard].min(initial=gabor.hertz[-1])
    report.found["vz_trusted_from_hz"] = round(float(lowest), 1)
    return shot.holding(data)


def _trust(stray: Array, ideal: Array, notches: Array) -> Array:
    """The Wiener gain of the difference between sensor and prediction, (trace, time, frequency).

    The prediction's error grows with the signal, and the sensor's noise does not. `notches` are
    the frequencies as multiples of the pressure's first notch.
    """
    own = ndimage.uniform_filter1d(stray, 3, axis=2).clip(0)
    usual = running_quantile(own.reshape(len(own), -1)).reshape(own.shape)
    ideal = ndimage.uniform_filter(ideal, (SMOOTHED_TRACES, 1, 5)).clip(0)
    signal = ideal.mean(axis=2, keepdims=True)
    # The quietest cell of each trace shows its steady noise.
    quiet = ndimage.uniform_filter1d(usual, 3, axis=1).min(axis=1, keepdims=True)
    noise = QUIET_CELL_RATIO * quiet + 1e-30
    rate = np.sum(signal * (usual - 2 * noise), axis=(0, 1)).clip(0) / (np.sum(signal**2) + 1e-30)
    error = np.maximum(rate * signal, usual - SIGNIFICANT_RATIO * noise)
    # Well below that notch no wave or drift can spoil the prediction.
    error = np.minimum(error, ideal * notches**2 + signal * (notches > 1 / 2))
    bursts = (own - SIGNIFICANT_RATIO * (usual + error)).clip(0)
    return np.asarray(error / (error + noise + bursts), np.float32)


def _excess(shot: Preprocessed) -> float:
    """The second sensor's noise beyond the hydrophone's, as a share of the late signal."""
    recording = shot.recording
    count, samples = recording.count, recording.data.shape[1]
    rows = np.flatnonzero(alive(recording.data).reshape(2, -1).all(axis=0))
    rows, size = rows[:: len(rows) // SAMPLED_TRACES + 1], max(samples // 10, 8)
    if not len(rows):
        return 0.0
    pressure = recording.data[rows] + (0 if shot.noise is None else shot.noise[rows])
    pair = np.array([pressure, recording.data[rows + count]])
    cells = power(stft(pair / abs(pair).max(), size)).mean(axis=1)
    quiet = ndimage.uniform_filter1d(cells, 3).min(axis=1)
    gain = np.linspace(0, 1, cells.shape[1]) ** 2
    signal = np.average(cells[0].sum(axis=1), weights=gain)
    return float(np.sum((quiet[1] - MIN_NOISE_RATIO * quiet[0]).clip(0)) / (signal + 1e-30))
