"""The source's signature and radiation pattern, and the triangle of signature, P and Pn."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from scipy import fft

from deghost_cli.deghost.extinction import (
    SignatureEstimate,
    by_extinction,
    lacks_for_integral,
    main_pulses,
    relative_misfit,
    with_direct_wave,
)
from deghost_cli.deghost.preparation import prepare
from deghost_cli.dsp.filters import integrated
from deghost_cli.dsp.fourier import DampedFFT
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import downward_normals, inline_crossline
from deghost_cli.ghost.model import stated_ghost
from deghost_cli.physics.direct_wave import Signature, source_distances
from deghost_cli.physics.ghost import ghost_operator
from deghost_cli.physics.green import reference_wave
from deghost_cli.physics.water import Water
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.preprocess.direct_wave import FITTED_TRACES
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages, Step
from deghost_cli.taup.inversion import Inversion, recorded_terms

MAX_SPREAD_FRACTION = 0.3  # of the signature: separate estimates that stray more are not trusted
MAX_FAR_FIELD_DEGREES = 30  # from the vertical, within which an array sends much the same pulse


@dataclass(frozen=True, kw_only=True)
class WaveletSettings(Settings):
    method: Literal["auto", "integral", "fit", "sea-bed"] = "auto"  # type: ignore[assignment]
    length: float = 1.0
    far_field: bool = False  # whether that will be used, and so must be checked


@dataclass(frozen=True, eq=False)
class Wavelet:
    """Each is the pressure at 1 m from time zero."""

    data: Array  # the signature, without its ghost
    far_field: Array  # straight down, with the ghost
    angles: Array  # degrees from the vertical, positive towards the tail of the spread
    pattern: Array  # a signature for each angle
    spread: float  # how far the separate estimates stray, as a share of the signature


def stages(settings: WaveletSettings, channels: int | None = None) -> Stages:
    """Each shot is taken alone."""
    return [Step(partial(estimate_wavelet, settings=settings))]


def estimate_wavelet(gather: Gather, settings: WaveletSettings, report: Report) -> Wavelet:
    """The shot's signature, by the extinction integral or from the direct wave on the cable.

    Either gives the reference wave P0 = A G0, where G0 is the Green's function of the water under
    its free surface, and so the signature A.

    Parameters
    ----------
    gather : Gather
        A raw shot, with its direct wave.
    settings : WaveletSettings
        The method, and the signature's length in seconds.
    report : Report
        Receives the estimates' spread, and any warnings.

    Returns
    -------
    Wavelet
        The signature, the vertical far field and the radiation pattern.
    """
    shot = prepare(gather, replace(settings, direct_wave="remove"), report, (True, True))
    fitted, recording, water = shot.signature, with_direct_wave(shot), settings.water
    estimates = []
    if settings.method != "fit" and (reason := lacks_for_integral(recording)) is None:
        estimates.append(by_extinction(recording, water))
    elif settings.method == "integral":
        raise DeghostError(f"the extinction integral needs {reason}; use `method` fit")
    if fitted is None and not any(estimate.spread < MAX_SPREAD_FRACTION for estimate in estimates):
        raise DeghostError(
            "no direct wave shows on the nearest traces: it was muted or never recorded, or a "
            "shallow sea bed hides it; use the raw shots, or else `method` sea-bed"
        )
    if fitted and settings.method != "integral" and not any(e.spread < 0.05 for e in estimates):
        estimates.append(_by_fit(recording, fitted, water))
    best = min(estimates, key=lambda estimate: estimate.spread)
    report.found["wavelet_spread"] = float(f"{best.spread:.2g}")
    if best.spread > MAX_SPREAD_FRACTION:
        report.warn(
            f"the wavelet's separate estimates stray by {best.spread:.0%}, so it is not to "
            "be trusted; check the offsets, depths and `source_type`",
            "spread",
        )
    wavelet = _with_pattern(
        recording, best, water, wavelet_samples(settings.length, gather.dt, len(gather.times))
    )
    if settings.far_field and (angle := abs(wavelet.angles).min()) > MAX_FAR_FIELD_DEGREES:
        report.doubt(
            "far field",
            f"the direct wave left the gun {angle:.0f} degrees or more from the vertical, so an "
            "array's vertical far field cannot be had from it, however small the misfit",
            "unless the source is one gun, use `method` sea-bed on shots without their ghosts",
        )
    return wavelet


def wavelet_samples(length: float, dt: float, recorded: int) -> int:
    return int(np.clip(round(length / dt), 2, recorded))


def _by_fit(recording: Recording, fitted: Signature, water: Water) -> SignatureEstimate:
    """On the cable itself, ahead of the sea bed's reflection, P is the reference wave."""
    gather = recording.gather
    distances = np.where(gather.live, source_distances(recording.receivers), np.inf)
    rows = np.argsort(distances, kind="stable")[: min(FITTED_TRACES, gather.live.sum())]
    places = recording.receivers[rows]
    model = replace(Preprocessed.of(recording), signature=fitted).direct(places, water)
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
    misfits = relative_misfit(model, misfit, main_pulses(recording, places) * clear)
    return SignatureEstimate(
        fitted.from_zero(len(gather.times)), float(np.median(misfits[:8])), places, misfit * clear
    )


def _with_pattern(
    recording: Recording, estimate: SignatureEstimate, water: Water, count: int
) -> Wavelet:
    places, dt = estimate.places, recording.gather.dt
    samples = len(estimate.signature)
    transform = DampedFFT(fft.next_fast_len(2 * samples, real=True), dt, 3.0)
    s, spectrum = transform.s, transform.forward(estimate.signature.astype(float))
    ghost = ghost_operator(s, 2 * places.source_depths[0] / water.velocity, water)
    # In a notch an angle tells nothing, and there the pattern falls back on the signature.
    green = reference_wave(s, places, water, recording.line_source).T
    inside = s.imag < 2 * np.pi * recording.band.high
    floor = 2e-3 * abs(green[:, inside]).max(axis=1, keepdims=True) ** 2
    misfit = transform.forward((estimate.misfit * main_pulses(recording, places)).astype(float))
    pattern = spectrum + misfit * green.conj() / (abs(green) ** 2 + floor)
    traces = transform.inverse(np.r_[[spectrum * ghost], pattern], count)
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
    ignoring, water = replace(settings, direct_wave="ignore"), settings.water
    shot = prepare(gather.holding(gather.data), ignoring, report, (True, True))
    shot = replace(shot, signature=wavelets.signature(gather.number, gather.dt))
    recording = shot.recording
    if (nearest := gather.distances.min()) >= settings.velocity * gather.times[-1]:
        raise DeghostError(
            f"the direct wave does not reach its nearest offset of {nearest:g} m within the "
            "record; check `near_offset`, `velocity` and `dt`"
        )
    receivers, live = recording.receivers, gather.live[:, None]
    axes = downward_normals(recording.gather) if sensor == "pn" else receivers.axes + [0, 0, 1]
    sensors = replace(receivers, axes=np.c_[inline_crossline(axes, recording.axis), axes[:, 2]])
    scattered = replace(recording, data=recording.data - live * shot.direct(receivers, water))
    terms = recorded_terms(scattered)
    inversion = Inversion(scattered, terms, sensors, stated_ghost(recording.gather, water))
    motion = inversion.predict([terms], report)[0] + shot.direct(sensors, water)
    if sensor == "pn":
        return shot.output(-integrated(motion, gather.dt, -1) / settings.velocity)
    return shot.output(motion / settings.water.impedance)
