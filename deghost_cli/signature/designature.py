"""Debubbling and zero-phasing, with a signature that is given or found from the sea bed."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from deghost_cli.dsp.shaping import minimum_phase, strong_level, trapezoid, trusted
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.physics.direct_wave import Signature, spectrum_of
from deghost_cli.physics.ghost import ghost_operator
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.preprocess.extent import with_given_depths
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.signature.checks import (
    SMOOTHING_FRACTION,
    check_bubble,
    check_echo,
    check_ghosts,
    check_given,
    recorded_amplitude,
    smoothed,
)
from deghost_cli.signature.down_going_pulse import (
    GIVE_WAVELET,
    DownGoingPulse,
    down_going_pulse,
    near_traces,
    pooled,
)
from deghost_cli.signature.main_pulse import BandEdges, Corners, main_amplitude, widest_band
from deghost_cli.signature.wavelet import Wavelet, WaveletSettings, wavelet_samples
from deghost_cli.stages import Notes, Stages, Step

NEIGHBOUR_SHOTS = 12  # on each side: a few hundred metres, over which the shallow beds change
HEADROOM_RATIO = 2.0  # by which the signature or the record may be weaker than the main pulse's fit
MAX_LOST_FRACTION = 0.05  # of a band, which may be left out with no warning


@dataclass(frozen=True, kw_only=True)
class DesignatureSettings(Settings):
    band: Corners | None = None
    debubble_only: bool = False
    wavelets: Wavelets | None = None


@dataclass(frozen=True, eq=False)
class Designatured:
    data: Array
    signature: Signature  # the one that was taken off


def designature_stages(settings: DesignatureSettings, channels: int | None = None) -> Stages:
    """The steps that apply one designature operator F to all the traces of each shot.

    With A the signature's spectrum, M its main pulse's amplitude, m the level of M's strong band,
    B the output's trapezoid, and T a taper that is zero where A is too weak to divide by,

        F = m T B conj(A) / |A|^2

    With `debubble_only`, F is the minimum-phase filter of amplitude (M / |A|)^T.

    Parameters
    ----------
    settings : DesignatureSettings
        Without `wavelets`, A comes from the near traces of the shot and its neighbours.

    Returns
    -------
    Stages
        They take shots with no ghosts and no direct wave, and give a `Designatured` for each.
    """
    return [
        Step(partial(_designature, settings=settings), near_traces, settings.reach(NEIGHBOUR_SHOTS))
    ]


def sea_bed_stages(settings: WaveletSettings, channels: int | None = None) -> Stages:
    """The steps that give each shot's `Wavelet` from the sea bed, and remove nothing."""
    return [
        Step(partial(_wavelet, settings=settings), near_traces, settings.reach(NEIGHBOUR_SHOTS))
    ]


def _designature(
    gather: Gather, notes: Notes, settings: DesignatureSettings, report: Report
) -> Designatured:
    near, count = _near(gather, notes, settings), gather.data.shape[1]
    if settings.wavelets is None:
        signature = _from_sea_bed(near, len(notes), settings, report).signature
    else:
        signature = settings.wavelets.signature(gather.number, gather.dt)
    length = 2 * fft.next_fast_len(count + len(signature.samples), real=True)
    hertz, spectrum = fft.rfftfreq(length, gather.dt), spectrum_of(signature, length)
    amplitude, recorded = abs(spectrum), recorded_amplitude(near.data, length)
    if not amplitude[1:].any():
        raise DeghostError("the signature has nothing within the data's band; check its times")
    bins = SMOOTHING_FRACTION * BandEdges.of(hertz, amplitude**2).low / hertz[1]
    main, smooth_recorded = main_amplitude(hertz, amplitude), smoothed(recorded, bins)
    trust = trusted(amplitude, recorded=smoothed(recorded, bins / 4))
    remedy = GIVE_WAVELET
    if settings.wavelets is not None:
        remedy = "check that `wavelet` is this source's, or leave it out"
        check_given(amplitude, smooth_recorded, report)
        check_ghosts(near, hertz, recorded, amplitude, settings.velocity, report)
    if settings.debubble_only:
        wanted = main
        operator = minimum_phase(trust * np.log((main + 1e-300) / (amplitude + 1e-300)))
    else:
        # A modelled signature may be far broader than what was recorded of it.
        usable = np.minimum(
            np.minimum(main, HEADROOM_RATIO * amplitude) * trust / strong_level(main),
            HEADROOM_RATIO * smooth_recorded / strong_level(smooth_recorded),
        )
        corners = settings.band or widest_band(hertz, usable)
        wanted = _output_spectrum(hertz, corners, trust, settings.band is not None, report)
        operator = wanted * strong_level(main) * spectrum.conj() / (amplitude**2 + 1e-300)
    check_bubble(hertz, recorded * abs(operator), wanted, remedy, report)
    data = fft.irfft(fft.rfft(gather.data, length) * operator.astype(np.complex64))
    return Designatured(np.ascontiguousarray(data[:, :count]), signature)


