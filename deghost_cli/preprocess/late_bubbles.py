"""The late part of a signature, which arrives together with the reflections.

Time cannot part the two, but space can. Near the gun, reflections come up steeply and vary slowly
along the cable, while the direct wave runs along it and falls off sharply. At each frequency, with
g the direct wave's Green's function and K the reflections' covariance, Capon's beamformer

    b = g* K^-1 d / (g* K^-1 g)

shows what the signature still lacks. A Wiener filter in time and frequency then keeps b wherever
the reflections that leak into it are weaker than that is expected to be.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.fourier import DampedFFT, delayed, power
from deghost_cli.dsp.stft import Gabor
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.physics.direct_wave import Signature, source_distances
from deghost_cli.physics.green import reference_wave
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water

# Periods are those of the band's upper edge.
# The share of the signature that is expected, and its decay.
MISSING_SHARE, DECAY_PERIODS = 0.15, 13
HOP_PERIODS = 7  # about the length of a reflection's pulse
PULSE_HOPS = 2  # that hold the signature's own main pulse
TUG_HOPS, TUG_MARGIN = 5, 3  # after which it is measured; and times its median power, for a gust
INCOHERENT_SHARE = 3e-4  # the share of the reflections' power that follows no wave


def with_late_bubbles(
    signature: Signature,
    left: Array,
    stations: Stations,
    times: Array,
    band: Band,
    water: Water,
    line: bool,
) -> Signature:
    """The signature, corrected by what it `left` on the near traces of one cable."""
    dt, count = signature.dt, len(signature.samples)
    kept = source_distances(stations) > 0.05 * water.velocity / band.high
    if kept.sum() < 8:
        return signature
    left, stations = left[kept, : 2 * count].astype(float), stations[kept]
    transform = DampedFFT(fft.next_fast_len(3 * count, real=True), dt, 1.0, band.top)
    s, start = transform.s, times[0] + signature.lead * dt
    spectra = transform.forward(left * ramp(left.shape[1], 0, left.shape[1] // 8)).T
    green = reference_wave(s, stations, water, line) * np.exp(s * start)[:, None]
    beam, errors = _capon(spectra, green, _steep_covariance(s, stations, water.velocity))
    errors *= delayed(s, start - source_distances(stations) / water.velocity)
    traces = transform.inverse(np.c_[beam, errors].T * ramp(len(s), 0, len(s) // 10), count)

    gabor = Gabor(count, dt, round(HOP_PERIODS / (band.high * dt)), band.top)
    cells = gabor.forward(np.r_[signature.samples[None], traces])
    decay = np.exp(-HOP_PERIODS / DECAY_PERIODS * np.arange(gabor.count))[:, None]
    expected = (MISSING_SHARE * decay) ** 2 * power(cells[0]).sum(axis=0)
    # After its main pulse, the signature may be all reflections that leaked into the first fit.
    expected[PULSE_HOPS:] += power(cells[0, PULSE_HOPS:])
    # Tug runs along the cable as the direct wave does, but it goes on through the record.
    # The sum is the beam of the whole data, in which such a leak and its correction cancel.
    late = power(cells[0, TUG_HOPS:] + cells[1, TUG_HOPS:])
    tug = TUG_MARGIN * np.median(late, axis=0) if len(late) else 0.0
    gain = expected / (expected + power(cells[2:]).mean(axis=0) + tug + 1e-300)
    return replace(signature, samples=signature.samples + gabor.inverse(cells[1:2] * gain)[0])


def _steep_covariance(s: Array, stations: Stations, velocity: float) -> Array:
    """K, as (frequency, station, station), for plane waves that fade towards grazing."""
    sines = np.linspace(-1, 1, 81)
    shares = np.interp(abs(sines), [0.4, 1], [1, 0.03]) ** 2
    waves = delayed(1j * s.imag, np.outer(stations.positions[:, 0], sines) / velocity)
    waves *= np.sqrt(shares / shares.sum(), dtype=np.float32)
    pairs = waves.view(np.float32)  # the waves run both ways alike, so their covariance is real
    return np.asarray(pairs @ pairs.transpose(0, 2, 1), float)


def _capon(spectra: Array, green: Array, covariance: Array) -> tuple[Array, Array]:
    """The beam b, and for each trace a sample of its error. `spectra` are (frequency, trace)."""
    width = len(spectra) / 60
    level = ndimage.gaussian_filter1d(np.median(power(spectra), axis=1), width)[:, None] + 1e-300
    noise = np.full(spectra.shape, INCOHERENT_SHARE)
    for _ in range(2):
        inverse = np.linalg.inv(covariance + noise[..., None] * np.eye(spectra.shape[1]))
        weights, diagonal = _times(inverse, green).conj(), np.einsum("fnn->fn", inverse)
        precision = np.sum(weights * green, axis=1, keepdims=True).real + 1e-300
        beam = np.sum(weights * spectra, axis=1, keepdims=True) / precision
        # What the other traces cannot predict of a trace is its noise, swell above all.
        own = _times(inverse, spectra - beam * green) / diagonal
        noise = INCOHERENT_SHARE + ndimage.gaussian_filter1d(power(own), width / 2, axis=0) / level
    return beam[:, 0], own * np.sqrt(diagonal / precision)


def _times(real: Array, vectors: Array) -> Array:
    """Real matrices times complex vectors, without making the matrices complex."""
    pairs = np.stack([vectors.real, vectors.imag], axis=-1, dtype=float)
    return np.asarray((real @ pairs).view(complex)[..., 0])
