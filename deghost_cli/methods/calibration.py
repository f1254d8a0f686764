"""Match a geophone to the hydrophone beside it, and check that the two agree."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.methods.recording import Recording
from deghost_cli.methods.wavefield import Wavefield, recorded_terms
from deghost_cli.report import Report
from deghost_cli.waves.band import ramp


def calibrated(recording: Recording, report: Report) -> Recording:
    """The recording with its geophone's gain, sign and response taken out.

    Pressure alone, through the ghost model, predicts what a perfect geophone would record.
    The response is the smooth ratio of the two. Where the geophone strays from the prediction
    far more than it does elsewhere in the band it is noisy, and the prediction stands in.
    The pressure must have had its direct wave removed, and the geophone not.
    """
    count, samples, dt = recording.count, recording.data.shape[1], recording.gather.dt
    geophones = recording.sensors[np.arange(count, 2 * count)]
    pressure = recording.pressure_only()
    terms = recorded_terms(pressure)
    (expected,) = Wavefield(pressure, terms, geophones).predict([terms], Report())
    live = recording.data[count:].any(axis=1)
    if not live.any():
        return recording
    nfft = fft.next_fast_len(samples * 3 // 2, real=True)
    hertz = fft.rfftfreq(nfft, dt)
    ideal, actual = (fft.rfft(part[live].astype(float), nfft) for part in
                     (expected + recording.direct(geophones), recording.data[count:]))
    power = np.sum(abs(ideal) ** 2, axis=0)
    response = (_smooth(np.sum(actual * ideal.conj(), axis=0), hertz)
                / (_smooth(power, hertz) + 1e-12 * power.max()))
    actual /= response + 1e-30
    width = recording.band.high / 80 / hertz[1]
    straying = (ndimage.gaussian_filter1d(np.sum(abs(actual - ideal) ** 2, axis=0), width)
                / (ndimage.gaussian_filter1d(power, width) + 1e-12 * power.max()))
    strong = (hertz > recording.band.high / 4) & (hertz < recording.band.high)
    trust = np.minimum(2 * np.percentile(straying[strong], 70) / (straying + 1e-30), 1)
    data = recording.data.copy()
    data[count:][live] = fft.irfft(ideal + trust * (actual - ideal), nfft)[:, :samples]
    gain = np.median(abs(response[strong])) * np.sign(response[strong].real.sum())
    report.found["vz_gain"] = float(f"{gain:.4g}")
    report.found["vz_trusted_from_hz"] = round(float(hertz[np.argmax(trust > 0.5)]), 1)
    return replace(recording, data=data)


def _smooth(values: Array, hertz: Array) -> Array:
    """Averages over about a third of an octave, since a response is smooth on that scale."""
    sums = np.r_[0, np.cumsum(values)]
    bins = np.arange(len(hertz))
    half = np.maximum(bins // 8, 2)
    low, high = (bins - half).clip(0), (bins + half + 1).clip(0, len(bins))
    return np.asarray((sums[high] - sums[low]) / (high - low))


def check_agreement(recording: Recording, has_depth: bool) -> None:
    """Refuse a second sensor whose size or sign no wavefield could give."""
    count, band = recording.count, recording.band
    both = np.flatnonzero(recording.data[:count].any(axis=1) & recording.data[count:].any(axis=1))
    if not len(both):
        raise DeghostError("the second measurement is dead throughout; leave it out")
    both = both[np.argsort(recording.gather.distances[both], kind="stable")[:24]]
    taper = ramp(recording.data.shape[1], 4, recording.data.shape[1] // 8)
    p, v = (fft.rfft(recording.data[rows].astype(float) * taper) for rows in (both, both + count))
    inside = (band.hertz > band.high / 6) & (band.hertz < band.high)
    ratio = np.linalg.norm(v[:, inside]) / np.linalg.norm(p[:, inside])
    if not 1 / 20 < ratio < 20:
        raise DeghostError(f"the second sensor is {ratio:.2g} times the size that the pressure "
                           "implies; give --calibrate to find its gain and sign")
    # Under a free surface, P conj(Vz) goes as -i sin(2 kz z): one sign up to half the first notch.
    depth = recording.sensors.positions[both, 2].max()
    low = (band.hertz > band.high / 16) & (band.hertz < recording.settings.velocity / (4 * depth))
    cross = p[:, low] * v[:, low].conj()
    if has_depth and low.sum() > 4 and cross.imag.sum() > 0.6 * abs(cross).sum():
        raise DeghostError("the second sensor has the wrong sign (it must be positive down); "
                           "give --calibrate to find its gain and sign")
