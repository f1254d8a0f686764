"""The steps before every method: depths, faults, the direct wave, noise, the second sensor."""

from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.estimate import depths
from deghost_cli.estimate.calibration import calibrated, check_agreement
from deghost_cli.estimate.cleaning import (
    less_direct_wave,
    with_given_low_cut,
    with_low_end,
    with_signature,
    without_cable_noise,
    without_faults,
)
from deghost_cli.estimate.second_sensor import predicted, steadied
from deghost_cli.gather import Gather
from deghost_cli.geometry import group_interval
from deghost_cli.inversion.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings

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
    if not group_interval(gather):
        raise DeghostError("all its receivers lie at one place; give --group-interval")
    gather = depths.with_given_depths(gather, settings)
    if "auto" in (settings.receiver_depth, settings.source_depth):
        rough = without_faults(Recording.of(gather.holding(gather.data), settings), Report())
        rough = _cleaned(rough, Report())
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
    recording = without_faults(Recording.of(gather, settings), report)
    if receiver_depth and not recording.dual and recording.on_sea_bed:
        report.warn(
            "the receivers are so deep that pressure alone cannot be trusted to part up "
            "from down; give --vz"
        )
    if sensor in ("vz", "pn") and not settings.calibrate:
        check_agreement(recording, not np.isnan(gather.receivers[:, 2]).any())
    return _cleaned(recording, report)


def _cleaned(recording: Recording, report: Report) -> Recording:
    """The hydrophones come first, since the second sensor is judged by them."""
    first = np.arange(len(recording.data)) < recording.count
    recording = without_cable_noise(
        less_direct_wave(with_signature(recording, report), first), first
    )
    recording = with_low_end(recording, report)
    if recording.dual:
        expected = None
        if recording.settings.calibrate:
            expected = None if recording.on_sea_bed else predicted(recording)
            recording = calibrated(recording, expected, report)
        recording = steadied(less_direct_wave(recording, ~first), report, expected)
    return with_given_low_cut(recording)
