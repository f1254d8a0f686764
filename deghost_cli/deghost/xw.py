"""Deghosting on a measurement surface of any shape.

The tau-p inversion fits each sensor where it lies; the method "integral" is Green's, in (x, omega).
"""

from dataclasses import replace
from functools import partial

import numpy as np

from deghost_cli.deghost.integral import Boundary
from deghost_cli.deghost.receiver_side import deghosted, recipe
from deghost_cli.deghost.section import along_line, is_section
from deghost_cli.deghost.source_side import ReceiverDeghosted
from deghost_cli.dsp.tapers import ramp
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import cable_rows, cable_spacing, group_interval
from deghost_cli.ghost.estimate import Estimated, Given
from deghost_cli.physics.ghost import water_under
from deghost_cli.physics.water import Water
from deghost_cli.preprocess.faults import with_gaps_filled
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages
from deghost_cli.taup.inversion import (
    UP,
    Inversion,
    Inversion3D,
    dimensions,
    on_datum,
    recorded_terms,
)

APERTURE_WAVELENGTHS = 100  # wavelengths; a limit keeps the cost in step with the cable's length
# An integral that is farther than this from the plane-wave fit is doubted.
MIN_AGREEMENT_DB = 15.0


def stages(settings: Settings, channels: int | None = None, given: Given = None) -> Stages:
    """From a gather to the same without its ghosts, on its own surface or on a datum."""
    if is_section(settings, channels):
        return along_line(stages, settings)
    return recipe(_receiver_side, settings, given, partial(_in_2d, choice=settings.cables))


def _in_2d(recording: Recording, choice: str) -> bool:
    return dimensions(recording, choice, Report()) is Inversion


def _receiver_side(state: Estimated, settings: Settings, report: Report) -> ReceiverDeghosted:
    shot, ghost, depth = state.shot, state.ghost, settings.output_depth
    kind = dimensions(shot.recording, settings.cables, report)
    if settings.method != "integral" or settings.side == "source":
        return deghosted(state, kind, settings, report)
    recording = with_gaps_filled(shot, settings.water).recording
    water = water_under(ghost, settings.velocity)
    up = shot.output(by_integral(recording, water, depth, kind is Inversion3D), depth)
    fit = kind(shot.recording, recorded_terms(recording), on_datum(recording, depth), ghost)
    _check_integral(shot.output(fit.predict([UP], Report())[0]).data, up.data, report)
    if settings.side == "receiver":
        return ReceiverDeghosted(up, ghost)
    lifted = replace(Preprocessed.of(Recording.of(up, settings)), neighbours=shot.neighbours)
    state = Estimated(lifted, replace(ghost, receiver_depths=up.receivers[:, 2]))
    return deghosted(state, kind, replace(settings, side="source", output_depth=None), report)


def by_integral(recording: Recording, water: Water, depth: float | None, areal: bool) -> Array:
    """The up-going field at a `depth`, by Green's theorem over each cable or over them all."""
    step, name = group_interval(recording.gather), "a group interval"
    if areal and (apart := cable_spacing(recording.gather)) > step + 1e-3:
        step, name = apart, "the cables' spacing"
    datum, clearance = on_datum(recording, depth), step / 2
    shallowest = recording.receivers.positions[:, 2].min()
    if datum is None or datum.positions[0, 2] > shallowest - clearance + 1e-6:
        cure = (
            f"give `output_depth` {np.floor(10 * (shallowest - clearance)) / 10:g} or less, or "
            if shallowest >= clearance
            else ""
        )
        raise DeghostError(
            f"the integral needs its output half {name} ({clearance:.3g} m) above the "
            f"cable, or dG/dn is too narrow for the receivers to sample; {cure}use `method` fit"
        )
    field = (Inversion3D if areal else Inversion)(recording, UP)
    scaled = replace(recording, data=recording.data * field.gain, line_source=True)
    up = np.zeros_like(recording.gather.data)
    for rows in [np.arange(recording.count)] if areal else cable_rows(recording.gather):
        if recording.gather.live[rows].sum() > 1:
            boundary = Boundary(scaled.take(rows), water, areal)
            up[rows] = boundary.traces(
                boundary.integral(
                    datum.positions[rows], APERTURE_WAVELENGTHS * recording.wavelength
                )
            )
    return np.asarray(up / field.gain)


def _check_integral(fitted: Array, up: Array, report: Report) -> None:
    """The integral cannot tell that its surface is too small or too coarse. The fit is harmed by
    neither, and so shows it."""
    # Late events count as early ones do, but for the last, which the record's end cuts short.
    count = fitted.shape[1]
    gain = np.arange(count) * ramp(count, 0, count // 4) / (abs(fitted).max() or 1.0)
    signal, error = (np.sum((part * gain) ** 2) + 1e-30 for part in (fitted, up - fitted))
    report.found["integral_agreement_db"] = agreed = round(float(10 * np.log10(signal / error)), 1)
    if agreed < MIN_AGREEMENT_DB:
        report.doubt(
            "integral",
            f"the integral agrees with a plane-wave fit to only {agreed:g} dB, so the spread is "
            "too small, too coarse or too noisy for it",
            "use `method` fit",
        )
