"""The late part of a signature, which arrives together with the reflections.

Time cannot part the two, but space can. Near the gun, reflections come up steeply and vary slowly
along the cable, while the direct wave runs along it and falls off sharply.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.fourier import DampedFFT, delayed
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.physics.direct_wave import Signature, source_distances
from deghost_cli.physics.green import reference_wave
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water

MISSING = 0.08  # how much of the signature the first fit is expected to have missed
NOISE = 1e-3  # the share of the reflections' power that follows no wave


def with_late_bubbles(
    signature: Signature,
    left: Array,
    stations: Stations,
    times: Array,
    band: Band,
    water: Water,
    line: bool,
) -> Signature:
    """The signature, corrected by generalised least squares on what it `left` on one cable."""
    dt, count = signature.dt, len(signature.samples)
    kept = source_distances(stations) > 0.05 * water.velocity / band.high
    if kept.sum() < 8:
        return signature
    left, stations = left[kept, : 2 * count], stations[kept]
    transform = DampedFFT(fft.next_fast_len(3 * count, real=True), dt, 1.0, band.top)
    s = transform.s
    spectra = transform.forward(left.astype(float) * ramp(left.shape[1], 0, left.shape[1] // 4)).T
    green = (
        reference_wave(s, stations, water, line)
        * np.exp(s * (times[0] + signature.lead * dt))[:, None]
    )
    sines = np.linspace(-1, 1, 81)
    shares = np.interp(abs(sines), [0.6, 1], [1, 0.03]) ** 2  # reflections are steep
    waves = delayed(1j * s.imag, np.outer(stations.positions[:, 0], sines) / water.velocity)
    waves *= np.sqrt(shares / shares.sum(), dtype=np.float32)
    pairs = waves.view(np.float32)  # the waves run both ways alike, so their covariance is real
    covariance = (pairs @ pairs.transpose(0, 2, 1)).astype(float)
    width = len(s) / 60
    reflections = ndimage.gaussian_filter1d(np.median(abs(spectra) ** 2, axis=1), width) + 1e-300
    known = transform.forward(signature.samples)
    expected = MISSING**2 * ndimage.gaussian_filter1d(abs(known) ** 2, width) + 1e-300
    noise = np.full(spectra.shape, NOISE)
    for _ in range(2):
        inverse = np.linalg.inv(covariance + noise[..., None] * np.eye(len(left)))
        weights = _times(inverse, green).conj()
        change = np.sum(weights * spectra, axis=1) / (
            np.sum(weights * green, axis=1).real + reflections / expected
        )
        # What the other traces cannot predict of a trace is its noise, swell above all.
        own = _times(inverse, spectra - change[:, None] * green) / np.einsum("fnn->fn", inverse)
        noise = (
            NOISE
            + ndimage.gaussian_filter1d(abs(own) ** 2, width / 2, axis=0) / reflections[:, None]
        )
    samples = transform.inverse(change * ramp(len(s), 0, len(s) // 10), count)
    return replace(signature, samples=signature.samples + samples * ramp(count, 0, count // 6))


def _times(real: Array, vectors: Array) -> Array:
    """Real matrices times complex vectors, without making the matrices complex."""
    pairs = np.stack([vectors.real, vectors.imag], axis=-1, dtype=float)
    return np.asarray((real @ pairs).view(complex)[..., 0])
