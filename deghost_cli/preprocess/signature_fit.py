"""The signature a that the direct wave shows, by iteratively reweighted least squares.

With G the direct wave's Green's function, it minimises

    sum (d - G a)^2 / n(x, t) + sum f^2 / v(t),    a = w * f

The noise n is the power of what else has arrived, so the fit keeps clear of the sea bed's
reflection without being told where that is. On the shelf that leaves only the first lobe or two.
The prior carries them on: w is the minimum-phase pulse of the data's band, and v makes f nearly a
spike.
"""

import numpy as np
from scipy import fft, linalg, ndimage
from scipy.linalg import blas

from deghost_cli.dsp.fourier import DampedFFT, power
from deghost_cli.dsp.picking import first_breaks
from deghost_cli.dsp.shaping import minimum_phase
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array

# Periods are those of the band's upper edge.
LOW_CUT_PERIODS = 60, 25  # with no sea surface, and under one, whose ghost hides lower frequencies
PULSE_PERIODS = 10  # after the direct wave's time, within which the main pulse has peaked
SPIKE_PERIODS = 0.5  # in which f falls from its peak to 1 / e
TAIL_RMS, TAIL_PERIODS = 0.2, 20  # the rms expected of f after its peak, and the age that halves it
BAND_EXPONENT = 0.8  # the signature falls off faster than the data, which its ghost differentiates
SMOOTHING_FRACTION = 1 / 80  # of the band's upper edge: a sharp high cut rings, and w must too
PULSE_END = 2e-4  # of its peak: a Green's function ends where it stays under this
DIRECT_EXPONENTS = 0.6, 0.8  # of the direct wave's fall with distance: reflections', and its own
ALONE_TRACES = 6  # the nearest, on which a shallow sea bed leaves the direct wave most room
STRONG_POWER = 0.1  # of the main pulse's: weaker parts of the direct wave count as its tail
ITERATIONS = 5


class Convolution:
    """Each trace's response to a signature. `pulses` are periodic, and twice as long as either."""

    def __init__(self, pulses: Array):
        self.count, self.peaks = pulses.shape[1] // 2, abs(pulses).max(axis=1)
        # The normal equations are a band, as wide as the pulses are long.
        lags = fft.fftfreq(2 * self.count, 1 / (2 * self.count))
        seen = lags[(abs(pulses) > PULSE_END * self.peaks[:, None]).any(axis=0)]
        pulses = pulses * ((lags >= seen.min()) & (lags <= seen.max()))
        self.spectra, width = fft.rfft(pulses), min(int(np.ptp(seen)) + 1, self.count)
        # A pulse and the weights fit in a shorter transform than the signature needs.
        self._size = min(fft.next_fast_len(self.count + width, real=True), 2 * self.count)
        short = np.zeros((len(pulses), self._size))
        held = np.arange(int(seen.min()), int(seen.max()) + 1)
        short[:, held] = pulses[:, held]
        products = np.array([short * np.roll(short, lag, axis=1) for lag in range(width)])
        self._products = fft.rfft(products.transpose(2, 0, 1), axis=0)

    def forward(self, samples: Array) -> Array:
        return fft.irfft(self.spectra * fft.rfft(samples, 2 * self.count))[:, : self.count]

    def adjoint(self, traces: Array) -> Array:
        spectrum = np.sum(self.spectra.conj() * fft.rfft(traces, 2 * self.count), axis=0)
        return fft.irfft(spectrum)[: self.count]

    def normal(self, weights: Array) -> Array:
        """The adjoint times the weights times the forward operator, as a matrix."""
        # Single precision would round the small weights below zero.
        spectra = fft.rfft(weights.T.astype(float), self._size, axis=0).conj()
        spectra = (self._products @ spectra[..., None])[..., 0]
        bands, ticks = (
            fft.irfft(spectra.conj(), self._size, axis=0)[: self.count],
            np.arange(self.count),
        )
        normal = np.zeros((self.count, self.count + bands.shape[1]))
        normal[ticks[:, None], ticks[:, None] + np.arange(bands.shape[1])] = bands
        return np.asarray(normal[:, : self.count] + np.triu(normal[:, : self.count], 1).T)


def direct_alone(green: Convolution, observed: Array, lead: int, period: float) -> Array:
    """For each time after the direct wave's: 1 while nothing else has arrived, and then 0.

    The direct wave and its ghost nearly cancel, and so fade with distance faster than any
    reflection does, whatever the arrays make of their shape.
    """
    level = ndimage.uniform_filter1d(observed[:ALONE_TRACES] ** 2, 2 * round(period), axis=1)
    x = 2 * np.log(green.peaks[:ALONE_TRACES])
    x -= x.mean()
    exponents = x @ np.log(level.clip(1e-30)) / (x @ x + 1e-3)
    start = max(int(first_breaks(level[0, : lead + int(PULSE_PERIODS * period)], 0.1)), lead)
    exponents[:start] = exponents[start]
    return np.minimum.accumulate(np.interp(exponents, DIRECT_EXPONENTS, [0, 1]))


