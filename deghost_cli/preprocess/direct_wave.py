"""The direct wave: fit the source's signature to it, and take it out.

It never comes up from below, so it does not obey the ghost model, which would blow it up.
"""

import numpy as np
from scipy import fft, linalg, ndimage
from scipy.linalg import blas

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.fourier import DampedFFT, delayed
from deghost_cli.dsp.picking import first_breaks
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array, alive
from deghost_cli.physics.direct_wave import Signature, source_distances
from deghost_cli.physics.green import reference_wave
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water

NEAREST = 20  # traces fitted
PERIODS = 140  # the signature's length, in periods of the band's upper edge
NEAR_FIELD = 3  # wavelengths within which the fit is as good as on the nearest traces
LIKE = 0.7  # the least correlation of the first arrival with its model, if it is a direct wave
MUTED = 4e-3  # a first arrival under this share of its trace's peak is what a mute left
ABOVE_HISS = 6  # times the mean size of the noise ahead of it, which an onset must reach
NEGLIGIBLE = 2e-4  # of its peak: a pulse ends where it stays under this
EXCESS = 1.5  # times the data's power, which the model may have where a reflection cancels it
LOW_CUT = 25  # the period of its low corner, in the same unit


def fit_signature(
    data: Array, stations: Stations, times: Array, band: Band, water: Water, line: bool
) -> Signature | None:
    """Least squares on the nearest traces, or None if no direct wave is there.

    Each sample is weighted by how little else it holds, so the fit keeps clear of the sea bed's
    reflection without being told where that is.
    """
    dt = float(times[1] - times[0])
    arrival = source_distances(stations) / water.velocity
    rows = np.flatnonzero(
        alive(data)
        & (arrival < times[-1])
        & (arrival > times[0] - dt)
        & (arrival > 0.05 / band.high)
    )
    rows = rows[np.argsort(arrival[rows], kind="stable")]
    if len(rows) < 3 or _is_reflection(data, rows, arrival, times, 1 / band.high):
        return None
    rows = rows[:NEAREST]
    # The fit runs on a coarser clock, in time since each trace's arrival.
    period = 1 / band.high
    step = max(dt, min(0.45 / band.top, period / 2))
    lead = int(3 * period / step) + 2
    count = lead + int(min(PERIODS * period, times[-1] - arrival[rows[0]]) / step) + 1
    count = fft.next_fast_len(count, real=True)
    coarse = fft.next_fast_len(2 * int((times[-1] - times[0]) / step) + 2 * count, real=True)
    fine = round(coarse * step / dt)
    step = fine * dt / coarse
    s = DampedFFT(coarse, step, 0.0).s
    scale = float(abs(data[rows]).max())
    start = arrival[rows] - lead * step
    spectra = fft.rfft(data[rows] / scale, fine)[:, : len(s)] * delayed(s, times[0] - start).T
    observed = fft.irfft(spectra, coarse)[:, :count] * coarse / fine
    clock = start[:, None] + step * np.arange(count)
    recorded = (clock >= times[0]) & (clock <= times[-1])
    onset = slice(0, lead + int(10 * period / step))
    if np.median(abs(observed[:, onset]).max(axis=1) * scale / abs(data[rows]).max(axis=1)) < MUTED:
        return None
    s = DampedFFT(2 * count, step, 4.0).s
    green = reference_wave(s, stations[rows], water, line) * delayed(s, -arrival[rows])
    green *= ramp(len(s), 0, len(s) // 10)[:, None]
    lags = fft.fftfreq(2 * count, 1 / (2 * count))
    pulses = fft.irfft(green.T, 2 * count) * np.exp(s[0].real * step * lags)
    samples, model = _reweighted(
        _Convolution(pulses), observed, recorded, clock / step, lead, period / step
    )
    match, likeness = _match(observed, model, onset, int(period / step) + 1)
    if likeness < LIKE:
        return None
    s = DampedFFT(coarse, step, 0.0).s
    spectrum = (
        fft.rfft(samples, coarse)
        * _borne_out(observed, model, coarse)
        * ramp(len(s), 0, len(s) // 10)
        * np.exp(-s * (round(lead * step / dt) * dt - lead * step))
    )
    samples = fft.irfft(spectrum, fine)[: int(count * step / dt)] * scale * fine / coarse
    return Signature(samples, dt, round(lead * step / dt), match)


def _borne_out(observed: Array, model: Array, count: int) -> Array:
    """A gain that takes out the frequencies at which the model is stronger than the data.

    Weights that change with time let a reflection leak into the signature outside the band, where
    nothing holds it down, and it would ring in the water column.
    """
    taper = ramp(observed.shape[1], 0, observed.shape[1] // 6)
    recorded, modelled = (
        ndimage.gaussian_filter1d(np.sum(abs(fft.rfft(part * taper, count)) ** 2, 0), count / 400)
        for part in (observed[:3], model[:3])
    )
    return np.asarray((EXCESS * recorded / (modelled + 1e-30)).clip(0, 1))


def _is_reflection(data: Array, rows: Array, arrival: Array, times: Array, period: float) -> bool:
    """Whether the first arrival comes late and then gains on the direct wave's time, as a shallow
    sea bed's reflection does. A late gun's direct wave stays as late at every offset."""
    if arrival[rows[0]] < 2.5 * period:
        return False  # so near the gun, the two are too unlike for the fit to confuse
    farther = max(
        int(np.searchsorted(arrival[rows], 2.5 * arrival[rows[0]])), min(NEAREST, len(rows))
    )
    lags = []
    for some in (rows[:3], rows[farther - 3 : farther]):
        since = times - arrival[some, None]
        # Swell and tug would hide the onset.
        slow = ndimage.gaussian_filter1d(data[some], 1.5 * period / (times[1] - times[0]), axis=1)
        size = abs(data[some] - slow) * (abs(since - 4 * period) < 7 * period)
        ahead = (since < -period) & (since > -10 * period)
        hiss = np.sum(abs(data[some] - slow) * ahead, axis=1) / ahead.sum(axis=1).clip(1)
        if (size.max(axis=1) <= ABOVE_HISS * hiss).any():
            return False  # only a direct wave fades into the noise so soon
        onset = first_breaks(size, 0.03, ABOVE_HISS * hiss[:, None])
        lags.append(np.median(since[np.arange(3), onset]))
    return bool(lags[0] > 1.5 * period and lags[1] < lags[0] - 0.4 * period)


def subtracted(data: Array, model: Array, match: float, distances: Array, period: float) -> Array:
    """The data less the modelled direct wave, and less what a poor model leaves of the real one.

    Arrays of guns and hydrophones make a field record's direct wave differ from a point
    source's, the more so with distance. What is left is faded where it is no larger than the
    error to be expected. `distances` are in wavelengths, and `period` is in samples.
    """
    left = data - model
    if not model.any():
        return left
    error = (1 - match) * (distances / max(np.sort(distances)[:8].mean(), NEAR_FIELD)).clip(
        1
    ) ** 2 + 1e-4
    scale = abs(model).max() or 1.0
    # Each trace has the direct wave in a short stretch of its own.
    held = model != 0
    size = int(held.sum(axis=1).max())
    starts = np.minimum(np.argmax(held, axis=1), data.shape[1] - size)
    stretch = np.arange(len(data))[:, None], starts[:, None] + np.arange(size)
    level, doubt = (_envelope(part[stretch] / scale, 2 * period) for part in (left, model))
    doubt *= 10 * np.minimum(error, 2)[:, None]
    left[stretch] *= (level**2 + 1e-36) / (level**2 + doubt**2 + 1e-36)
    return left


def _envelope(values: Array, width: float) -> Array:
    size = 2 * round(1.2 * width) + 1
    return ndimage.uniform_filter1d(ndimage.uniform_filter1d(values**2, size), size).clip(0)


class _Convolution:
    """Each trace's response to a signature. `pulses` are periodic, and twice as long as either."""

    def __init__(self, pulses: Array):
        self.count, self.peaks = pulses.shape[1] // 2, abs(pulses).max(axis=1)
        # The normal equations are a band, as wide as the pulses are long.
        lags = fft.fftfreq(2 * self.count, 1 / (2 * self.count))
        seen = lags[(abs(pulses) > NEGLIGIBLE * self.peaks[:, None]).any(axis=0)]
        pulses = pulses * ((lags >= seen.min()) & (lags <= seen.max()))
        self.spectra, width = fft.rfft(pulses), min(int(np.ptp(seen)) + 1, self.count)
        products = np.array([pulses * np.roll(pulses, lag, axis=1) for lag in range(width)])
        self._products = np.ascontiguousarray(fft.rfft(products).conj().transpose(2, 0, 1))

    def forward(self, samples: Array) -> Array:
        return fft.irfft(self.spectra * fft.rfft(samples, 2 * self.count))[:, : self.count]

    def adjoint(self, traces: Array) -> Array:
        spectrum = np.sum(self.spectra.conj() * fft.rfft(traces, 2 * self.count), axis=0)
        return fft.irfft(spectrum)[: self.count]

    def normal(self, weights: Array) -> Array:
        """The adjoint times the weights times the forward operator, as a matrix."""
        # Single precision would round the small weights below zero.
        spectra = self._products @ fft.rfft(weights.astype(float), 2 * self.count).T[..., None]
        bands, ticks = fft.irfft(spectra[..., 0], axis=0)[: self.count], np.arange(self.count)
        normal = np.zeros((self.count, self.count + bands.shape[1]))
        normal[ticks[:, None], ticks[:, None] + np.arange(bands.shape[1])] = bands
        return np.asarray(normal[:, : self.count] + np.triu(normal[:, : self.count], 1).T)


def _reweighted(
    green: _Convolution, observed: Array, recorded: Array, ticks: Array, lead: int, period: float
) -> tuple[Array, Array]:
    count = observed.shape[1]
    age = (np.arange(count) - lead).clip(0) / period
    level = _envelope(observed, period)
    floor = 1e-8 * level.max(axis=1, keepdims=True)
    # At first, trust what comes early: the noise is taken as all that has arrived so far.
    noise = np.maximum.accumulate(level + 1e5 * floor, axis=1)
    size = np.median(abs(observed[:, : lead + int(10 * period)]).max(axis=1) / green.peaks)
    # The ghost hides the lowest frequencies, and no source has them. So the unknown is white,
    # fades with age, and is low-cut to give the signature.
    transform = DampedFFT(2 * count, 1.0, 6.0)
    x = transform.s * LOW_CUT * period / (2 * np.pi)
    pulse = transform.inverse(x**3 / ((x + 1) * (x**2 + x + 1)), count)
    low_cut = linalg.toeplitz(pulse, 0 * pulse) * 30 * size / (1 + age / 3)
    low_cut, doubt = np.asfortranarray(low_cut), np.zeros(count)
    for turn in range(5):
        weights = recorded / noise
        normal = green.normal(weights) + np.diag(doubt * (turn > 2))
        normal = blas.dtrmm(1, low_cut, normal.T, side=1, lower=1, overwrite_b=1)
        normal = blas.dtrmm(1, low_cut, normal, lower=1, trans_a=1, overwrite_b=1)
        normal[np.diag_indices(count)] += 1 + 1e-13 * normal.diagonal().max()
        factor = linalg.cho_factor(normal, overwrite_a=True, check_finite=False)
        samples = low_cut @ linalg.cho_solve(factor, green.adjoint(observed * weights) @ low_cut)
        model = green.forward(samples)
        # The nearest trace can always be fitted, reflections and all, so what is left on the
        # others, next to it and at the same moment, counts against it too.
        left = _envelope(observed - model, period)
        others = np.percentile(
            [np.interp(ticks[0], *pair, left=0) for pair in zip(ticks, left, strict=True)],
            70,
            axis=0,
        )
        left = np.maximum(ndimage.maximum_filter(left, (5, 1)), np.interp(ticks, ticks[0], others))
        noise = len(observed) * (left + floor)
        # Where reflections swamp every trace, what was fitted is not the source: draw it to zero,
        # but only once the weights have settled.
        clear = np.max(_envelope(model, 2 * period) / (left + floor), axis=0)
        clear *= max(1, 80 / clear.max())
        doubt = 4 / (_envelope(samples, 2 * period) * clear**2 + 1e-12 * abs(samples).max() ** 2)
    samples *= ramp(count, 0, count // 6)
    return samples, green.forward(samples)


def _match(observed: Array, model: Array, onset: slice, period: int) -> tuple[float, float]:
    """Up to just after the main pulse: the share explained, and the correlation."""
    scores = []
    for trace, fitted in zip(observed[:8], model, strict=False):
        end = int(np.argmax(abs(fitted[onset]))) + 2 * period
        a, b = trace[:end], fitted[:end]
        # Positions in the field are a little off, so the correlation may take a small shift.
        peak = np.correlate(np.pad(a, period // 2 + 1), b).max()
        scores.append(
            (1 - (a - b) @ (a - b) / (a @ a + 1e-30), peak / np.sqrt((a @ a) * (b @ b) + 1e-60))
        )
    share, likeness = np.median(scores, axis=0)
    return max(float(share), 0.0), float(likeness)
