"""The steps that come before every method: depths, the direct wave, the second sensor."""

from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.estimate import depths
from deghost_cli.estimate.bubbles import with_late_bubbles
from deghost_cli.estimate.calibration import calibrated, check_agreement
from deghost_cli.estimate.direct import fit_signature, less_direct_wave
from deghost_cli.gather import Gather
from deghost_cli.inversion.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.waves.direct import source_distances

FEWEST = 4  # live traces: fewer hold no dips


def prepare(
    gather: Gather,
    settings: Settings,
    report: Report,
    *,
    receiver_depth: bool = True,
    source_depth: bool = False,
) -> Recording:
    """A recording with no direct wave. The keywords say which depths the method cannot lack."""
    if gather.live.sum() < FEWEST:
        raise DeghostError(
            f"needs {FEWEST} live traces but has {gather.live.sum()}; check "
            "how shots are numbered (--header shot=BYTE)"
        )
    if not np.isfinite(gather.data).all():
        raise DeghostError("holds NaN or infinity; set such traces to zero")
    gather = depths.with_given_depths(gather, settings)
    if "auto" in (settings.receiver_depth, settings.source_depth):
        rough = without_direct_wave(Recording.of(gather.holding(gather.data), settings), Report())
        gather = depths.with_found_depths(replace(rough, gather=gather), report)
    sensor = gather.second and gather.second.sensor
    depths.require_depths(
        gather, receiver_depth or settings.calibrate or sensor == "p", source_depth
    )
    if (
        gather.second
        and sensor == "p"
        and not (abs(gather.second.receivers[:, 2] - gather.receivers[:, 2]) > 0.1).all()
    ):
        raise DeghostError(
            "the two cables' headers do not put them at different depths; "
            "give --header receiver-depth=BYTE"
        )
    if settings.calibrate and sensor not in ("vz", "pn"):
        raise DeghostError("--calibrate needs a second sensor; give --vz or --pn")
    recording = Recording.of(gather, settings)
    if (settings.calibrate or receiver_depth and not recording.dual) and (
        recording.receivers.positions[:, 2].min() > 4 * settings.velocity / recording.band.high
    ):
        report.warn(
            "the receivers are so deep that pressure alone cannot be trusted to part up "
            "from down, or to calibrate; give a --vz that is already calibrated"
        )
    if sensor in ("vz", "pn") and not settings.calibrate:
        check_agreement(recording, not np.isnan(gather.receivers[:, 2]).any())
    return without_direct_wave(recording, report)


def without_direct_wave(recording: Recording, report: Report) -> Recording:
    count, settings = recording.count, recording.settings
    if settings.direct_wave == "remove" and recording.gather.raw:
        recording = replace(
            recording,
            signature=fit_signature(
                recording.data[:count],
                recording.receivers,
                recording.gather.times,
                recording.band,
                settings.water,
                settings.line,
            ),
        )
    if recording.signature is not None:
        report.found["direct_wave_match"] = round(recording.signature.match, 3)
        near = recording.pressure_only().nearest(24)
        left = (near.data - near.direct(near.sensors))[near.gather.live]
        recording = replace(
            recording,
            signature=with_late_bubbles(
                recording.signature,
                left,
                near.sensors[near.gather.live],
                recording.gather.times,
                recording.band,
                settings.water,
                settings.line,
            ),
        )
    recording = _less_direct_wave(recording, np.arange(count))
    if recording.dual and recording.settings.calibrate:
        recording = calibrated(recording, report)
    return _less_direct_wave(recording, np.arange(count, len(recording.data)))


def with_direct_wave(recording: Recording) -> Recording:
    """A prepared recording as it was measured, but for its depths and calibration."""
    raw = Recording.of(recording.gather, recording.settings)
    if recording.settings.calibrate:
        second = np.arange(recording.count, len(recording.data))
        raw.data[second] = recording.data[second] + recording.direct(recording.sensors[second])
    return raw


def _less_direct_wave(recording: Recording, rows: np.ndarray) -> Recording:
    rows = rows[recording.data[rows].any(axis=1)]
    if recording.signature is None or not len(rows):
        return recording
    data = recording.data.copy()
    sensors = recording.sensors[rows]
    # On the sea bed the direct wave comes with its own reflection, which a fade would take too.
    towed = sensors.positions[:, 2].min() < 3 * recording.settings.velocity / recording.band.high
    data[rows] = less_direct_wave(
        data[rows],
        recording.direct(sensors),
        recording.signature.match if towed else 1.0,
        source_distances(sensors),
        1 / (recording.band.high * recording.gather.dt),
    )
    return replace(recording, data=data)
