"""Match a geophone to the hydrophone beside it, and check that the two agree."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.tapers import ramp
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, alive
from deghost_cli.physics.water import Water
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.recording import Recording
from deghost_cli.report import Report

MIN_GAIN_FRACTION = 0.1  # of its usual gain: where a geophone is deafer, it is not raised in full
# The share of the geophone's power that may stay unexplained without a warning.
MAX_UNEXPLAINED = 0.15
UNEXPLAINED_FLOOR = 1e-3  # an unexplained share that is as good as none
SAMPLED_TRACES = 100  # traces that show the response well enough
# The greatest sine of the plane waves that calibrate a receiver on the sea bed.
MAX_CALIBRATION_SINE = 0.35
SIGNATURE_PERIODS = 25  # periods of the band's upper edge after which the direct wave has passed
# Shares of the stated depth: tides, and the water's velocity.
TRIAL_DEPTH_RATIOS = np.linspace(0.97, 1.03, 25)


@dataclass(frozen=True, eq=False)
class Response:
    """A geophone's gain, sign and phase at each frequency."""

    values: Array
    unexplained: float  # the usual share of its power that they leave

    @classmethod
    def of(cls, shot: Preprocessed, expected: Array | None, water: Water) -> "Response | None":
        """The smooth ratio of the geophone's traces to what they should be, if any are live.

        On a cable that is `expected`, the pressure's prediction without the direct wave. The
        pressure must have had its direct wave removed, and the geophone not.
        """
        recording = shot.recording
        if not alive(recording.data[recording.count :]).any():
            return None
        nfft, _, strong = _frequencies(recording)
        if expected is None:
            fits = (_response(*pair, strong) for pair in _cross_ghosted(shot, water, nfft))
            return cls(*min(fits, key=lambda fit: fit[1]))
        return cls(*_response(*_ideal_and_actual(shot, expected, water, nfft), strong))

    @classmethod
    def mean(cls, responses: list["Response"]) -> "Response":
        """The less a shot's response leaves unexplained, the greater its weight."""
        weights = [1 / (one.unexplained + UNEXPLAINED_FLOOR) ** 2 for one in responses]
        return cls(
            np.average([one.values for one in responses], axis=0, weights=weights),
            float(np.average([one.unexplained for one in responses], weights=weights)),
        )


