"""Swell and tug: noise at low frequencies that no sound wave from the gun could be.

Swell differs from trace to trace and tug runs more slowly than sound, so each shows itself in the
wavenumbers beyond the water's. From its size there follows how much of it lies among the signal,
which a Wiener filter in cells of time and frequency then weighs against the signal to be expected.
"""

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.filters import low_cut
from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import running_quantile
from deghost_cli.dsp.stft import Gabor
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array, alive

HOP_PERIODS = 32  # periods of the band's upper edge from one cell to the next
# Of that edge: cable noise lies under the first. Its tail reaches the second once its share of the
# energy has grown from the first share to the second, as it does in a storm.
NOISE_BAND, STORM_SHARES = (0.2, 0.3), (0.05, 0.2)
MIN_NOISE_SHARE = 1e-4  # noise with this share of the energy is left to the inversion's own weights
MAX_SIGNAL_CONE = 0.3  # of the wavenumbers, which sound may fill if the rest are to show noise
SMOOTHED_TRACES = 13  # traces over which powers are taken to be steady
MIN_TRACES = 5  # that show how the noise differs along a cable
# The share of the signal that curvature and the cable's ends make look like noise.
LEAKAGE_SHARE = 3e-3
QUIET_QUANTILE = 0.25  # the share of a trace's cells that is taken to show its steady tug
SURE_SIGNAL = 40  # times the noise: a cell this strong is signal, whatever was expected of it
GHOST_NULL_BAND = 0.06  # of the band's upper edge: under this the ghost leaves less than the noise
MIN_WAVELENGTHS = 2.5  # wavelengths that a cable must span for slow waves to be told from sound
QUIET_SIGNAL = 0.25  # cells with under this share of a trace's greatest signal count as quiet
MAX_TUG_RATIO = 50  # to the steady level of tug: what one cell may hold by chance
TUG_MARGIN = 1.7  # times that level: with less, a gust now and then passes for signal
STEEP_SHARE = 0.6  # a signal with this share of its power in slow waves keeps them all
ABOVE_TUG = 0.8  # of the noise band: lower down, tug's own tail would make the signal seem steep
TINY = np.float32(1e-14)


