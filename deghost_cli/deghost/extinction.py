"""The source's signature from Green's theorem below the cable (Weglein et al., 2013)."""

from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.deghost.integral import Boundary
from deghost_cli.dsp.band import Band
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array
from deghost_cli.geometry import cable_spacing
from deghost_cli.physics.direct_wave import Signature, source_distances
from deghost_cli.physics.green import reference_wave
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.physics.water import Water
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.recording import Recording

MAIN_PULSE_PERIODS = 16  # periods of the band's upper edge over which estimates are compared
MIRROR = np.array([1, 1, -1])


@dataclass(frozen=True, eq=False)
class SignatureEstimate:
    """A signature, and the reference wave at the places that it was drawn from."""

    signature: Array
    spread: float
    places: Stations
    misfit: Array  # the reference wave found there, less the signature's; from time zero


def exact_signature(shot: Preprocessed, water: Water) -> Signature | None:
    """The signature, if the extinction integral shows the source to be a single point."""
    recording = shot.recording
    if lacks_for_integral(recording) or np.isnan(recording.gather.sources[:, 2]).any():
        return None
    estimate = by_extinction(with_direct_wave(shot), water)
    return Signature(estimate.signature, recording.gather.dt) if estimate.spread < 0.003 else None


def with_direct_wave(shot: Preprocessed) -> Recording:
    """A prepared recording as it was measured, but for its depths, faults and calibration."""
    recording, data = shot.recording, shot.measured(noise=True)
    band = Band.of(data[: recording.count], recording.gather.dt)
    return replace(recording, data=data, band=band)


def lacks_for_integral(recording: Recording) -> str | None:
    """What the recording lacks for the integral, if anything."""
    low, high = np.percentile(recording.receivers.positions[:, :2], [0, 100], axis=0)
    margin = np.minimum(-low, high)[: 1 if recording.line_source else 2].min()
    if not recording.dual:
        return "a second measurement"
    if not (recording.line_source or np.isfinite(cable_spacing(recording.gather))):
        return "several cables, or a line source"
    if margin < 2 * recording.velocity / recording.band.high:
        return "receivers all round the source"
    if (recording.receivers.positions[:, 2] <= recording.receivers.source_depths).any():
        return "the source above the receivers"
    return "a record that starts at time zero" if recording.gather.delay else None


def by_extinction(recording: Recording, water: Water) -> SignatureEstimate:
    """Below the cable, the integral with the half-space Green's function is the reference wave."""
    dt = recording.gather.dt
    near = recording.nearest(recording.count) if recording.line_source else recording
    boundary = Boundary(near, water, not recording.line_source)
    x, _, z = boundary.surface.points.T
    half, wavelength = min(-x.min(), x.max()), water.velocity / recording.band.high
    angles = np.radians(np.arange(-60, 61, 5))
    # Far enough to be the far field, but not so far that the rays miss the spread.
    drops = np.linspace(0.6, 1, 3) * min(half / 3, 8 * wavelength) + z.max()
    points = np.array([(drop * np.tan(a), 0, drop) for drop in drops[::-1] for a in angles])
    places = Stations(
        points, np.full(len(points), np.median(near.sensors.source_depths)), 0 * points
    )
    found = -boundary.integral(points)
    if water.reflectivity:
        found += boundary.integral(points * MIRROR)
    green = reference_wave(boundary.s, places, water, recording.line_source)
    steep = np.tile(abs(angles) < np.radians(21), len(drops))
    weights = steep / np.sum(abs(green) ** 2, axis=0)
    main = main_pulses(recording, places)
    for _ in range(4):
        power = abs(green) ** 2 @ weights
        spectrum = (found * green.conj()) @ weights / (power + 1e-6 * power.max())
        model, misfit = (
            boundary.traces(part)
            for part in (green * spectrum[:, None], found - green * spectrum[:, None])
        )
        misfits = relative_misfit(model, misfit, main)
        weights = (
            steep / np.sum(abs(green) ** 2, axis=0) / (misfits + np.median(misfits[steep])) ** 2
        )
    signature = boundary.traces(spectrum[:, None])[0]
    # The spread's ends are heard once a wave has had time to reach one and come back.
    clean = int(max(2 * half / water.velocity, 2 * MAIN_PULSE_PERIODS / recording.band.high) / dt)
    signature[clean:] = 0
    signature[:clean] *= ramp(len(signature[:clean]), 0, clean // 4)
    farthest = np.arange(len(angles))
    return SignatureEstimate(
        signature, float(np.median(misfits[steep])), places[farthest], misfit[farthest]
    )


def main_pulses(recording: Recording, places: Stations) -> Array:
    arrivals = source_distances(places) / recording.velocity
    times = recording.gather.times - recording.gather.delay
    return np.asarray(times < arrivals[:, None] + MAIN_PULSE_PERIODS / recording.band.high)


def relative_misfit(model: Array, misfit: Array, where: Array) -> Array:
    return np.asarray(
        np.linalg.norm(misfit * where, axis=1) / (np.linalg.norm(model * where, axis=1) + 1e-30)
    )