def _frequencies(recording: Recording) -> tuple[int, Array, Array]:
    """The transform's length, its frequencies, and which of them are in the strong band."""
    nfft, high = fft.next_fast_len(recording.data.shape[1] * 3 // 2, real=True), recording.band.high
    hertz = fft.rfftfreq(nfft, recording.gather.dt)
    return nfft, hertz, (hertz > high / 4) & (hertz < high)


def _ideal_and_actual(
    shot: Preprocessed, expected: Array | None, water: Water, nfft: int
) -> tuple[Array, Array]:
    """The spectra of the live geophones."""
    recording, count = shot.recording, shot.recording.count
    live = alive(recording.data[count:])
    actual = fft.rfft(recording.data[count:][live].astype(float), nfft)
    if expected is None:
        return np.zeros_like(actual), actual
    direct = shot.direct(recording.sensors[np.arange(count, 2 * count)], water)
    return fft.rfft((expected + direct)[live].astype(float), nfft), actual


def calibrated(
    shot: Preprocessed, expected: Array | None, found: Response, water: Water, report: Report
) -> Preprocessed:
    """The shot with its geophone's gain, sign and response taken out."""
    recording = shot.recording
    count, samples = recording.count, recording.data.shape[1]
    live, high = alive(recording.data[count:]), recording.band.high
    nfft, hertz, strong = _frequencies(recording)
    ideal, actual = _ideal_and_actual(shot, expected, water, nfft)
    response = found.values.copy()
    if found.unexplained > MAX_UNEXPLAINED:
        report.warn(
            "the pressure predicts the second sensor poorly, so its calibration is "
            "uncertain; check the depth, or calibrate it elsewhere and leave out `calibrate`"
        )
    # Beyond the strong band there is too little to go by, and a geophone is flat there anyway.
    response[hertz >= high] = response[strong][-1]
    gain = np.median(abs(response[strong])) * np.sign(response[strong].real.sum())
    report.found["vz_gain"] = float(f"{gain:.4g}")
    inverse = response.conj() / (
        np.maximum(abs(response), MIN_GAIN_FRACTION * abs(gain)) ** 2 + 1e-300
    )
    data = recording.data.copy()
    data[count:][live] = fft.irfft(ideal + (actual - response * ideal) * inverse, nfft)[:, :samples]
    return shot.holding(data)


def _response(ideal: Array, actual: Array, strong: Array) -> tuple[Array, float]:
    """The smooth ratio of two sets of spectra, and the usual share that it leaves unexplained."""
    ideal, actual = (part[:: len(part) // SAMPLED_TRACES + 1] for part in (ideal, actual))
    cross, wanted = actual * ideal.conj(), power(ideal)

    def local(values: Array) -> Array:
        return np.asarray(ndimage.uniform_filter(values, (3, strong.sum() // 20 + 1)).clip(1e-300))

    whole = local(power(actual))
    weights = 1 / whole.sum(axis=1, keepdims=True)
    for _ in range(4):
        response = _smooth(np.sum(weights * cross, axis=0))
        response /= _smooth(np.sum(weights * wanted, axis=0)) + 1e-300
        share = local(power(actual - response * ideal)) / whole
        # Near the pressure's notches, which move along the cable, the prediction has little weight.
        weights = 1 / (whole * (share + np.quantile(share[:, strong], 0.2) + 1e-9) ** 2)
    return response, float(np.median(share[:, strong]))


def _cross_ghosted(shot: Preprocessed, water: Water, nfft: int) -> Iterator[tuple[Array, Array]]:
    """For each trial depth, spectra of the pressure and the geophone that differ by its response.

    Whatever the sea bed does, all that goes down after the direct wave is the surface's echo Z of
    what went up. So (1 + Z) P = -(1 - Z) V / cos for each plane wave (cross-ghosting).
    """
    recording = shot.recording
    gather, count = recording.gather, recording.count
    rows = np.flatnonzero(alive(recording.data).reshape(2, -1).all(axis=0))
    rows = rows[np.argsort(gather.distances[rows], kind="stable")]
    distances, depth = gather.distances[rows], np.median(recording.receivers.positions[rows, 2])
    if len(rows) < 8 or distances[0] > depth:
        raise DeghostError(
            "`calibrate` on the sea bed needs offsets from under the water's depth outwards; "
            "calibrate the second sensor elsewhere"
        )
    # The Hankel transform, or the cosine transform for a line source, at steep angles.
    edges = np.r_[0, (distances[1:] + distances[:-1]) / 2, distances[-1]]
    cells = np.diff(edges ** (1 if recording.line_source else 2))
    cells *= np.cos(np.pi / 2 * (2 * distances / distances[-1] - 1).clip(0)) ** 2
    s, sines = (
        2j * np.pi * fft.rfftfreq(nfft, gather.dt),
        np.linspace(0, MAX_CALIBRATION_SINE / 2, 6),
    )
    pair = shot.measured()[np.r_[rows, rows + count]].astype(float)
    # Wide angles are strong and aliased, and would fold back onto the steep ones.
    wide = distances[:, None] / (water.velocity * gather.times.clip(gather.dt))
    pair *= np.tile(np.cos(np.pi / 2 * (wide / MAX_CALIBRATION_SINE - 1).clip(0, 1)) ** 2, (2, 1))
    pair = fft.rfft(pair * ramp(pair.shape[1], 0, pair.shape[1] // 4), nfft).reshape(
        2, len(rows), -1
    )
    kernel = np.cos if recording.line_source else special.j0
    p, v = np.stack(
        [
            cells @ (pair * kernel(np.outer(distances, s.imag) * sine / water.velocity))
            for sine in sines
        ],
        axis=1,
    )
    cosines = np.sqrt(1 - sines**2)[:, None]
    times = gather.delay + gather.dt * np.arange(nfft)
    since = (times - depth / water.velocity) * recording.band.high / SIGNATURE_PERIODS
    gate = (since - 1).clip(0, 1) * (gather.times[-1] * 3 / 4 - times).clip(0) * times
    for share in TRIAL_DEPTH_RATIOS:
        echo = -water.surface(s) * np.exp(-2 * s * cosines * share * depth / water.velocity)
        ideal, actual = -(1 + echo) * p * cosines, (1 - echo) * v
        yield fft.rfft(fft.irfft(ideal, nfft) * gate), fft.rfft(fft.irfft(actual, nfft) * gate)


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
    both = np.flatnonzero(alive(recording.data[:count]) & alive(recording.data[count:]))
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
            "implies; give `calibrate` to find its gain and sign"
        )
    # Under a free surface, P conj(Vz) goes as -i sin(2 kz z): one sign up to half the first notch.
    depth = recording.sensors.positions[both, 2].max()
    low = (band.hertz > band.high / 16) & (band.hertz < recording.velocity / (4 * depth))
    cross = p[:, low] * v[:, low].conj()
    if has_depth and low.sum() > 4 and cross.imag.sum() > 0.6 * abs(cross).sum():
        raise DeghostError(
            "the second sensor has the wrong sign (it must be positive down); "
            "give `calibrate` to find its gain and sign"
        )
