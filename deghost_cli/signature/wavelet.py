"""The source's signature and radiation pattern, and the triangle of signature, P and Pn."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import fft

from deghost_cli.deghost.integral import Boundary
from deghost_cli.deghost.preparation import prepare
from deghost_cli.deghost.receiver_side import finished
from deghost_cli.dsp.band import Band
from deghost_cli.dsp.filters import integrated
from deghost_cli.dsp.fourier import DampedFFT
from deghost_cli.dsp.tapers import ramp
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import cable_spacing, downward_normals, inline_crossline
from deghost_cli.physics.direct_wave import Signature, source_distances
from deghost_cli.physics.green import reference_wave
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.preprocess.direct_wave import NEAREST
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.taup.inversion import Wavefield, recorded_terms

MAIN = 16  # periods of the band's upper edge over which estimates are compared
UNTRUSTED = 0.3
STEEP = 30  # degrees from the vertical, within which an array sends much the same pulse
MIRROR = np.array([1, 1, -1])


@dataclass(frozen=True, kw_only=True)
class WaveletSettings(Settings):
    method: Literal["auto", "integral", "fit", "sea-bed"] = "auto"  # type: ignore[assignment]
    length: float = 1.0
    far_field: bool = False  # whether that will be used, and so must be vouched for


@dataclass(frozen=True, eq=False)
class Wavelet:
    """Each is the pressure at 1 m from time zero."""

    data: Array  # the signature, without its ghost
    far_field: Array  # straight down, with the ghost
    angles: Array  # degrees from the vertical, positive towards the tail of the spread
    pattern: Array  # a signature for each angle
    spread: float  # how far the separate estimates stray, as a share of the signature


@dataclass(frozen=True, eq=False)
class _Estimate:
    """A signature, and the reference wave at the places that it was drawn from."""

    signature: Array
    spread: float
    places: Stations
    misfit: Array  # the reference wave found there, less the signature's; from time zero


def estimate_wavelet(
    gather: Gather, settings: WaveletSettings | None = None, report: Report | None = None
) -> Wavelet:
    """The shot's signature, by the extinction integral or from the direct wave on the cable."""
    settings, report = settings or WaveletSettings(), Report() if report is None else report
    recording = prepare(gather, replace(settings, direct_wave="remove"), report, source_depth=True)
    fitted, recording = recording.signature, with_direct_wave(recording)
    estimates = []
    if settings.method != "fit" and (reason := _no_integral(recording)) is None:
        estimates.append(_by_extinction(recording))
    elif settings.method == "integral":
        raise DeghostError(f"the extinction integral needs {reason}; use --method fit")
    if fitted is None and not any(estimate.spread < UNTRUSTED for estimate in estimates):
        raise DeghostError(
            "no direct wave shows on the nearest traces: it was muted or never "
            "recorded, so there is no wavelet to find; use the raw shots"
        )
    if fitted and settings.method != "integral" and not any(e.spread < 0.05 for e in estimates):
        estimates.append(_by_fit(recording, fitted))
    best = min(estimates, key=lambda estimate: estimate.spread)
    report.found["wavelet_spread"] = float(f"{best.spread:.2g}")
    if best.spread > UNTRUSTED:
        report.warn(
            f"the wavelet's separate estimates stray by {best.spread:.0%}, so it is not to "
            "be trusted; check the offsets, depths and --source-type",
            "spread",
        )
    wavelet = _described(
        recording, best, wavelet_samples(settings.length, gather.dt, len(gather.times))
    )
    if settings.far_field and (angle := abs(wavelet.angles).min()) > STEEP:
        report.doubt(
            "far field",
            f"the direct wave left the gun {angle:.0f} degrees or more from the vertical, so an "
            "array's vertical far field cannot be had from it, however small the misfit",
            "unless the source is one gun, use --method sea-bed on shots without their ghosts",
        )
    return wavelet


def exact_signature(recording: Recording) -> Signature | None:
    """The signature, if the extinction integral shows the source to be a single point."""
    if _no_integral(recording) or np.isnan(recording.gather.sources[:, 2]).any():
        return None
    estimate = _by_extinction(with_direct_wave(recording))
    return Signature(estimate.signature, recording.gather.dt) if estimate.spread < 0.003 else None


