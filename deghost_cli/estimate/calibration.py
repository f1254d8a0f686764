"""Match a geophone to the hydrophone beside it, and check that the two agree."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.wavefield import Wavefield, recorded_terms
from deghost_cli.report import Report
from deghost_cli.waves.fourier import ramp


def calibrated(recording: Recording, report: Report) -> Recording:
    """The recording with its geophone's gain, sign and response taken out.

    Pressure alone, through the ghost model, predicts what a perfect geophone would record.
    The response is the smooth ratio of the two. Where the geophone strays from the prediction
    far more than it does elsewhere in the band it is noisy, and the prediction stands in.
    The pressure must have had its direct wave removed, and the geophone not.
    """
    settings, count, samples = recording.settings, recording.count, recording.data.shape[1]
    live = recording.data[count:].any(axis=1)
    if not live.any():
        return recording
    if not np.isfinite(settings.water.sigma):
        # A rough sea taken for a calm one would pass for a response, so try a few.
        near = recording.nearest(48)
        seas = [
            replace(settings, sigma=times * recording.band.high, wave_height=None)
            for times in (np.inf, 6, 4, 3, 2.2, 1.5)
        ]
        settings = min(seas, key=lambda sea: _Comparison(replace(near, settings=sea)).usual)
    pair = _Comparison(replace(recording, settings=settings))
    if pair.usual > 0.15:
        report.warn(
            "the pressure predicts the second sensor poorly, so its calibration is "
            "uncertain; check the depth, or calibrate it elsewhere and leave out --calibrate"
        )
    trust = np.minimum(2 * pair.usual / (pair.straying + 1e-30), 1)
    data = recording.data.copy()
    blend = pair.ideal + trust * (pair.actual - pair.ideal)
    data[count:][live] = fft.irfft(blend, pair.nfft)[:, :samples]
    response = pair.response[pair.strong]
    report.found["vz_gain"] = float(
        f"{np.median(abs(response)) * np.sign(response.real.sum()):.4g}"
    )
    report.found["vz_trusted_from_hz"] = round(float(pair.hertz[np.argmax(trust > 0.5)]), 1)
    return replace(recording, data=data)


class _Comparison:
    """The live geophones' spectra, corrected, beside those that the pressure predicts."""

    def __init__(self, recording: Recording):
        count, high = recording.count, recording.band.high
        geophones = recording.sensors[np.arange(count, 2 * count)]
        pressure = recording.pressure_only()
        terms = recorded_terms(pressure)
        (expected,) = Wavefield(pressure, terms, geophones).predict([terms], Report())
        live = recording.data[count:].any(axis=1)
        self.nfft = fft.next_fast_len(recording.data.shape[1] * 3 // 2, real=True)
        self.hertz = fft.rfftfreq(self.nfft, recording.gather.dt)
        self.ideal, actual = (
            fft.rfft(part[live].astype(float), self.nfft)
            for part in (expected + recording.direct(geophones), recording.data[count:])
        )
        power = np.sum(abs(self.ideal) ** 2, axis=0)
        floor = 1e-12 * power.max() + 1e-300
        self.response = _smooth(np.sum(actual * self.ideal.conj(), axis=0)) / (
            _smooth(power) + floor
        )
        self.actual = actual / (self.response + 1e-30)
        error, power = ndimage.gaussian_filter1d(
            [np.sum(abs(self.actual - self.ideal) ** 2, axis=0), power], high / 80 / self.hertz[1]
        )
        self.straying = error / (power + floor)
        self.strong = (self.hertz > high / 4) & (self.hertz < high)
        self.usual = float(np.percentile(self.straying[self.strong], 70))


def _smooth(values: Array) -> Array:
    """Averages over about a third of an octave, since a response is smooth on that scale."""
    sums = np.r_[0, np.cumsum(values)]
    bins = np.arange(len(values))
    half = np.maximum(bins // 8, 2)
    low, high = (bins - half).clip(0), (bins + half + 1).clip(0, len(bins))
    return np.asarray((sums[high] - sums[low]) / (high - low))


def check_agreement(recording: Recording, has_depth: bool) -> None:
    """Refuse a second sensor whose size or sign no wavefield could give."""
    count, band = recording.count, recording.band
    both = np.flatnonzero(recording.data[:count].any(axis=1) & recording.data[count:].any(axis=1))
    if not len(both):
        raise DeghostError("the second measurement is dead throughout; leave it out")
    # Close to the gun the direct wave is all there is, and it follows other rules.
    distances = recording.gather.distances[both]
    close = distances < 6 * recording.sensors.positions[both, 2]
    both = both[np.lexsort((distances, close))[: np.clip((~close).sum(), 4, 24)]]
    has_depth = has_depth and (~close).sum() >= 4
    taper = ramp(recording.data.shape[1], 4, recording.data.shape[1] // 8)
    p, v = (fft.rfft(recording.data[rows].astype(float) * taper) for rows in (both, both + count))
    inside = (band.hertz > band.high / 6) & (band.hertz < band.high)
    ratio = np.linalg.norm(v[:, inside]) / np.linalg.norm(p[:, inside])
    if not 1 / 20 < ratio < 20:
        raise DeghostError(
            f"the second sensor is {ratio:.2g} times the size that the pressure "
            "implies; give --calibrate to find its gain and sign"
        )
    # Under a free surface, P conj(Vz) goes as -i sin(2 kz z): one sign up to half the first notch.
    depth = recording.sensors.positions[both, 2].max()
    low = (band.hertz > band.high / 16) & (band.hertz < recording.settings.velocity / (4 * depth))
    cross = p[:, low] * v[:, low].conj()
    if has_depth and low.sum() > 4 and cross.imag.sum() > 0.6 * abs(cross).sum():
        raise DeghostError(
            "the second sensor has the wrong sign (it must be positive down); "
            "give --calibrate to find its gain and sign"
        )