def _output_spectrum(
    hertz: Array, corners: Corners, trust: Array, asked: bool, report: Report
) -> Array:
    """The output pulse's spectrum: the trapezoid, where the signature can be divided by."""
    band = trapezoid(hertz, corners)
    lost = 1 - np.sum(band * trust) / (band.sum() + 1e-300)
    held = hertz[trust > 0.5]
    if not len(held):
        raise DeghostError("the signature and the data have no band in common; check `wavelet`")
    where = f"the signature has energy from {held[0]:.3g} to {held[-1]:.4g} Hz"
    if asked and lost > 1 - MAX_LOST_FRACTION:
        raise DeghostError(f"{where}, which is outside `band`; give a band within that")
    if asked and (lost > MAX_LOST_FRACTION or corners[3] > hertz[-1]):
        report.warn(f"{where}, and the part of `band` where it has none is left empty", "band")
    if not asked:
        rounded = [float(f"{corner:.3g}") for corner in corners]
        report.found |= {"band_start": rounded[0], "band_end": rounded[3]}
        words = ",".join(f"{corner:g}" for corner in rounded)
        report.note(f"found the band {words} Hz; `band` holds it the same for every shot", "band")
    return np.asarray(band * trust)


def _wavelet(gather: Gather, notes: Notes, settings: WaveletSettings, report: Report) -> Wavelet:
    near = _near(gather, notes, settings)
    pulse = _from_sea_bed(near, len(notes), settings, report)
    signature, depth = pulse.signature, np.median(near.sources[:, 2])
    count = wavelet_samples(settings.length, gather.dt, gather.data.shape[1])
    if settings.far_field and np.isnan(depth):
        raise DeghostError("the far field's ghost needs the gun's depth; give `source_depth`")
    length = 2 * fft.next_fast_len(count + len(signature.samples), real=True)
    s = 2j * np.pi * fft.rfftfreq(length, gather.dt)
    ghost = ghost_operator(s, 2 * np.nan_to_num(depth) / settings.velocity, settings.water)
    far_field = fft.irfft(spectrum_of(signature, length) * ghost)[:count]
    data = signature.from_zero(count)
    return Wavelet(data, far_field, np.array([pulse.angle]), data[None], pulse.spread)


def _near(gather: Gather, notes: Notes, settings: Settings) -> Gather:
    if not np.isfinite(gather.data).all():
        raise DeghostError("holds NaN or infinity; set such traces to zero")
    if not gather.live.any():
        raise DeghostError("has no live traces")
    shots = [note for _, note in sorted(notes.items()) if len(note.data)]
    return with_given_depths(pooled(shots), settings)


def _from_sea_bed(near: Gather, shots: int, settings: Settings, report: Report) -> DownGoingPulse:
    pulse = down_going_pulse(near, settings, report)
    report.found["wavelet_spread"] = float(f"{pulse.spread:.2g}")
    if shots == 1 and settings.neighbours:
        report.note(
            "the shot has no neighbours on its line, so its own sea bed alone gives the signature",
            "alone",
        )
    length = 2 * fft.next_fast_len(len(pulse.signature.samples) + near.data.shape[1], real=True)
    speed = settings.velocity / max(np.cos(np.radians(pulse.angle)), 1e-3)
    hertz = fft.rfftfreq(length, near.dt)
    check_ghosts(near, hertz, recorded_amplitude(near.data, length), None, speed, report)
    check_echo(hertz, abs(spectrum_of(pulse.signature, length)), GIVE_WAVELET, report)
    return pulse
