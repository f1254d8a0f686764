"""The direct wave that a signature gives at every sensor."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from deghost_cli.dsp.fourier import DampedFFT, delayed
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.physics.green import reference_wave
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water


@dataclass(frozen=True, eq=False)
class Signature:
    samples: Array
    dt: float
    lead: int = 0  # samples before time zero
    match: float = 1.0  # the share of the first arrival's energy that it explains

    def from_zero(self, count: int) -> Array:
        samples = self.samples[self.lead :][:count]
        return np.pad(samples, (0, count - len(samples)))


def source_distances(stations: Stations) -> Array:
    return np.asarray(
        np.linalg.norm(stations.positions - np.outer(stations.source_depths, [0, 0, 1]), axis=1)
    )


def direct_wave(
    signature: Signature,
    stations: Stations,
    times: Array,
    water: Water,
    line: bool,
    top: float = np.inf,
) -> Array:
    """The traces that a signature gives, its ghost included, up to the frequency `top`."""
    dt, count = signature.dt, len(times)
    traces = np.zeros((len(stations), count), np.float32)
    arrival = source_distances(stations) / water.velocity
    rows = np.flatnonzero(arrival - signature.lead * dt < times[-1])
    # Each trace is made in a short window about its own arrival, and then put in place.
    slack = int(2 * stations.source_depths.max() / water.velocity / dt) + 16
    length = len(signature.samples) + 2 * slack
    transform = DampedFFT(fft.next_fast_len(length + length // 3, real=True), dt, 3.0, top)
    s, spectrum = transform.s, transform.forward(signature.samples.astype(float))
    if top < 0.5 / dt:  # a sharp end to the band would ring, and the more so once undamped
        spectrum = spectrum * ramp(len(s), 0, len(s) // 16)
    first = np.floor((arrival[rows] - times[0]) / dt).astype(int) - slack - signature.lead
    advance = times[0] + (first + signature.lead) * dt
    green = reference_wave(s, stations[rows], water, line)
    short = transform.inverse((green * delayed(s, -advance)).T * spectrum, length)
    short *= ramp(length, 8, slack)
    for row, start, trace in zip(rows, first, short, strict=True):
        low, high = max(start, 0), min(start + length, count)
        traces[row, low:high] = trace[low - start : max(high, low) - start]
    return traces


def spectrum_of(signature: Signature, length: int) -> Array:
    """The signature's spectrum for `length` samples, with phases from its time zero."""
    advance = np.exp(2j * np.pi * fft.rfftfreq(length) * signature.lead)
    return np.asarray(fft.rfft(signature.samples, length) * advance)


def starting_at(signature: Signature, start: float, count: int) -> Array:
    """`count` samples of the signature from the time `start`, which need not be a sample's."""
    length = 2 * fft.next_fast_len(count + len(signature.samples) + int(abs(start) / signature.dt))
    advance = np.exp(2j * np.pi * fft.rfftfreq(length, signature.dt) * start)
    return np.asarray(fft.irfft(spectrum_of(signature, length) * advance)[:count])