def fit(
    green: Convolution,
    observed: Array,
    recorded: Array,
    ticks: Array,
    lead: int,
    period: float,
    reflectivity: float,
) -> Array:
    """The signature, from traces that start `lead` samples ahead of their direct wave.

    `recorded` marks the samples that exist, `ticks` are their times since the shot, and `period` is
    that of the band's upper edge; all in samples. The `reflectivity` is the sea surface's.
    """
    count, onset = observed.shape[1], lead + int(PULSE_PERIODS * period)
    low_cut = float(np.interp(abs(reflectivity), [0, 1], LOW_CUT_PERIODS))
    pulse = _minimum_phase_pulse(observed, period, low_cut)
    convolution, level = linalg.toeplitz(pulse, 0 * pulse), _recent_power(observed, period)
    floor = 1e-8 * level.max(axis=1, keepdims=True)
    # At first, trust what comes early: the noise is taken as all that has arrived so far.
    noise = np.maximum.accumulate(level + 1e4 * floor, axis=1)
    size = np.min(abs(observed[:3, :onset]).max(axis=1) / green.peaks[:3])
    rms = 1.5 * size * _tail(count, lead, period)
    # While the direct wave is alone, what is left is the model's error, and no reason to shrink.
    # Its faint tail is left out, since tug fades with distance too.
    strong = ndimage.gaussian_filter1d(level[0], 2 * period)
    strong = (strong / (STRONG_POWER * strong[:onset].max())).clip(max=1)
    recorded = recorded * (1 + len(observed) * strong * direct_alone(green, observed, lead, period))
    for _ in range(ITERATIONS):
        weights, basis = recorded / noise, np.asfortranarray(convolution * rms)
        normal = blas.dtrmm(1, basis, green.normal(weights).T, side=1, lower=1, overwrite_b=1)
        normal = blas.dtrmm(1, basis, normal, lower=1, trans_a=1, overwrite_b=1)
        normal[np.diag_indices(count)] += 1 + 1e-13 * normal.diagonal().max()
        factor = linalg.cho_factor(normal, overwrite_a=True, check_finite=False)
        shaping = rms * linalg.cho_solve(factor, green.adjoint(observed * weights) @ basis)
        samples = convolution @ shaping

        envelope = np.sqrt(ndimage.gaussian_filter1d(shaping[:onset] ** 2, period / 3))
        peak = int(np.argmax(envelope))
        spike = np.exp(-(np.arange(count) - peak).clip(0) / (SPIKE_PERIODS * period))
        rms = 2 * envelope[peak] * (spike + _tail(count, peak, period))
        # The nearest trace can always be fitted, reflections and all, so what is left on the
        # others at the same moment counts against it too.
        left = _recent_power(observed - green.forward(samples), period)
        abreast = [np.interp(ticks[0], *pair, left=0) for pair in zip(ticks, left, strict=True)]
        left = np.maximum(left, np.interp(ticks, ticks[0], np.quantile(abreast, 0.9, axis=0)))
        # A reflection is alike on all the traces, and a lull after one is not to be trusted.
        left = np.maximum(left, 0.01 * np.maximum.accumulate(left, axis=1))
        noise = len(observed) * (left + floor)
    return np.asarray(samples * ramp(count, 0, count // 6))


def _tail(count: int, start: int, period: float) -> Array:
    return np.asarray(TAIL_RMS / (1 + (np.arange(count) - start).clip(0) / (TAIL_PERIODS * period)))


def _recent_power(traces: Array, period: float) -> Array:
    """The power over the last half period. A symmetric window would smear a reflection forwards."""
    size = max(round(period), 2)
    window = np.exp(-2 * np.arange(3 * size) / size)
    origin = size // 4 - len(window) // 2
    return np.asarray(
        ndimage.convolve1d(traces**2, window / window.sum(), mode="constant", origin=origin)
    )


def _minimum_phase_pulse(observed: Array, period: float, low_cut: float) -> Array:
    """With a third-order low cut, and the traces' own fall towards the top of the band.

    All the traces count alike, since a ghost's notch can hide that fall on the nearest.
    """
    count = observed.shape[1]
    spectrum = power(fft.rfft(observed * ramp(count, 0, count // 2), 2 * count))
    spectrum = np.sum(spectrum / (spectrum.sum(axis=1, keepdims=True) + 1e-30), axis=0)
    spectrum = ndimage.gaussian_filter1d(spectrum, SMOOTHING_FRACTION * 2 * count / period)
    falling = np.maximum.accumulate(spectrum[::-1])[::-1] / spectrum.max()
    pulse = fft.irfft(minimum_phase(BAND_EXPONENT / 2 * np.log(falling.clip(1e-5))))[:count]
    transform = DampedFFT(2 * count, 1.0, 6.0)
    x = transform.s * low_cut * period / (2 * np.pi)
    butterworth = x**3 / ((x + 1) * (x**2 + x + 1))
    return transform.inverse(butterworth * transform.forward(pulse / abs(pulse).max()), count)
