"""The multiples of a one-channel line, as those of a zero-offset section.

With its positions doubled, the section is one wavefield from exploding reflectors, and a peg-leg on
either side is the same extrapolation R down to the sea bed and back. With B the sea bed's own
reflection, the multiples in D are

    M = 2 R D - R R D - R B
"""

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.fourier import delayed, phasor
from deghost_cli.dsp.interpolation import sampled
from deghost_cli.dsp.picking import first_breaks
from deghost_cli.dsp.tapers import ramp, smooth_step
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import kriging
from deghost_cli.multiples.checks import Energies, report_removal
from deghost_cli.multiples.peg_legs import MARGIN_PERIODS
from deghost_cli.multiples.sea_bed import ONSET_FRACTION, PICK_LAG_PERIODS
from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.multiples.spread_sides import TOP_FREQUENCY_RATIO
from deghost_cli.multiples.srme import surface_multiples
from deghost_cli.multiples.subtraction import beyond_chance, blended, match_together, matched
from deghost_cli.multiples.surface_sums import SRME_TERMS
from deghost_cli.multiples.weights import balancing, whitening
from deghost_cli.physics.peg_leg import FKDomain, FrequencyAxis
from deghost_cli.report import Report

END_TRACES = 16  # by which the section is continued, so that its ends do not diffract
SMOOTHED_TRACES = 2.0  # the width over which the sea bed's picks are averaged
BUBBLE_PERIODS = 20  # after the sea bed's pulse, within which its bubble has come
SEPARATION = 0.5  # of the multiple from the bubble, for the weights: neither shallow nor deep
HEAVE_SHARES = np.linspace(0, 1, 21)  # of the statics, that are tried for each peg-leg
ITERATIONS = 3
MAX_DEPTH_ERROR = 0.2  # of a stated depth: more than tides and the sounder's draught explain
TOW_PERIODS = 4  # of the band's upper edge: the most that unknown tow depths take from a pick


def section_demultiple(
    section: Gather, statics: Array, settings: DemultipleSettings, report: Report
) -> Array:
    """The primaries or the multiples of a section at zero offset, with its positions doubled.

    The `statics`, in samples, have been taken off it.
    """
    band, velocity, live = Band.of(section.data, section.dt), settings.velocity, section.live
    axis = FrequencyAxis(section.times, min(TOP_FREQUENCY_RATIO * band.high, band.top))
    period, scale = 1 / (band.high * axis.dt), abs(section.data).max()
    # Each wavefront is nearly flat here, so its spreading has to be taken out first.
    gain = np.hypot(section.times, 1 / band.high) ** (0.5 if settings.line else 1) / scale
    spectra = axis.of_record((section.data * gain).astype(np.float32))
    traces, along = axis.traces(spectra), section.receivers[:, 0]

    step = float(np.ptp(along) / (len(along) - 1))
    grid = along[0] + step * np.arange(-END_TRACES, len(along) + END_TRACES)
    onto = kriging(along[live], grid.clip(along[live][0], along[live][-1])).astype(np.float32)
    fk = FKDomain(grid, END_TRACES * step, axis.s, settings.water)
    fade, back = ramp(len(grid), END_TRACES, END_TRACES)[:, None], fk.synthesis(along)
    picks = np.interp(along, along[live], _sea_bed_times(traces[live], axis, period))

    def peg_leg(spectra: Array, periods: Array, heave: Array) -> Array:
        waves = fk.forward(onto @ spectra[live] * fade)
        later = back @ fk.peg_leg(waves, 0, np.interp(grid, along, periods * velocity / 2))
        return np.asarray(later * delayed(axis.s, heave).T)

    periods = ndimage.gaussian_filter1d(picks, SMOOTHED_TRACES, mode="nearest")
    if isinstance(settings.water_depth, tuple):
        periods, lags = np.full(len(along), sum(settings.water_depth) / velocity), np.zeros(2)
    else:
        tow = np.median(section.receivers[:, 2] + section.sources[:, 2]) / velocity
        lags = np.array([-PICK_LAG_PERIODS[0], 1 + np.nan_to_num(tow * band.high, nan=TOW_PERIODS)])
        lags = np.maximum(lags / band.high, 2 * MARGIN_PERIODS / band.high - periods.min())
    late = axis.times > (picks + periods)[:, None] - PICK_LAG_PERIODS[0] / band.high
    cross = _cross_spectra(spectra, peg_leg(spectra, periods, 0 * statics), late, axis, period)
    lag, heave = _delays(cross, lags, statics * section.dt, axis.dt)
    periods = periods + lag
    since = (axis.times - picks[:, None]) * band.high
    after = since - periods[:, None] * band.high
    late = (after > -MARGIN_PERIODS) & live[:, None]
    once = peg_leg(spectra, periods, heave)
    onset, weights = smooth_step((after / MARGIN_PERIODS + 3) / 2), balancing(traces, late, period)
    predicted, twice = onset * axis.traces(np.array([once, peg_leg(once, periods, heave)]))
    # B is what the first arrival leaves once its own multiples are gone, as far as its bubble.
    gate, model = smooth_step((BUBBLE_PERIODS - since) / 8), np.zeros_like(traces)
    for _ in range(ITERATIONS):
        own = (traces - model) * gate * (1 if model.any() else ~late)
        own = onset * axis.traces(peg_leg(axis.spectra(own), periods, heave))
        model = match_together(traces, np.array([2 * predicted - own, twice]), late, period)
    model = beyond_chance(traces, model, weights)
    if settings.multiples == "all":
        terms = _autoconvolutions(spectra, axis, section.delay)
        srme = onset * surface_multiples(terms, traces, late, axis, period, SEPARATION)
        # With no moveout to tell primaries by, the two get no local filters of their own.
        model = blended(traces, model, srme, late, period) if srme.any() else model
    model = matched(traces, model[None], late, period, SEPARATION, settings.subtract)
    model *= live[:, None]

    depth = report.found["water_depth"] = round(float(np.median(periods)) * velocity / 2, 1)
    if section.water_depths is not None and not isinstance(settings.water_depth, tuple):
        _check_stated(depth, float(np.median(section.water_depths)), report)
    energies = Energies.of(traces, model, predicted, late, period)
    report_removal(energies, "check `water_depth` and `direct_wave`", report)
    if not model.any():
        report.note("no multiples show in some of the line, so none are taken from it")
    multiples = axis.to_record(axis.spectra(model)) / gain
    return np.asarray(multiples if settings.field == "multiples" else section.data - multiples)


