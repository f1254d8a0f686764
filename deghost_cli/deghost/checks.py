"""Checks of a deghosted shot. Each doubt has a cause, and the remedy that is most likely."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import fft

from deghost_cli.deghost.ringing import MAX_RINGING, ringing
from deghost_cli.dsp.band import MAX_LOW_CUT
from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.picking import first_breaks
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array, alive
from deghost_cli.ghost.depth import (
    COARSE_STEP,
    HEADER_ERROR,
    NEAR_TRACES,
    DepthLikelihood,
    depth_spectra,
    near_traces,
    stated_shape,
)
from deghost_cli.ghost.slant import slant_text, slanted_depths
from deghost_cli.ghost.spectra import ShortTimeSpectra
from deghost_cli.physics.ghost import Terms
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.taup.inversion import UP

MIN_FIT_DB = 4.0  # dB: the plane waves then explain little more than half of the data
MIN_NOTCHED_FIT_DB = 10.0  # where notches are filled, the result is seldom better than the fit
MIN_DEPTH_GAIN = 0.08  # the L by which another depth must win: a high cut or a thin bed nears that
MAX_NOTCH_DB = 5.0  # dB by which the notch may stand off its flanks; geology alone gives about 3
# Distances from the notch, as shares of its frequency.
NOTCH_WIDTH, NOTCH_FLANKS = 0.06, (0.15, 0.3)
LOW_END, MAX_LOW_SHARE = 1 / 25, 0.03  # of the band's upper edge, and of the energy: no source's
MAX_PRECURSOR = 0.02  # the share of the first arrival's power that may lie just ahead of it
MIN_GHOST_GAIN = 0.3  # in the middle of the band: under this the inversion's damping takes over
MAX_GRAZING_SHARE = 0.6  # of the energy, with a gain in time, that may lie at such angles
PEAK_PERIODS = 3  # of the band's upper edge, by which a pulse's peak follows its onset
PULSE_PERIODS = 12  # periods of the band's upper edge: the first arrival's length
CHECKED_TRACES = 48  # traces checked


def judge(
    recording: Recording,
    result: Array,
    report: Report,
    *,
    searched: bool = False,
    notches: bool = True,
    by_window: bool = False,
    in_place: bool = True,
    line: Sequence[Recording] = (),
    ghosts: Terms = UP,
) -> None:
    """`searched` says that the depths came from a search. `notches` that one depth removed them.

    `by_window` says that the log's fit is that of the windows' own delays, which is loose on
    purpose. `ghosts` are those that the inversion modelled.
    """
    if notches:
        _check_ghost(recording, line, result, report, searched)
        if in_place and not ghosts.source_ghost:
            _check_ringing(recording, result, report, searched)
    check_fit(report, MIN_NOTCHED_FIT_DB if notches and not by_window else MIN_FIT_DB)
    live = np.flatnonzero(alive(recording.data[: recording.count]) & alive(result))
    if not len(live):
        return
    rows = live[:: len(live) // CHECKED_TRACES + 1]
    before, after = (part[rows] / abs(result).max() for part in (recording.data, result))
    dt, high = recording.gather.dt, recording.band.high
    low = float(np.clip(recording.band.low, LOW_END * high, MAX_LOW_CUT * high))
    share, ahead = _low_share(after, dt, low), _precursors(before, after, 1 / (high * dt))
    if share > MAX_LOW_SHARE:
        report.doubt(
            "low-end",
            f"{share:.0%} of the energy lies under {low:.2g} Hz",
            "give a higher `low_cut`",
        )
    if ahead > MAX_PRECURSOR and in_place:
        report.doubt(
            "precursors",
            f"energy only {-10 * np.log10(ahead):.0f} dB under the first arrival lies ahead of it",
            "check the depths and the offsets",
        )
    if in_place and (faint := _grazing_share(recording, rows, after, ghosts)) > MAX_GRAZING_SHARE:
        report.doubt(
            "grazing",
            f"{faint:.0%} of the energy is in waves that graze the sea surface, whose ghosts "
            "nearly cancel them",
            "mute the widest angles in the output",
        )


def check_fit(report: Report, least: float = MIN_FIT_DB) -> None:
    if (fit := report.found.get("fit_db", np.inf)) < least:
        report.doubt(
            "fit",
            f"waves in the water fit the data to only {fit:g} dB",
            "unless it is mostly noise, check the positions, the trace order and `velocity`",
        )


def _check_ghost(
    recording: Recording, line: Sequence[Recording], result: Array, report: Report, searched: bool
) -> None:
    if recording.on_sea_bed:
        return
    remedy = "give `receiver_depth` in metres or auto" + ", or use adaptive" * (not searched)
    if text := _other_depth(near_traces(recording), line):
        report.doubt("depth", text, remedy)
    near = replace(recording.pressure_only(), data=result).nearest(NEAR_TRACES)
    if near.data.any():
        level = _notch_level(near)
        if abs(level) > MAX_NOTCH_DB:
            kind = "bump" if level > 0 else "hole"
            report.doubt("notch", f"a {kind} of {abs(level):.0f} dB is left at the notch", remedy)


def _other_depth(near: Recording, line: Sequence[Recording]) -> str | None:
    """What the notches say, if they clearly deny the depths in use.

    Those are no prior here, since a field record's faint notches could not outweigh them. The
    neighbours in the `line` are asked only if the shot's own notches deny them.
    """
    used, gun = near.receivers.positions[:, 2], float(np.median(near.gather.sources[:, 2]))
    spectra, shape, depth = depth_spectra([near]), stated_shape(near), np.median(used)
    if (slanted := slanted_depths(near, spectra)) is not None:
        wrong = np.sqrt(np.mean(np.log(slanted / used) ** 2)) > HEADER_ERROR
        return f"{slant_text(slanted)} on its nearest traces" if wrong else None
    for others in ([], line)[: 1 + bool(line)]:
        spectra = depth_spectra([near, *others]) if others else spectra
        likelihood = DepthLikelihood(near, spectra, shape, COARSE_STEP)
        found = likelihood.estimates(np.nan, gun)[0]
        gain = likelihood.at(found.depth, gun) - likelihood.at(depth, gun)
        if (
            abs(found.depth / depth - 1) < HEADER_ERROR
            or not found.certain
            or gain < MIN_DEPTH_GAIN
        ):
            return None
    return f"the notches put the cable at a depth of {found.depth:.3g} m, not {depth:.3g} m"


def _check_ringing(recording: Recording, result: Array, report: Report, searched: bool) -> None:
    if not recording.on_sea_bed and (level := ringing(recording, result)) > MAX_RINGING:
        report.doubt(
            "ringing",
            f"some events ring at the notch, which adds {level:.0%} to the energy",
            "check the depths and the positions"
            + "; for waves from the side, use adaptive" * (not searched),
        )


def _notch_level(near: Recording) -> float:
    """Decibels by which the first notch stands above its flanks; 0 if it is not in the band."""
    depths = near.receivers.positions[:, 2]
    some = ShortTimeSpectra.of(near, 2 * depths.max() / near.velocity)
    place = np.outer(2 * depths[some.rows] * some.at_cable, some.hertz) - 1
    weights = some.weights * (place[:, -1] > NOTCH_FLANKS[1]) * (place[:, 0] < -NOTCH_FLANKS[1])
    if weights.sum() < some.weights.sum() / 4:
        return 0.0
    # Dividing by the band's own shape keeps its edge from passing for a bump.
    logs = 10 / np.log(10) * some.logs + 20 * np.log10(near.band.whitening(some.hertz))
    notch, below, above = (
        np.sum(logs * where, axis=1) / where.sum(axis=1).clip(1)
        for where in (
            abs(place) < NOTCH_WIDTH,
            (-place > NOTCH_FLANKS[0]) & (-place < NOTCH_FLANKS[1]),
            (place > NOTCH_FLANKS[0]) & (place < NOTCH_FLANKS[1]),
        )
    )
    weights = weights * (abs(place) < NOTCH_WIDTH).any(axis=1) + 1e-12
    notch, below, above = (np.average(part, weights=weights) for part in (notch, below, above))
    return float(notch - np.clip(notch, min(below, above), max(below, above)))


def _low_share(traces: Array, dt: float, low: float) -> float:
    count = traces.shape[1]
    energy = power(fft.rfft(traces * np.arange(count) * ramp(count, 0, count // 10))).sum(axis=0)
    return float(energy[fft.rfftfreq(count, dt) < low].sum() / (energy.sum() + 1e-30))


def _grazing_share(recording: Recording, rows: Array, after: Array, ghosts: Terms) -> float:
    """The share of the output's energy at angles where the `ghosts` leave too little to invert.

    The angle is that of a reflection in the water. Refractions, which come earlier, are steeper.
    """
    times, sensors = recording.gather.times, recording.sensors[rows]
    direct = recording.gather.distances[rows, None] / recording.velocity
    onsets = np.maximum(times - PEAK_PERIODS / recording.band.high, direct + 1e-9)
    kz = np.pi / recording.wavelength * np.sqrt(1 - (direct / onsets) ** 2)  # in mid-band
    gain, ends = np.ones(after.shape), (sensors.positions[:, 2], sensors.source_depths)
    for depths in compress(ends, (ghosts.ghost, ghosts.source_ghost)):
        gain *= np.minimum(2 * kz * depths[:, None], 2)
    energy = (after * times) ** 2
    return float(energy[(gain < MIN_GHOST_GAIN) & (times > direct)].sum() / (energy.sum() + 1e-30))


def _precursors(before: Array, after: Array, period: float) -> float:
    """The typical power that the output has gained just ahead of the first arrival, over that's."""
    size, shares = round(PULSE_PERIODS * period), [0.0]
    for recorded, trace in zip(before, after, strict=True):
        onset = int(first_breaks(abs(recorded), 0.1))
        ahead = slice(max(onset - size, 0), max(onset - size // 6, 0))
        gained = np.sum(trace[ahead] ** 2) - np.sum(recorded[ahead] ** 2)
        shares.append(gained / (np.sum(trace[onset : onset + size] ** 2) + 1e-30))
    return float(np.quantile(shares, 0.75))