def with_direct_wave(recording: Recording) -> Recording:
    """A prepared recording as it was measured, but for its depths, faults and calibration."""
    data = recording.measured(noise=True)
    band = Band.of(data[: recording.count], recording.gather.dt)
    return replace(recording, data=data, band=band, signature=None, direct_part=None, noise=None)


def wavelet_samples(length: float, dt: float, recorded: int) -> int:
    return int(np.clip(round(length / dt), 2, recorded))


def _no_integral(recording: Recording) -> str | None:
    """What the recording lacks for the integral, if anything."""
    low, high = np.percentile(recording.receivers.positions[:, :2], [0, 100], axis=0)
    margin = np.minimum(-low, high)[: 1 if recording.settings.line else 2].min()
    if not recording.dual:
        return "a second measurement"
    if not (recording.settings.line or np.isfinite(cable_spacing(recording.gather))):
        return "several cables, or a line source"
    if margin < 2 * recording.settings.velocity / recording.band.high:
        return "receivers all round the source"
    if (recording.receivers.positions[:, 2] <= recording.receivers.source_depths).any():
        return "the source above the receivers"
    return "a record that starts at time zero" if recording.gather.delay else None


def _by_extinction(recording: Recording) -> _Estimate:
    """Below the cable, the integral with the half-space Green's function is the reference wave."""
    settings, dt = recording.settings, recording.gather.dt
    near = recording.nearest(recording.count) if settings.line else recording
    boundary = Boundary(near, not settings.line)
    x, _, z = boundary.surface.points.T
    half, wavelength = min(-x.min(), x.max()), settings.velocity / recording.band.high
    angles = np.radians(np.arange(-60, 61, 5))
    # Far enough to be the far field, but not so far that the rays miss the spread.
    drops = np.linspace(0.6, 1, 3) * min(half / 3, 8 * wavelength) + z.max()
    points = np.array([(drop * np.tan(a), 0, drop) for drop in drops[::-1] for a in angles])
    places = Stations(
        points, np.full(len(points), np.median(near.sensors.source_depths)), 0 * points
    )
    found = -boundary.integral(points)
    if settings.surface_reflectivity:
        found += boundary.integral(points * MIRROR)
    green = reference_wave(boundary.s, places, settings.water, settings.line)
    steep = np.tile(abs(angles) < np.radians(21), len(drops))
    weights = steep / np.sum(abs(green) ** 2, axis=0)
    main = _main_pulses(recording, places)
    for _ in range(4):
        power = abs(green) ** 2 @ weights
        spectrum = (found * green.conj()) @ weights / (power + 1e-6 * power.max())
        model, misfit = (
            boundary.traces(part)
            for part in (green * spectrum[:, None], found - green * spectrum[:, None])
        )
        straying = _straying(model, misfit, main)
        weights = (
            steep / np.sum(abs(green) ** 2, axis=0) / (straying + np.median(straying[steep])) ** 2
        )
    signature = boundary.traces(spectrum[:, None])[0]
    # The spread's ends are heard once a wave has had time to reach one and come back.
    clean = int(max(2 * half / settings.velocity, 2 * MAIN / recording.band.high) / dt)
    signature[clean:] = 0
    signature[:clean] *= ramp(len(signature[:clean]), 0, clean // 4)
    farthest = np.arange(len(angles))
    return _Estimate(
        signature, float(np.median(straying[steep])), places[farthest], misfit[farthest]
    )


def _by_fit(recording: Recording, fitted: Signature) -> _Estimate:
    """On the cable itself, ahead of the sea bed's reflection, P is the reference wave."""
    gather = recording.gather
    distances = np.where(gather.live, source_distances(recording.receivers), np.inf)
    rows = np.argsort(distances, kind="stable")[: min(NEAREST, gather.live.sum())]
    places = recording.receivers[rows]
    model = replace(recording, signature=fitted).direct(places)
    misfit = recording.data[rows] - model
    shift = round(gather.delay / gather.dt)
    model, misfit = (
        np.pad(part, ((0, 0), (max(shift, 0), max(-shift, 0))))[:, max(-shift, 0) :][
            :, : len(gather.times)
        ]
        for part in (model, misfit)
    )
    # Keep each trace only until something larger than its direct wave's error arrives.
    peaks = abs(model).max(axis=1, keepdims=True)
    past_peak = np.arange(model.shape[1]) > abs(model).argmax(axis=1)[:, None] + 2 / (
        recording.band.high * gather.dt
    )
    early = abs(misfit * ~past_peak).max(axis=1, keepdims=True)
    clear = ~np.maximum.accumulate(past_peak & (abs(misfit) > 3 * early + 0.01 * peaks), axis=1)
    straying = _straying(model, misfit, _main_pulses(recording, places) * clear)
    return _Estimate(
        fitted.from_zero(len(gather.times)), float(np.median(straying[:8])), places, misfit * clear
    )


def _main_pulses(recording: Recording, places: Stations) -> Array:
    arrivals = source_distances(places) / recording.settings.velocity
    times = recording.gather.times - recording.gather.delay
    return np.asarray(times < arrivals[:, None] + MAIN / recording.band.high)


def _straying(model: Array, misfit: Array, where: Array) -> Array:
    return np.asarray(
        np.linalg.norm(misfit * where, axis=1) / (np.linalg.norm(model * where, axis=1) + 1e-30)
    )


def _described(recording: Recording, estimate: _Estimate, count: int) -> Wavelet:
    settings, places, dt = recording.settings, estimate.places, recording.gather.dt
    samples = len(estimate.signature)
    transform = DampedFFT(fft.next_fast_len(2 * samples, real=True), dt, 3.0)
    s, spectrum = transform.s, transform.forward(estimate.signature.astype(float))
    ghost = settings.water.surface(s) * np.exp(-2 * s * places.source_depths[0] / settings.velocity)
    # In a notch an angle tells nothing, and there the pattern falls back on the signature.
    green = reference_wave(s, places, settings.water, settings.line).T
    inside = s.imag < 2 * np.pi * recording.band.high
    floor = 2e-3 * abs(green[:, inside]).max(axis=1, keepdims=True) ** 2
    misfit = transform.forward((estimate.misfit * _main_pulses(recording, places)).astype(float))
    pattern = spectrum + misfit * green.conj() / (abs(green) ** 2 + floor)
    traces = transform.inverse(np.r_[[spectrum * (1 + ghost)], pattern], count)
    x, y, z = places.positions.T
    angles = np.degrees(np.arctan2(np.copysign(np.hypot(x, y), x), z - places.source_depths))
    order = np.argsort(angles, kind="stable")
    return Wavelet(
        estimate.signature[:count], traces[0], angles[order], traces[1:][order], estimate.spread
    )


def triangle(
    gather: Gather, settings: Settings, report: Report, wavelets: Wavelets, sensor: str
) -> Gather:
    """Vz or Pn from the pressure and a known wavelet.

    The wavelet gives the reference wave's part in closed form, and the free surface the rest's.
    """
    recording = prepare(
        gather.holding(gather.data),
        replace(settings, direct_wave="ignore"),
        report,
        source_depth=True,
    )
    recording = replace(recording, signature=wavelets.signature(gather.number, gather.dt))
    if (nearest := gather.distances.min()) >= settings.velocity * gather.times[-1]:
        raise DeghostError(
            f"the direct wave does not reach its nearest offset of {nearest:g} m within the "
            "record; check --near-offset, --velocity and --dt"
        )
    receivers, live = recording.receivers, gather.live[:, None]
    axes = downward_normals(recording.gather) if sensor == "pn" else receivers.axes + [0, 0, 1]
    meters = replace(receivers, axes=np.c_[inline_crossline(axes, recording.axis), axes[:, 2]])
    scattered = replace(recording, data=recording.data - live * recording.direct(receivers))
    terms = recorded_terms(scattered)
    motion = Wavefield(scattered, terms, meters).predict([terms], report)[0] + recording.direct(
        meters
    )
    if sensor == "pn":
        return finished(recording, -integrated(motion, gather.dt, -1) / settings.velocity)
    return finished(recording, motion / settings.water.impedance)