def _check_stated(depth: float, stated: float, report: Report) -> None:
    """The direct wave's bubble can be picked in the sea bed's place."""
    if abs(depth - stated) > MAX_DEPTH_ERROR * stated:
        report.doubt(
            "sea-bed",
            f"the first arrival puts the sea bed at {depth:g} m, not the stated {stated:.4g} m",
            "if the headers are right, mute the water column or give `water_depth` in metres",
        )


def _sea_bed_times(traces: Array, axis: FrequencyAxis, period: float) -> Array:
    """The first breaks, each refined by its correlation with their stack."""
    picks = ndimage.median_filter(first_breaks(abs(traces), ONSET_FRACTION), 5, mode="nearest")
    fine = np.arange(-2, 4, 0.05) * period
    windows = sampled(traces, picks[:, None] + fine) * ramp(len(fine), 20, 40)
    size = 2 * len(fine)
    likeness = fft.irfft(fft.rfft(windows, size) * fft.rfft(windows.mean(axis=0), size).conj())
    lags = np.arange(-20, 21)  # a period either way
    moved = picks + lags[np.argmax(likeness[:, lags], axis=1)] * (fine[1] - fine[0])
    return np.asarray(axis.times[0] + axis.dt * moved)


def _cross_spectra(
    data: Array, model: Array, late: Array, axis: FrequencyAxis, period: float
) -> Array:
    """Of each whitened trace with its model, for a transform of twice their length."""
    white = whitening(axis.traces(data) * late, axis, period)
    data, model = (axis.traces(part * white) for part in (data, model))
    weights, size = balancing(data, late, period), 2 * data.shape[1]
    return np.asarray(fft.rfft(data * weights**2, size) * fft.rfft(model, size).conj())


def _delays(cross: Array, lags: Array, statics: Array, dt: float) -> tuple[float, Array]:
    """The model's best delay within `lags`, and each trace's beyond that; all in seconds.

    A swell that lifts the gun also lifts the surface where the multiple reflects, so its static
    comes again with each peg-leg. That of a short wave, or of the trigger, does not.
    """
    size = 2 * cross.shape[1] - 2
    tried = np.arange(int(8 * lags[0] / dt), int(8 * max(lags) / dt) + 1)
    phases = 2 * np.pi * np.outer(statics, fft.rfftfreq(size, dt))
    shares = HEAVE_SHARES if statics.any() else [0.0]
    stacks = [np.sum(cross * phasor(share * phases), axis=0) for share in shares]
    likeness = fft.irfft(stacks, 8 * size)[:, tried]
    if not likeness.any():
        return 0.0, 0 * statics  # the record ends before the first multiple
    share, lag = np.unravel_index(np.argmax(likeness), likeness.shape)
    return float(tried[lag] * dt / 8), shares[share] * statics


def _autoconvolutions(spectra: Array, axis: FrequencyAxis, delay: float) -> Array:
    """SRME's terms, as if the layers under each trace were flat."""
    kernel = spectra * np.exp(-axis.s * delay).astype(np.complex64) / (abs(spectra).max() or 1)
    return np.array([spectra * kernel**n for n in range(1, SRME_TERMS + 1)])
