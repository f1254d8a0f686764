"""The late part of a signature, which arrives together with the reflections.

Time cannot part the two, but space can. The direct wave runs along the cable and falls off sharply,
while reflections come from images of the source that lie under the sea bed. At each frequency, with
g the direct wave's Green's function and K the reflections' covariance, Capon's beamformer

    b = g* K^-1 d / (g* K^-1 g)

shows what the signature still lacks. A Wiener filter in time and frequency then keeps b wherever
the reflections that leak into it are weaker than that is expected to be.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import DampedFFT, delayed, power
from deghost_cli.dsp.stft import Gabor
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.physics.direct_wave import Signature, source_distances
from deghost_cli.physics.green import reference_wave
from deghost_cli.physics.water import Water
from deghost_cli.recording import Recording

# Periods are those of the band's upper edge.
# The share of the signature that is expected, and its decay.
MISSING_SHARE, DECAY_PERIODS = 0.15, 13
MISFIT_RATIO = 3  # of the power that is missing besides, to the main pulse's misfit
HOP_PERIODS = 7  # about the length of a reflection's pulse
PULSE_HOPS = 2  # that hold the signature's own main pulse
TUG_HOPS, TUG_MARGIN = 5, 3  # after which it is measured; and times its median power, for a gust
# The shares of the reflections' power that come from dips and diffractors, and that follow no wave.
SCATTERED_SHARE, INCOHERENT_SHARE = 0.03, 1e-4
# The images' depths, over that of the sea bed's. They are about even in moveout.
IMAGE_DEPTHS = 1 / np.linspace(1.05, 0.02, 12)
BLANK_WATER = 2  # times the depths of the gun and the cable together: too shallow does less harm


def with_late_bubbles(signature: Signature, near: Recording, water: Water) -> Signature:
    """The signature, corrected by `near`: what it left on the live near traces of one cable."""
    dt, count, band = signature.dt, len(signature.samples), near.band
    kept = source_distances(near.sensors) > 0.05 * near.wavelength
    if kept.sum() < 8:
        return signature
    near = near.take(np.flatnonzero(kept))
    left, stations = near.data[:, : 3 * count // 2].astype(float), near.sensors
    transform = DampedFFT(fft.next_fast_len(2 * count, real=True), dt, 1.0, band.top)
    s, start = transform.s, near.gather.times[0] + signature.lead * dt
    spectra = transform.forward(left * ramp(left.shape[1], 0, left.shape[1] // 8)).T
    green = reference_wave(s, stations, water, near.line_source) * np.exp(s * start)[:, None]
    beam, errors = _capon(spectra, green, _covariance(1j * s.imag, near, water))
    errors *= delayed(s, start - source_distances(stations) / water.velocity)
    traces = transform.inverse(np.c_[beam, errors].T * ramp(len(s), 0, len(s) // 10), count)

    gabor = Gabor(count, dt, round(HOP_PERIODS / (band.high * dt)), band.top)
    cells = gabor.forward(np.r_[signature.samples[None], traces])
    decay = np.exp(-HOP_PERIODS / DECAY_PERIODS * np.arange(gabor.count))[:, None]
    missing = MISSING_SHARE**2 + MISFIT_RATIO * (1 - signature.match)
    expected = missing * decay**2 * power(cells[0]).sum(axis=0)
    # After its main pulse, the signature may be all reflections that leaked into the first fit.
    expected[PULSE_HOPS:] += power(cells[0, PULSE_HOPS:])
    # Tug runs along the cable as the direct wave does, but it goes on through the record.
    # The sum is the beam of the whole data, in which such a leak and its correction cancel.
    late = power(cells[0, TUG_HOPS:] + cells[1, TUG_HOPS:])
    tug = TUG_MARGIN * np.median(late, axis=0) if len(late) else 0.0
    gain = expected / (expected + power(cells[2:]).mean(axis=0) + tug + 1e-300)
    return replace(signature, samples=signature.samples + gabor.inverse(cells[1:2] * gain)[0])


def _covariance(s: Array, near: Recording, water: Water) -> Array:
    """K, as (frequency, station, station), of a white reflectivity from the sea bed down.

    Each image of the source has both ghosts, which weaken the wide angles most.
    """
    x, y, cable = near.sensors.positions.T[..., None]
    gun, stated = near.sensors.source_depths[:, None], near.gather.water_depths
    shallowest, bed = np.mean(cable + gun), np.nan if stated is None else np.median(stated)
    bed = BLANK_WATER * shallowest if np.isnan(bed) else max(bed, shallowest)
    depths = shallowest + (2 * bed - shallowest) * IMAGE_DEPTHS
    mirrors = [1, -1] if water.reflectivity else [1]
    waves = np.zeros((len(s), len(x), len(depths)), np.complex64)
    for at_gun, at_cable in product(mirrors, mirrors):
        paths = np.sqrt(x**2 + y**2 + (depths - at_gun * gun - at_cable * cable) ** 2)
        amplitudes = np.sqrt(np.gradient(depths)) / paths ** (0.5 if near.line_source else 1)
        waves += delayed(s, paths / water.velocity, at_gun * at_cable * amplitudes)
    waves /= np.sqrt(power(waves).sum(axis=2).mean(axis=1) + 1e-30)[:, None, None]
    # What is scattered comes from any side, and fades towards grazing.
    cycles = np.multiply.outer(s.imag / (2 * np.pi * water.velocity), x - x.T).astype(np.float32)
    return np.asarray(
        waves @ waves.conj().transpose(0, 2, 1) + SCATTERED_SHARE * np.sinc(cycles) ** 2
    )


def _capon(spectra: Array, green: Array, covariance: Array) -> tuple[Array, Array]:
    """The beam b, and for each trace a sample of its error. `spectra` are (frequency, trace)."""
    width = len(spectra) / 60
    level = ndimage.gaussian_filter1d(np.median(power(spectra), axis=1), width)[:, None] + 1e-300
    noise = np.full(spectra.shape, INCOHERENT_SHARE)
    for _ in range(2):
        inverse = np.linalg.inv(covariance + noise[..., None] * np.eye(spectra.shape[1]))
        weights = (inverse @ green[..., None])[..., 0].conj()
        diagonal = np.einsum("fnn->fn", inverse).real
        precision = np.sum(weights * green, axis=1, keepdims=True).real + 1e-300
        beam = np.sum(weights * spectra, axis=1, keepdims=True) / precision
        # What the other traces cannot predict of a trace is its noise, swell above all.
        own = (inverse @ (spectra - beam * green)[..., None])[..., 0] / diagonal
        noise = INCOHERENT_SHARE + ndimage.gaussian_filter1d(power(own), width / 2, axis=0) / level
    return beam[:, 0], own * np.sqrt(diagonal / precision)