def cable_noise(data: Array, spacing: float, dt: float, high: float, velocity: float) -> Array:
    """The swell and tug in one cable's traces, which are in order and about evenly spaced."""
    live, count = alive(data)[:, None, None], data.shape[1]
    tops = np.minimum(
        np.multiply(NOISE_BAND, high), MAX_SIGNAL_CONE * velocity / max(spacing, 1e-6)
    )
    top = float(tops[0])
    if live.sum() < MIN_TRACES or top * count * dt < 8 or top * HOP_PERIODS / high < 2:
        return np.zeros_like(data)
    noisy = _noise_share(data, _coarse_step(top, dt))
    worth = float(np.clip(noisy / MIN_NOISE_SHARE - 1, 0, 1))
    if not worth:
        return np.zeros_like(data)
    top = float(np.interp(noisy, STORM_SHARES, tops))
    scale, step = abs(data).max(), _coarse_step(top, dt)
    length = fft.next_fast_len(-(-count * 9 // (8 * step)), real=True)
    edge = ramp(length // 2 + 1, 0, length // 10)
    whole = fft.rfft(_mirrored(data / scale, length * step))
    spectra = whole[:, : len(edge)] / np.float32(step)
    coarse = fft.irfft(spectra * edge, length)
    hop = min(round(HOP_PERIODS / (high * dt * step)), coarse.shape[1])
    gabor = Gabor(coarse.shape[1], dt * step, hop, top)
    cells, hertz = gabor.forward(coarse), gabor.hertz
    # The signal's strength is taken above the noise's band, or a gust would pass for an event.
    every = fft.rfftfreq(length * step, dt)
    slopes = low_cut(every, top) * np.sin(np.pi * every * dt, dtype=np.float32)
    above = fft.irfft(whole * slopes, length * step).reshape(len(data), length, step)
    above = np.einsum("ijk,ijk->ij", above, above)
    strength = _steady(gabor.sums(above))[..., None]

    # Each wavenumber as the frequency at which sound would graze the cable. A cell's length and
    # the cable's blur that frequency.
    nfft = fft.next_fast_len(len(data) + 2 * SMOOTHED_TRACES)
    grazing = abs(fft.fftfreq(nfft, spacing))[:, None, None] * velocity
    blur = velocity / (len(data) * spacing)
    widest = hertz + hertz[1] + blur
    sound = _fade(grazing, widest, 1.5 * widest)
    slow = 1 - _fade(grazing, 0.6 * hertz + blur / 2, hertz + blur)

    # Reweighted least squares, in which the neighbours stand in for a trace that swell has struck.
    signal = np.zeros_like(cells)
    for _ in range(3):
        stray = ndimage.uniform_filter1d(power(cells - signal), 3, axis=2).clip(TINY)
        usual = running_quantile(stray.reshape(len(stray), -1), SMOOTHED_TRACES // 2 + 2, 1 / 3)
        usual = usual.reshape(stray.shape) + LEAKAGE_SHARE * _steady(power(signal))
        trust = np.minimum(2 * usual / stray, 1) * live
        signal = _filtered(signal + trust * (cells - signal), sound)

    share, found = sound.mean(axis=0), _steady(power(signal))
    lagging = _steady(power(_filtered(signal, slow)))
    tug = np.quantile(lagging, QUIET_QUANTILE, axis=1, keepdims=True)
    steep = _filtered(signal, 1 - _fade(grazing, 0.6 * hertz, 0.9 * hertz + blur / 2))
    signal -= steep * _gusts(power(steep), found, lagging, tug)
    found = _steady(power(signal))
    # A short cable cannot tell tug from sound at the lowest frequencies. There, whatever fills the
    # cells that have the least signal is taken for it.
    lull = 1 / (strength + QUIET_SIGNAL * strength.max(axis=1, keepdims=True) + TINY)
    lull = np.sum(found * lull, axis=1, keepdims=True) / lull.sum(axis=1, keepdims=True)
    tug = tug + lull * _fade(hertz, MIN_WAVELENGTHS * blur / 2, MIN_WAVELENGTHS * blur)
    noise = (
        _steady(trust**2 * stray) * share / np.maximum(1 - share, MAX_SIGNAL_CONE)
        + TUG_MARGIN * tug
        + TINY
    )
    # The source's spectrum, from the strongest cells, says what to expect in the others.
    weight = strength / (noise + LEAKAGE_SHARE * found)
    source = np.sum(weight * (found - noise), (0, 1)).clip(0) / np.sum(weight * strength, (0, 1))
    expected = np.maximum(source * strength, found - SURE_SIGNAL * (noise + lagging / 4))
    # What is left at the lowest frequencies will be divided by the ghost, so it counts for more.
    cost = 1 + (GHOST_NULL_BAND * high / np.maximum(hertz, hertz[1] / 3)) ** 2
    kept = expected / (expected + cost * noise)
    cells -= kept * signal
    cells *= live * ramp(len(hertz), 0, len(hertz) // 4)
    spectra = fft.rfft(gabor.inverse(cells), length) * edge * np.float32(worth * scale * step)
    return np.asarray(fft.irfft(spectra, length * step)[:, :count], np.float32)


def _gusts(steep: Array, found: Array, lagging: Array, tug: Array) -> Array:
    """The share of each cell's steep waves that is tug. All four are powers.

    Tug is alike on all traces, so by chance one cell may hold many times its usual power, and pass
    for signal. The highest frequencies show whether the signal is steep itself.
    """
    higher = slice(int(ABOVE_TUG * found.shape[2]), None)
    steepness = _steady(steep[..., higher].sum(axis=2, keepdims=True))
    steepness /= found[..., higher].sum(axis=2, keepdims=True) + TINY
    possible = (MAX_TUG_RATIO * tug) ** 2 / ((MAX_TUG_RATIO * tug) ** 2 + lagging**2 + TINY**2)
    return np.asarray(possible * (1 - steepness / STEEP_SHARE).clip(0))


def _mirrored(data: Array, length: int) -> Array:
    """Periodic traces with no step in them: swell does not stop at the record's ends."""
    spare = length - data.shape[1]
    fade = ramp(spare, 0, spare)
    tail = np.pad(data[:, -spare - 1 :], ((0, 0), (0, spare)), mode="reflect")[:, -spare:]
    head = np.pad(data[:, : spare + 1], ((0, 0), (spare, 0)), mode="reflect")[:, :spare]
    return np.concatenate([data, tail * fade + head * (1 - fade)], axis=1)


def _smoothed(data: Array, step: int) -> Array:
    """Every `step`th sample under a Gaussian `step` samples wide, by a polyphase filter."""
    count, lags = data.shape[1] // step, np.arange(-3, 3)
    taps = np.exp(-((lags + np.arange(step)[:, None] / step) ** 2) / 2).astype(np.float32)
    parts = data[:, : count * step].reshape(len(data), count, step) @ taps
    total, weight = np.zeros((len(data), count), np.float32), np.zeros(count, np.float32)
    for n, lag in enumerate(lags):
        inside = slice(max(-lag, 0), count - max(lag, 0))
        total[:, inside] += parts[:, max(lag, 0) : count + min(lag, 0), n]
        weight[inside] += taps[:, n].sum()
    return total / weight


def _coarse_step(top: float, dt: float) -> int:
    """The work is done on one sample in so many, which is all that the low band needs."""
    return max(int(1 / (2.6 * top * dt)), 1)


def _noise_share(data: Array, step: int) -> float:
    """Roughly, the share of the energy that is noise in the low band. Late samples count more."""
    live, scale, low = alive(data), abs(data).max(), _smoothed(data, step)
    low, whole = (part[live, : low.shape[1]] / scale for part in (low, data[:, ::step]))
    gain = np.linspace(0, 1, low.shape[1]) ** 2
    # The fourth difference has 70 times the power of noise that differs from trace to trace.
    unlike = np.mean(np.diff(low, 4, axis=0) ** 2 @ gain) / 70
    # In the quietest stretch, signal has no more than its usual share of low frequencies.
    pieces = np.array([low, whole])[..., : low.shape[1] // 8 * 8].reshape(2, len(low), 8, -1)
    below, total = np.mean(pieces**2, axis=3)
    steady = (
        np.minimum(below, total) - total * np.median(below.sum(1) / (total.sum(1) + TINY)) / 2
    ).min(axis=1)
    return float((unlike + steady.clip(0).mean() * gain.sum()) / (np.mean(whole**2 @ gain) + 1e-30))


def _fade(values: Array, start: Array | float, end: Array | float) -> Array:
    return np.sin(np.pi / 2 * ((end - values) / (end - start)).clip(0, 1), dtype=np.float32) ** 2


def _steady(values: Array) -> Array:
    for _ in range(2):
        values = ndimage.uniform_filter1d(values, SMOOTHED_TRACES, axis=0, mode="nearest")
    return values.clip(0)


def _filtered(cells: Array, gains: Array) -> Array:
    """A filter in wavenumber. The cable is mirrored and faded beyond its ends."""
    pad = (len(gains) - len(cells)) // 2
    wide = np.pad(cells, ((pad, len(gains) - len(cells) - pad), (0, 0), (0, 0)), mode="symmetric")
    wide *= ramp(len(gains), pad, pad)[:, None, None]
    return np.asarray(fft.ifft(fft.fft(wide, axis=0) * gains, axis=0)[pad : pad + len(cells)])
